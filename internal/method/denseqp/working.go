package denseqp

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/qp"
)

// Member is a constraint in the working set.
type Member struct {
	// Index is the number of the constraint.
	Index int
	// Sign is the sign that the multiplier must have: 1 at a lower bound, −1 at
	// an upper one, and 0 for an equality.
	Sign float64
	// Lambda is the multiplier, which always has that sign or is zero.
	Lambda float64

	target float64 // the multiplier with which the members are at their bounds
	anchor float64 // λ̄
	bound  float64 // b
	value  float64 // cᵀx as computed; Values has the bound in its place

	gap      float64 // b − cᵀx̄, found when it is first needed
	gapKnown bool
}

// setSide makes w active on the given side, or as an equality if it is one.
func (c *Core) setSide(w *Member, side qp.Side) {
	w.Sign, w.bound = -float64(side), c.Box.bound(w.Index, side)
	if c.Box.Lower[w.Index] == c.Box.Upper[w.Index] {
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
	c.call.count("drop", i, len(c.Members))
}

// Release drops every inequality. It is for use between calls, as it leaves the
// anchor out of date.
func (c *Core) Release() {
	kept := len(c.Members)
	for ; kept > 0 && c.Members[kept-1].Sign != 0; kept-- {
		c.sides[c.Members[kept-1].Index] = qp.Free
	}
	c.Members, c.gram.factor.inverse = c.Members[:kept], c.gram.factor.inverse[:kept] // the last rows leave at no cost
	for k := kept - 1; k >= 0; k-- {
		if w := &c.Members[k]; w.Sign != 0 {
			w.anchor = 0
			c.remove(k)
		}
	}
}

// add appends constraint i, for which pivot has prepared the factors.
func (c *Core) add(i int, side qp.Side, lambda, pivot float64) {
	c.gram.factor.accept(pivot)
	c.Members = c.Members[:len(c.Members)+1]
	w := &c.Members[len(c.Members)-1]
	w.Index, w.Lambda, w.anchor, w.gapKnown = i, lambda, 0, false
	c.setSide(w, side)
	c.refined = false
}

// remove deletes member k, and its share of the anchor. No constraint stays relaxed.
func (c *Core) remove(k int) {
	i, share := c.Members[k].Index, c.Members[k].anchor
	c.sides[i] = qp.Free
	c.gram.factor.remove(k)
	copy(c.Members[k:], c.Members[k+1:])
	c.Members = c.Members[:len(c.Members)-1]
	c.anchor.reduced = c.anchor.reduced[:min(k, len(c.anchor.reduced))]
	c.refined = false
	c.relaxed.clear()
	if share != 0 {
		kernel.Axpy(c.anchor.x, -share, c.mat.direction(i))
		c.anchor.forgetGaps(c.Members)
	}
}

// addIfIndependent adds constraint i to the working set unless it depends on the members.
func (c *Core) addIfIndependent(i int, side qp.Side, lambda float64) {
	pivot := c.gram.pivot(&c.mat, c.Members, i)
	if pivot > 0 {
		c.add(i, side, lambda, pivot)
	}
}

// followBounds fits the working set to new bounds, keeping the signs of the
// multipliers valid: a member whose bound has gone is dropped, and one that is
// no longer an equality is active on the side that its multiplier names.
func (c *Core) followBounds() {
	for k := len(c.Members) - 1; k >= 0; k-- {
		w := &c.Members[k]
		side := c.sides[w.Index]
		if w.Sign == 0 && w.Lambda < 0 {
			side = qp.Upper
		}
		c.setSide(w, side)
		if math.IsInf(w.bound, 0) {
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
	c.gram.factor.reset()
	for _, w := range members {
		side := c.sides[w.Index]
		c.sides[w.Index] = qp.Free
		pivot := c.gram.pivot(&c.mat, c.Members, w.Index)
		if pivot > 0 {
			c.add(w.Index, side, w.Lambda, pivot)
			c.Members[len(c.Members)-1] = w
		}
	}
}
