package denseqp

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// fullAccuracy is the relative error, in the norm of H, that rounding alone explains.
const fullAccuracy = 1e-8

// meter measures a point against the problem's own data.
type meter struct {
	gradient []float64 // Hx + g at the last point measured
	// The constraints that can have a residual: the members and the violated ones.
	limits              nlp.Limits
	values, multipliers []float64
	// That point's largest primal error and its squared length, in the norm of H.
	primal, energy float64
	dual           float64 // its largest dual residual; Core.work holds them all
}

// measure sets the objective and the residuals. Only the members, the violated
// constraints in outside and the largest entries of the gradients matter to those.
func (m *meter) measure(dst *qp.Result, c *Core, outside []int) {
	x := c.X()
	c.mat.hessianProduct(m.gradient, x)
	g, gradient, residual, twice := c.call.problem.G[:len(x)], m.gradient[:len(x)], c.work[:len(x)], 0.0
	var energy, err float64
	for j, xj := range x {
		energy += xj * gradient[j]
		slope := gradient[j] + g[j]
		gradient[j], residual[j] = slope, slope
		twice += xj * (slope + g[j])
	}
	dst.Objective = twice / 2

	listed := 0
	list := func(i int, value, multiplier float64) {
		m.limits.CLower[listed], m.limits.CUpper[listed] = c.Box.Lower[i], c.Box.Upper[i]
		m.values[listed], m.multipliers[listed] = value, multiplier
		listed++
	}
	for k := range c.Members {
		w := &c.Members[k]
		c.mat.addNormal(residual, -w.Lambda, w.Index)
		if w.Index < len(x) {
			list(w.Index, x[w.Index], w.Lambda)
		} else {
			list(w.Index, w.value, w.Lambda)
			err = larger(err, (w.value-w.bound)*c.mat.perLength[w.Index])
		}
	}
	for _, i := range outside {
		if c.sides[i] == qp.Free {
			list(i, c.Box.Values[i], 0)
			err = larger(err, c.violation(i).Distance)
		}
	}
	m.primal, m.dual, m.energy = err, kernel.MaxAbs(residual), energy
	// One entry stands for all. MaxAbs ignores a NaN, but the objective does not.
	steepest := []float64{kernel.MaxAbs(gradient) + (twice - twice)}
	dst.Residuals = m.limits.Residuals(&nlp.Evaluation{
		Gradient: steepest, JTY: steepest, Z: []float64{m.dual},
		C: m.values[:listed], Y: m.multipliers,
	})
}

// atRounding reports whether the last point solves a strictly convex problem but for
// rounding. That holds in any units, and is far quicker to find than a verifier's grade.
func (m *meter) atRounding(c *Core) bool {
	allowed, lengths := fullAccuracy*math.Sqrt(m.energy), c.mat.length[:c.mat.n]
	if len(c.mat.shift) > 0 || !(m.primal <= allowed) {
		return false
	}
	if m.dual*kernel.MaxAbs(lengths) <= allowed {
		return true
	}
	for j, length := range lengths {
		if math.Abs(c.work[j])*length > allowed {
			return false
		}
	}
	return true
}

// larger returns the larger of a and |b|.
func larger(a, b float64) float64 {
	if b = math.Abs(b); b > a {
		return b
	}
	return a
}
