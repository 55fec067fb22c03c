package denseqp

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/matvec"
)

const (
	// maxFeasTol is the distance from a bound, over √(1 + bound²), beyond which a
	// violation always counts, and a member has drifted.
	maxFeasTol = 1e-10
	// rounding bounds the relative error of a value's sum.
	rounding = 2e-15
)

// Violation is a constraint that Values violates.
type Violation struct {
	Index int
	// Amount is positive below the lower bound, and negative above the upper.
	Amount float64
	// Distance is its size in the norm of H, which does not depend on the units
	// of the rows or the variables.
	Distance float64
}

// Violations lists the constraints that Values violates, but for those that are
// relaxed. The list lasts until the next call.
//
// It passes over a violation that rounding explains, or the constraints of a
// degenerate vertex would be added and dropped in turn. A fixed threshold would
// not do, as it hides the real violations of a problem in small units.
func (c *Core) Violations() []Violation {
	list, noise := c.violations[:0], -1.0
	for _, i := range matvec.Outside(c.outside, c.Box.Values, c.Box.Lower, c.Box.Upper) {
		v := c.violation(i)
		if !c.call.exceeds(v.Amount, c.Box.Values[i]) {
			if noise < 0 {
				noise = c.noise()
			}
			if !(v.Distance > noise) || c.mat.length[i] == 0 {
				continue
			}
		}
		if !c.relaxed.has(i) {
			list = append(list, v)
		}
	}
	return list
}

// Furthest returns the one of the Violations whose Distance is the largest, if
// there are any. It seldom needs the list.
func (c *Core) Furthest() (furthest Violation, ok bool) {
	i := matvec.Furthest(c.Box.Values, c.Box.Lower, c.Box.Upper, c.mat.perLength)
	if i < 0 {
		return furthest, false
	}
	if v := c.violation(i); c.call.exceeds(v.Amount, c.Box.Values[i]) && !c.relaxed.has(i) {
		return v, true
	}
	for _, v := range c.Violations() {
		if !ok || v.Distance > furthest.Distance {
			furthest, ok = v, true
		}
	}
	return furthest, ok
}

// violation measures constraint i, which Values is not within.
func (c *Core) violation(i int) Violation {
	amount := c.Box.Lower[i] - c.Box.Values[i]
	if amount <= 0 {
		amount = c.Box.Upper[i] - c.Box.Values[i]
	}
	return Violation{i, amount, math.Abs(amount) * c.mat.perLength[i]}
}

// noise estimates the error of X in the norm of H, from the sizes of the terms
// that make it up.
func (c *Core) noise() float64 {
	size := c.anchor.size
	for k := range c.Members {
		w := &c.Members[k]
		size += math.Abs(w.target) * c.mat.length[w.Index]
	}
	return rounding * size
}
