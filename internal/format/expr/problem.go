package expr

import (
	"fmt"
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// minBudget is the number of entries that a matrix may always have. Beyond it,
// and beyond a small multiple of the network's size, only products are offered.
const minBudget = 1 << 24

// Problem is a compiled [Network]: an [nlp.Problem] with exact derivatives.
// Calls at the same point share their work, and after the first of each kind
// none allocates. It serves one goroutine at a time.
type Problem struct {
	net       *Network
	spec      nlp.Spec
	objective Ref
	rows      []Ref
	steps     []step
	innermost int // the number of leading steps whose operands depend on no unit
	inputs    []Ref
	budget    int // the most entries in a matrix

	done    stage     // the last stage run at the current point
	value   []float64 // of each quantity, so the point comes first
	adjoint []float64
	memory  []float64 // the blocks' registers, after a spare 1
	scratch []float64

	jacobian *jacobian
	hessian  *hessian
}

// Spec implements [nlp.Problem].
func (p *Problem) Spec() nlp.Spec { return p.spec }

// Objective implements [nlp.Problem].
func (p *Problem) Objective(x []float64) (float64, error) {
	if err := p.evaluate(x, stageValue); err != nil {
		return 0, err
	}
	return p.value[p.objective], nil
}

// Constraints implements [nlp.Problem].
func (p *Problem) Constraints(dst, x []float64) error {
	if err := checkLength("dst", dst, len(p.rows)); err != nil {
		return err
	}
	if err := p.evaluate(x, stageValue); err != nil {
		return err
	}
	for i, r := range p.rows {
		dst[i] = p.value[r]
	}
	return nil
}

// Gradient implements [nlp.Gradienter].
func (p *Problem) Gradient(dst, x []float64) error {
	if err := checkLength("dst", dst, p.net.n); err != nil {
		return err
	}
	if err := p.evaluate(x, stageGradient); err != nil {
		return err
	}
	p.seed(1, nil)
	p.reverse(p.memory, p.steps)
	copy(dst, p.adjoint)
	return nil
}

// Jacobian implements [nlp.Jacobianer].
func (p *Problem) Jacobian(x []float64) (nlp.Matrix, error) {
	if err := p.evaluate(x, stageGradient); err != nil {
		return nil, err
	}
	if p.jacobian == nil {
		p.jacobian = newJacobian(p)
	}
	return p.jacobian.update(), nil
}

// Hessian implements [nlp.Hessianer].
func (p *Problem) Hessian(x []float64, sigma float64, w []float64) (nlp.Operator, error) {
	if err := checkLength("w", w, len(p.rows)); err != nil {
		return nil, err
	}
	if err := p.evaluate(x, stageHessian); err != nil {
		return nil, err
	}
	if p.hessian == nil {
		p.hessian = newHessian(p)
	}
	p.seed(sigma, w)
	p.reverse(p.memory, p.steps[p.innermost:]) // only the units' adjoints are needed
	return p.hessian.update(), nil
}

func checkLength(name string, v []float64, want int) error {
	if len(v) != want {
		return fmt.Errorf("%s has length %d, want %d", name, len(v), want)
	}
	return nil
}

// evaluate runs the stages up to last that have not yet run at x.
func (p *Problem) evaluate(x []float64, last stage) error {
	if err := checkLength("x", x, p.net.n); err != nil {
		return err
	}
	if p.done == stageFixed || !vec.Identical(x, p.value[:len(x)]) {
		copy(p.value, x)
		p.forward()
		p.done = stageValue
	}
	for p.done < last {
		p.done++
		for i := range p.steps {
			if s := &p.steps[i]; s.kernel != nil {
				run(s.kernel.tape[p.done], p.memory[s.at:], p.scratch, len(s.refs))
			}
		}
	}
	return nil
}

// forward computes every quantity from the variables.
func (p *Problem) forward() {
	value := p.value
	for i := range p.steps {
		s := &p.steps[i]
		if s.kernel == nil {
			for _, r := range s.refs {
				q := &p.net.quantities[r]
				value[r] = p.net.sum(q, q.constant, value)
			}
			continue
		}
		width := len(s.refs)
		registers := p.memory[s.at:]
		for k, r := range p.inputs[s.inputs:][:s.kernel.inputs*width] {
			registers[k] = value[r]
		}
		run(s.kernel.tape[stageValue], registers, p.scratch, width)
		for lane, v := range s.column(p.memory, s.kernel.value) {
			value[s.refs[lane]] = v
		}
	}
}

// sum adds q's terms to total, taking the operands from value.
func (net *Network) sum(q *quantity, total float64, value []float64) float64 {
	coefs := net.coefs[q.lo:q.hi]
	for k, r := range net.operands[q.lo:q.hi] {
		total += coefs[k] * value[r]
	}
	return total
}

// seed starts a reverse sweep of sigma·f + wᵀc.
func (p *Problem) seed(sigma float64, w []float64) {
	clear(p.adjoint)
	p.adjoint[p.objective] = sigma
	for i, v := range w {
		p.adjoint[p.rows[i]] += v
	}
}

// reverse passes the adjoints back through the steps, with the first derivatives
// in memory.
func (p *Problem) reverse(memory []float64, steps []step) {
	net, adjoint := p.net, p.adjoint
	for i := len(steps) - 1; i >= 0; i-- {
		s := &steps[i]
		if s.kernel != nil {
			for _, d := range s.kernel.first {
				inputs := p.input(s, d.i)
				for lane, partial := range s.column(memory, d.at) {
					adjoint[inputs[lane]] += times(adjoint[s.refs[lane]], partial)
				}
			}
			continue
		}
		for k := len(s.refs) - 1; k >= 0; k-- {
			if a := adjoint[s.refs[k]]; a != 0 {
				q := &net.quantities[s.refs[k]]
				coefs := net.coefs[q.lo:q.hi]
				for t, r := range net.operands[q.lo:q.hi] {
					adjoint[r] += a * coefs[t]
				}
			}
		}
	}
}

// times returns a·b, where zero times anything is zero.
func times(a, b float64) float64 {
	product := a * b
	if math.IsNaN(product) && (a == 0 || b == 0) {
		return 0
	}
	return product
}
