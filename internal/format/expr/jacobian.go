package expr

import "github.com/sqpkit/sqpkit/nlp"

// jacobian keeps the Jacobian, by its entries or else by its products.
type jacobian struct {
	linearisation
	gradients *gradients // nil if too full
	matrix    nlp.Sparse
}

func newJacobian(p *Problem) *jacobian {
	jac := &jacobian{linearisation: linearisation{p: p}}
	marked := make([]bool, len(p.value))
	for _, r := range p.rows {
		marked[r] = true
	}
	g := newGradients(p, marked)
	if g == nil {
		return jac
	}
	ptr := make([]int, len(p.rows)+1)
	for i, r := range p.rows {
		if ptr[i+1] = ptr[i] + g.of[r].len(); ptr[i+1] > p.budget {
			return jac
		}
	}
	ind := make([]int, ptr[len(p.rows)])
	for i, r := range p.rows {
		for k, j := range g.col[g.of[r].lo:g.of[r].hi] {
			ind[ptr[i]+k] = int(j)
		}
	}
	jac.gradients = g
	jac.matrix = nlp.Sparse{Rows: len(p.rows), Cols: p.net.n, Ptr: ptr, Ind: ind, Val: make([]float64, len(ind))}
	return jac
}

// update returns the Jacobian at the problem's current point.
func (jac *jacobian) update() nlp.Matrix {
	g := jac.gradients
	if g == nil {
		jac.capture()
		return jac
	}
	g.update()
	for i, r := range jac.p.rows {
		copy(jac.matrix.Val[jac.matrix.Ptr[i]:], g.val[g.of[r].lo:g.of[r].hi])
	}
	return &jac.matrix
}

// Mul implements [nlp.Operator].
func (jac *jacobian) Mul(dst, v []float64) {
	jac.push(v)
	for i, r := range jac.p.rows {
		dst[i] = jac.tangent[r]
	}
}

// MulTrans implements [nlp.Matrix].
func (jac *jacobian) MulTrans(dst, w []float64) {
	p := jac.p
	p.seed(0, w[:len(p.rows)])
	p.reverse(jac.memory, p.steps, false)
	copy(dst, p.adjoint[:p.net.n])
}

// linearisation keeps a copy of the units' derivatives, so that products stay
// valid when the problem is evaluated elsewhere.
type linearisation struct {
	p       *Problem
	memory  []float64
	tangent []float64
}

// capture copies the derivatives at the problem's current point.
func (l *linearisation) capture() {
	l.memory = append(l.memory[:0], l.p.memory[:l.p.registers]...)
	if l.tangent == nil {
		l.tangent = make([]float64, len(l.p.value))
	}
}

// push sets each tangent to its quantity's derivative along v.
func (l *linearisation) push(v []float64) {
	l.pushFrom(0, v[:l.p.net.n])
}

// pushFrom is push for a change in the variables or parameters from first on.
func (l *linearisation) pushFrom(first int, v []float64) {
	p, tangent := l.p, l.tangent
	clear(tangent)
	copy(tangent[first:], v)
	for i := range p.steps {
		s := &p.steps[i]
		if s.kernel == nil {
			p.net.sums(s, 0, tangent)
			continue
		}
		for _, d := range s.kernel.first {
			inputs := p.input(s, d.i)
			for lane, partial := range s.column(l.memory, d.at) {
				tangent[int(s.lo)+lane] += times(partial, tangent[inputs[lane]])
			}
		}
	}
}
