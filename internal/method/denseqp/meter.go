package denseqp

import (
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// meter measures a point against the problem's own data.
type meter struct {
	gradient []float64 // Hx + g at the last point measured
	// The constraints that can have a residual: the members and the violated ones.
	limits              nlp.Limits
	values, multipliers []float64
}

// measure sets the objective and the residuals. Only the members, the violated
// constraints in outside and the largest entries of the gradients matter to those.
func (m *meter) measure(dst *qp.Result, c *Core, outside []int) {
	x := c.X()
	c.mat.hessianProduct(m.gradient, x)
	g, gradient, residual, twice := c.call.problem.G[:len(x)], m.gradient[:len(x)], c.work[:len(x)], 0.0
	for j, xj := range x {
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
		}
	}
	for _, i := range outside {
		if c.sides[i] == qp.Free {
			list(i, c.Box.Values[i], 0)
		}
	}
	// One entry stands for all. MaxAbs ignores a NaN, but the objective does not.
	steepest := []float64{kernel.MaxAbs(gradient) + (twice - twice)}
	dst.Residuals = m.limits.Residuals(&nlp.Evaluation{
		Gradient: steepest, JTY: steepest, Z: []float64{kernel.MaxAbs(residual)},
		C: m.values[:listed], Y: m.multipliers,
	})
}
