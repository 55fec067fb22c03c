package denseqp

import (
	"cmp"
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// longMove is a very long move of the centre, in proximal steps.
	longMove = 100
	// waitRounds is how many rounds pass for each in which one may be made.
	waitRounds = 8
	// stillRate is the share of the largest rate below which a value is at rest.
	// The members' rates are zero but for rounding, and would block every ray.
	stillRate = 1e-10
)

// lendCurvature gives each variable with no curvature one that suits its units:
// the largest with which it still has the largest part in the length of some
// row.
func (c *Core) lendCurvature() {
	largest, lent := cmp.Or(vec.NormInf(c.curvature), vec.NormInf(c.problem.G), 1), c.work[:c.n]
	clear(lent)
	for i := range c.m {
		cols, values := c.a.Row(i)
		longest, nonzeros := 0.0, 0
		for k, j := range cols {
			if a := values[k]; a != 0 {
				longest = max(longest, a*a/cmp.Or(max(c.curvature[j], 0), largest))
				nonzeros++
			}
		}
		if nonzeros < 2 || longest == 0 { // one variable alone says nothing of units
			continue
		}
		for k, j := range cols {
			lent[j] = max(lent[j], values[k]*values[k]/longest)
		}
	}
	for j, h := range c.curvature {
		if h <= 0 {
			c.curvature[j] = largest
			if lent[j] > 0 { // which NaN, after an overflow, is not
				c.curvature[j] = lent[j]
			}
		}
	}
}

// recenter moves the centre of the proximal term on from the last step d, which
// ended at x. Along a nearly flat valley the steps are short and alike, so it
// goes to where the objective stops falling along d, or a limit blocks. It
// reports whether d is a ray instead, and then stores it in dst.
//
// A very long move suggests a ray that has yet to settle, and would cost x the
// digits that prove it. It is made only when the caller is tired of waiting.
func (c *Core) recenter(dst *qp.Result, wait bool) (unbounded bool) {
	x, d := c.X(), c.rates[:c.n]
	for j := range d {
		d[j] = x[j] - c.center[j]
	}
	c.curve(c.work, d)
	c.aPacked.Mul(c.rates[c.n:], d)
	step := c.room(c.rates[:c.n+c.m])
	if curvature := kernel.Dot(d, c.work); curvature > 0 {
		step = min(step, -kernel.Dot(d, c.gradient)/curvature)
	}
	if step > longMove {
		if _, err := c.verifier.Reset(c.problem); err == nil && dst.Residuals.Primal <= c.tolerance && c.verifier.Unbounded(x, d) {
			dst.Ray = append(dst.Ray[:0], d...)
			return true
		}
		if wait || math.IsInf(step, 1) {
			step = 0
		}
	}
	copy(c.center, x)
	if step > 1 {
		kernel.Axpy(c.center, step, d)
	}
	return false
}

// room returns how far the values may move at the given rates within their
// limits.
func (c *Core) room(rates []float64) float64 {
	step, noise := math.Inf(1), stillRate*vec.NormInf(rates)
	for i, rate := range rates {
		switch {
		case rate > noise:
			step = min(step, (c.Upper[i]-c.Values[i])/rate)
		case rate < -noise:
			step = min(step, (c.Lower[i]-c.Values[i])/rate)
		}
	}
	return step
}
