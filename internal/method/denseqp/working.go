package denseqp

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/qp"
)

// Member is a limit in the working set.
type Member struct {
	// Index is the number of the limit.
	Index int
	// Sign is the sign that the multiplier must have: 1 at a lower limit, −1 at
	// an upper one, and 0 for an equality.
	Sign float64
	// Lambda is the multiplier, which always has that sign or is zero.
	Lambda float64

	target float64 // the multiplier with which the members are at their limits
	anchor float64 // λ̄
	limit  float64 // b
	value  float64 // cᵀx as computed; Values has the limit in its place

	gap      float64 // b − cᵀx̄, found when it is first needed
	gapKnown bool
}

// limit returns one of the limits of i.
func (c *Core) limit(i int, side qp.Side) float64 {
	if side == qp.Lower {
		return c.Lower[i]
	}
	return c.Upper[i]
}

// setSide holds w on the given side, or as an equality if it is one.
func (c *Core) setSide(w *Member, side qp.Side) {
	w.Sign, w.limit = -float64(side), c.limit(w.Index, side)
	if c.Lower[w.Index] == c.Upper[w.Index] {
		w.Sign, side = 0, qp.Lower
	}
	c.sides[w.Index] = side
}

// setLambda sets the multiplier, but not to the wrong side of zero, where
// rounding can put it.
func (w *Member) setLambda(lambda float64) {
	if w.Sign*lambda < 0 {
		lambda = 0
	}
	w.Lambda = lambda
}

// Drop takes member k, whose multiplier has reached zero, out of the working
// set.
func (c *Core) Drop(k int) {
	i := c.Members[k].Index
	c.remove(k)
	c.count("drop", i)
}

// Release drops every inequality. It is for use between calls, as it leaves the
// anchor out of date.
func (c *Core) Release() {
	kept := len(c.Members)
	for ; kept > 0 && c.Members[kept-1].Sign != 0; kept-- {
		c.sides[c.Members[kept-1].Index] = qp.Free
	}
	c.Members, c.factor.inverse = c.Members[:kept], c.factor.inverse[:kept] // the last rows leave at no cost
	for k := kept - 1; k >= 0; k-- {
		if w := &c.Members[k]; w.Sign != 0 {
			w.anchor = 0
			c.remove(k)
		}
	}
}

// add appends limit i, for which pivot has prepared the factors.
func (c *Core) add(i int, side qp.Side, lambda, pivot float64) {
	c.factor.accept(pivot)
	c.Members = c.Members[:len(c.Members)+1]
	w := &c.Members[len(c.Members)-1]
	w.Index, w.Lambda, w.anchor, w.gapKnown = i, lambda, 0, false
	c.setSide(w, side)
	c.refined = false
}

// remove deletes member k, and its share of the anchor. That ends all excuses.
func (c *Core) remove(k int) {
	i, share := c.Members[k].Index, c.Members[k].anchor
	c.sides[i] = qp.Free
	c.factor.remove(k)
	copy(c.Members[k:], c.Members[k+1:])
	c.Members = c.Members[:len(c.Members)-1]
	c.reduced = c.reduced[:min(k, len(c.reduced))]
	c.refined = false
	c.epoch++
	if share != 0 {
		kernel.Axpy(c.anchor, -share, c.direction(i))
		c.forgetGaps()
	}
}

// hold adds limit i to the working set unless it depends on the members.
func (c *Core) hold(i int, side qp.Side, lambda float64) {
	if pivot := c.pivot(i); pivot > 0 {
		c.add(i, side, lambda, pivot)
	}
}

// followLimits fits the working set to new limits, keeping the signs of the
// multipliers valid: a member whose limit has gone is dropped, and one that is
// no longer an equality is held on the side that its multiplier names.
func (c *Core) followLimits() {
	for k := len(c.Members) - 1; k >= 0; k-- {
		w := &c.Members[k]
		side := c.sides[w.Index]
		if w.Sign == 0 && w.Lambda < 0 {
			side = qp.Upper
		}
		if c.setSide(w, side); math.IsInf(w.limit, 0) {
			w.anchor = 0 // the anchor is about to be replaced
			c.remove(k)
		}
	}
}

// refactor rebuilds the factors from the members, which rids them of the
// errors that updates have left.
func (c *Core) refactor() {
	members := c.Members
	c.Members = c.Members[:0]
	c.factor.reset()
	for _, w := range members {
		side := c.sides[w.Index]
		c.sides[w.Index] = qp.Free
		if pivot := c.pivot(w.Index); pivot > 0 {
			c.add(w.Index, side, w.Lambda, pivot)
			c.Members[len(c.Members)-1] = w
		}
	}
}
