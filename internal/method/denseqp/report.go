package denseqp

import (
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/matvec"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// measurement is the workspace of report.
type measurement struct {
	gradient []float64
	// The limits that can have a residual: the members and those not met.
	limits              nlp.Limits
	values, multipliers []float64
}

// stop reports a point that is not the one Evaluate last saw.
func (c *Core) stop(dst *qp.Result, status nlp.Status) {
	c.clamp()
	c.evaluateRows()
	c.report(dst, status)
	if status == nlp.Infeasible {
		dst.Certificate = append(dst.Certificate, c.certificate...)
	}
}

// report stores the point in dst, within its bounds, and measures it against
// the problem's own data.
func (c *Core) report(dst *qp.Result, status nlp.Status) {
	n := c.n
	outside := matvec.Outside(c.outside, c.Values, c.Lower, c.Upper)
	if len(outside) > 0 && outside[0] < n {
		c.clamp()
		c.evaluateRows()
		outside = matvec.Outside(c.outside, c.Values, c.Lower, c.Upper)
	}
	dst.Status, dst.Iterations, dst.Exact = status, c.iterations, status == nlp.Optimal
	dst.Certificate, dst.Ray = dst.Certificate[:0], dst.Ray[:0]
	dst.X = append(dst.X[:0], c.X()...)
	dst.Working.X, dst.Working.C = append(dst.Working.X[:0], c.sides[:n]...), append(dst.Working.C[:0], c.sides[n:]...)
	dst.Y, dst.Z = vec.Zeros(dst.Y, c.m), vec.Zeros(dst.Z, n)
	for k := range c.Members {
		if w := &c.Members[k]; w.Index < n {
			dst.Z[w.Index] = w.Lambda
		} else {
			dst.Y[w.Index-n] = w.Lambda
		}
	}
	c.measure(dst, outside)
}

// measure sets the objective and the residuals. Only the members, the limits
// that Values is outside and the largest entries of the gradients matter to those.
func (c *Core) measure(dst *qp.Result, outside []int) {
	x := c.X()
	c.curve(c.gradient, x)
	g, gradient, residual, twice := c.problem.G[:len(x)], c.gradient[:len(x)], c.work[:len(x)], 0.0
	for j, xj := range x {
		slope := gradient[j] + g[j]
		gradient[j], residual[j] = slope, slope
		twice += xj * (slope + g[j])
	}
	dst.Objective = twice / 2

	listed := 0
	list := func(i int, value, multiplier float64) {
		c.limits.CLower[listed], c.limits.CUpper[listed] = c.Lower[i], c.Upper[i]
		c.values[listed], c.multipliers[listed] = value, multiplier
		listed++
	}
	for k := range c.Members {
		w := &c.Members[k]
		c.addNormal(residual, -w.Lambda, w.Index)
		if w.Index < len(x) {
			list(w.Index, x[w.Index], w.Lambda)
		} else {
			list(w.Index, w.value, w.Lambda)
		}
	}
	for _, i := range outside {
		if c.sides[i] == qp.Free {
			list(i, c.Values[i], 0)
		}
	}
	// One entry stands for all. MaxAbs ignores a NaN, but the objective does not.
	steepest := []float64{kernel.MaxAbs(gradient) + (twice - twice)}
	dst.Residuals = c.limits.Residuals(&nlp.Evaluation{
		Gradient: steepest, JTY: steepest, Z: []float64{kernel.MaxAbs(residual)},
		C: c.values[:listed], Y: c.multipliers,
	})
}

// Stationary returns the gradient with which X and the multipliers satisfy the
// stationarity condition.
func (c *Core) Stationary() []float64 {
	g := make([]float64, c.n)
	c.curve(c.work, c.X())
	kernel.Axpy(g, -1, c.work[:c.n])
	for _, w := range c.Members {
		c.addNormal(g, w.Lambda, w.Index)
	}
	return g
}

// Computed returns (x, Ax) with no member moved to its limit.
func (c *Core) Computed() []float64 {
	values := make([]float64, c.n+c.m)
	for i := range values {
		values[i] = c.along(i, c.X())
	}
	return values
}
