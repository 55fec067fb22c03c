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
	held         int // the variables that are not free
}

// load begins at the start's point, or at zero, within the bounds.
func (m *model) load(p *qp.Problem, limits nlp.Limits, start *qp.Point) {
	n := len(p.G)
	m.p, m.lower, m.upper = p, limits.XLower, limits.XUpper
	m.x, m.gradient, m.free = vec.Zeros(m.x, n), vec.Resize(m.gradient, n), vec.Resize(m.free, n)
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

// pressure returns how hard the slope presses variable j, which is on a bound, against it.
func (m *model) pressure(j int, slope float64) float64 {
	switch x := m.x[j]; {
	case x > m.lower[j]:
		return -slope
	case x < m.upper[j]:
		return slope
	}
	return math.Inf(1)
}

// chooseFree frees all variables but those that are pressed against a bound by more than least.
// It returns the largest slope of a free one.
func (m *model) chooseFree(least float64) (residual float64) {
	m.held = 0
	for j, g := range m.gradient {
		x := m.x[j]
		if m.free[j] = x > m.lower[j] && x < m.upper[j] || m.pressure(j, g) <= least; !m.free[j] {
			m.held++
		} else if g = math.Abs(g); !(g <= residual) {
			residual = g
		}
	}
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
