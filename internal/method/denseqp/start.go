package denseqp

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/qp"
)

// place moves X to the start, or to the origin, within the bounds.
func (c *Core) place(start *qp.Point) {
	x := c.X()
	if clear(x); start != nil {
		copy(x, start.X)
	}
	c.clamp()
	c.aPacked.Mul(c.Values[c.n:], x)
}

// clamp moves X into its bounds.
func (c *Core) clamp() {
	for j, x := range c.X() {
		c.Values[j] = vec.Clamp(x, c.Lower[j], c.Upper[j])
	}
}

// install builds the first working set from the equalities and then from what
// start holds, leaving out each limit that depends on those before it.
func (c *Core) install(start *qp.Point) {
	if c.Fresh = true; start == nil {
		start = new(qp.Point)
	}
	for i, lower := range c.Lower {
		if lower == c.Upper[i] && c.ctx.Err() == nil {
			c.hold(i, qp.Lower, c.multiplier(start, i))
		}
	}
	c.adopt(start, 0, c.n, start.Working.X, start.Z)
	c.adopt(start, c.n, c.m, start.Working.C, start.Y)
}

// adopt holds the inequalities that start does, among count limits from first on.
// Their sides come from its working set, or else from the signs of its
// multipliers, or else from where its X lies.
func (c *Core) adopt(start *qp.Point, first, count int, sides []qp.Side, multipliers []float64) {
	for k := range count {
		i, side := first+k, qp.Free
		switch {
		case len(sides) > 0:
			side = sides[k]
		case len(multipliers) > 0:
			side = sideOf(multipliers[k] > 0, multipliers[k] < 0)
		case len(start.X) > 0:
			side = sideOf(c.near(c.Values[i], c.Lower[i]), c.near(c.Values[i], c.Upper[i]))
		}
		if side == qp.Free || c.Lower[i] == c.Upper[i] || math.IsInf(c.limit(i, side), 0) || c.ctx.Err() != nil {
			continue
		}
		lambda := c.multiplier(start, i)
		if lambda*float64(side) > 0 {
			lambda = 0
		}
		c.hold(i, side, lambda)
	}
}

func sideOf(lower, upper bool) qp.Side {
	if lower {
		return qp.Lower
	}
	if upper {
		return qp.Upper
	}
	return qp.Free
}

// multiplier returns the multiplier that start gives limit i, or zero.
func (c *Core) multiplier(start *qp.Point, i int) float64 {
	multipliers := start.Z
	if i >= c.n {
		multipliers, i = start.Y, i-c.n
	}
	if len(multipliers) == 0 {
		return 0
	}
	return multipliers[i]
}

// near reports whether a value is at a finite limit, to within the slop.
func (c *Core) near(value, limit float64) bool {
	return math.Abs(value-limit) <= c.slop*max(1, math.Abs(value))
}
