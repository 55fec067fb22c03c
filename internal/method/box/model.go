package box

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// model is the quadratic at a feasible point, with a working set.
type model struct {
	p            *qp.Problem
	lower, upper []float64
	x, gradient  []float64
	free         []bool
	mask         []float64 // 1 for a free variable, and otherwise 0
	inward       []float64 // for a held variable that could move, the sign of that move; otherwise 0
	held         int       // the variables that are not free
}

// load begins at the start's point, or at zero, within the bounds.
func (m *model) load(p *qp.Problem, limits nlp.Limits, start *qp.Point) {
	n := len(p.G)
	m.p, m.lower, m.upper = p, limits.XLower, limits.XUpper
	m.x, m.gradient, m.free = vec.Zeros(m.x, n), vec.Resize(m.gradient, n), vec.Resize(m.free, n)
	m.mask, m.inward = vec.Resize(m.mask, n), vec.Resize(m.inward, n)
	if start != nil {
		copy(m.x, start.X)
	}
	for j, x := range m.x {
		m.x[j] = vec.Clamp(x, m.lower[j], m.upper[j])
	}
	m.evaluate()
}

// evaluate computes the gradient afresh.
func (m *model) evaluate() {
	if vec.NormInf(m.x) == 0 {
		copy(m.gradient, m.p.G)
		return
	}
	m.Mul(m.gradient, m.x)
	kernel.Axpy(m.gradient, 1, m.p.G)
}

// Mul multiplies by the Hessian, with its diagonal.
func (m *model) Mul(dst, v []float64) {
	m.p.H.Mul(dst, v)
	for j, d := range m.p.Diagonal {
		dst[j] += d * v[j]
	}
}

func (m *model) objective() float64 {
	return (kernel.Dot(m.x, m.gradient) + kernel.Dot(m.x, m.p.G)) / 2
}

// chooseFree frees all variables but those that are pressed against a bound by more than least.
// It returns the largest slope of a free one.
func (m *model) chooseFree(least float64) (residual float64) {
	n := len(m.x)
	gradient, lower, upper, free, mask, inwards := m.gradient[:n], m.lower[:n], m.upper[:n], m.free[:n], m.mask[:n], m.inward[:n]
	count := 0.0
	for j, x := range m.x {
		rises, falls := vec.Select(x < upper[j], 1, 0), vec.Select(x > lower[j], 1, 0)
		inward := rises - falls
		moves := vec.Select(inward*gradient[j] <= least, rises+falls-rises*falls, 0)
		free[j], mask[j], inwards[j], count = moves > 0, moves, inward*(1-moves), count+moves
		if g := math.Abs(gradient[j]) * moves; !(g <= residual) {
			residual = g
		}
	}
	m.held = n - int(count)
	return residual
}

// report stores the point in dst, with its multipliers and working set.
func (m *model) report(dst *qp.Result) {
	m.chooseFree(0)
	*dst = qp.Result{Iterations: dst.Iterations, Point: qp.Point{
		X: append(dst.X[:0], m.x...), Y: dst.Y[:0], Z: vec.Zeros(dst.Z, len(m.x)),
		Working: qp.WorkingSet{X: vec.Zeros(dst.Working.X, len(m.x)), C: dst.Working.C[:0]},
	}}
	for j, free := range m.free {
		if free {
			continue
		}
		if dst.Z[j], dst.Working.X[j] = m.gradient[j], qp.Lower; m.x[j] > m.lower[j] {
			dst.Working.X[j] = qp.Upper
		}
	}
}
