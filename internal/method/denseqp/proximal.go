package denseqp

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// longMove is a very long move of the centre, in proximal steps.
	longMove = 100
	// waitRounds is how many rounds pass for each in which one may be made.
	waitRounds = 8
)

// recenter moves the centre of the proximal term on from the last step d, which
// ended at x. Along a nearly flat valley the steps are short and alike, so it
// goes to where the objective stops falling along d, or a bound blocks. It
// reports whether d is a ray instead, and then stores it in dst.
//
// A very long move suggests that d is converging to a ray, and would make x so large
// that rounding hid the proof. It is not made if wait is set.
func (s *Driver) recenter(dst *qp.Result, wait bool) (unbounded bool) {
	c := &s.Core
	x, d := c.X(), s.rates[:c.mat.n]
	for j := range d {
		d[j] = x[j] - c.anchor.center[j]
	}
	c.mat.hessianProduct(c.work, d)
	c.mat.aPacked.Mul(s.rates[c.mat.n:], d)
	step := c.Box.stepToBoundary(s.rates[:c.mat.n+c.mat.m])
	if curvature := kernel.Dot(d, c.work); curvature > 0 {
		step = min(step, -kernel.Dot(d, s.meter.gradient)/curvature)
	}
	if step > longMove {
		if dst.Residuals.Primal <= c.call.tolerance && c.call.unbounded(x, d) {
			dst.Ray = append(dst.Ray[:0], d...)
			return true
		}
		if wait || math.IsInf(step, 1) {
			step = 0
		}
	}
	copy(c.anchor.center, x)
	if step > 1 {
		kernel.Axpy(c.anchor.center, step, d)
	}
	return false
}
