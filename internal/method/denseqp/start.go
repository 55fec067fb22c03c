package denseqp

import (
	"math"

	"github.com/sqpkit/sqpkit/qp"
)

// place moves X to the start, or to the origin, within the bounds.
func (c *Core) place(start *qp.Point) {
	x := c.X()
	clear(x)
	if start != nil {
		copy(x, start.X)
	}
	c.Box.clamp(c.mat.n)
	c.mat.aPacked.Mul(c.Box.Values[c.mat.n:], x)
}

// install builds the first working set from the equalities and then from those
// active at start, leaving out each constraint that depends on those before it.
func (c *Core) install(start *qp.Point) {
	c.Fresh = true
	if start == nil {
		start = new(qp.Point)
	}
	for i, lower := range c.Box.Lower {
		if lower == c.Box.Upper[i] && c.call.ctx.Err() == nil {
			c.addIfIndependent(i, qp.Lower, multiplier(start, c.mat.n, i))
		}
	}
	c.adopt(start, 0, c.mat.n, start.Working.X, start.Z)
	c.adopt(start, c.mat.n, c.mat.m, start.Working.C, start.Y)
}

// adopt adds the inequalities that are active at start, among count constraints from first on.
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
			side = sideOf(c.call.near(c.Box.Values[i], c.Box.Lower[i]), c.call.near(c.Box.Values[i], c.Box.Upper[i]))
		}
		if side == qp.Free || c.Box.Lower[i] == c.Box.Upper[i] || math.IsInf(c.Box.bound(i, side), 0) || c.call.ctx.Err() != nil {
			continue
		}
		lambda := multiplier(start, c.mat.n, i)
		if lambda*float64(side) > 0 {
			lambda = 0
		}
		c.addIfIndependent(i, side, lambda)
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

// multiplier returns the multiplier that start gives constraint i, or zero.
func multiplier(start *qp.Point, n, i int) float64 {
	multipliers := start.Z
	if i >= n {
		multipliers, i = start.Y, i-n
	}
	if len(multipliers) == 0 {
		return 0
	}
	return multipliers[i]
}
