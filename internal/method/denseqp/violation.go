package denseqp

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/matvec"
)

const (
	// maxSlop is the distance from a limit, over √(1 + limit²), beyond which a
	// violation always counts, and a member has drifted.
	maxSlop = 1e-10
	// rounding bounds the relative error of a value's sum.
	rounding = 2e-15
)

// Violation is a limit that Values violates.
type Violation struct {
	Index int
	// Amount is positive below the lower limit, and negative above the upper.
	Amount float64
	// Distance is its size in the norm of H, which does not depend on the units
	// of the rows or the variables.
	Distance float64
}

// Violations lists the limits that Values violates, but for those that are
// excused. The list lasts until the next call.
//
// It passes over a violation that rounding explains, or the limits of a
// degenerate vertex would be added and dropped in turn. A fixed threshold would
// not do, as it hides the real violations of a problem in small units.
func (c *Core) Violations() []Violation {
	list, noise := c.violations[:0], -1.0
	for _, i := range matvec.Outside(c.outside, c.Values, c.Lower, c.Upper) {
		v := c.violation(i)
		if !c.exceeds(v.Amount, c.Values[i]) {
			if noise < 0 {
				noise = c.noise()
			}
			if !(v.Distance > noise) || c.length[i] == 0 {
				continue
			}
		}
		if c.excuses[i] != c.epoch {
			list = append(list, v)
		}
	}
	return list
}

// Furthest returns the one of the Violations whose Distance is the largest, if
// there are any. It seldom needs the list.
func (c *Core) Furthest() (furthest Violation, ok bool) {
	i := matvec.Furthest(c.Values, c.Lower, c.Upper, c.perLength)
	if i < 0 {
		return furthest, false
	}
	if v := c.violation(i); c.exceeds(v.Amount, c.Values[i]) && c.excuses[i] != c.epoch {
		return v, true
	}
	for _, v := range c.Violations() {
		if !ok || v.Distance > furthest.Distance {
			furthest, ok = v, true
		}
	}
	return furthest, ok
}

// violation measures limit i, which Values is not within.
func (c *Core) violation(i int) Violation {
	amount := c.Lower[i] - c.Values[i]
	if amount <= 0 {
		amount = c.Upper[i] - c.Values[i]
	}
	return Violation{i, amount, math.Abs(amount) * c.perLength[i]}
}

// exceeds reports whether a difference is more than the slop, relative to a
// value. Squares are faster than magnitudes here.
func (c *Core) exceeds(difference, value float64) bool {
	return difference*difference > c.slop*c.slop*(1+value*value)
}

// noise estimates the error of X in the norm of H, from the sizes of the terms
// that make it up.
func (c *Core) noise() float64 {
	size := c.pull
	for k := range c.Members {
		w := &c.Members[k]
		size += math.Abs(w.target) * c.length[w.Index]
	}
	return rounding * size
}
