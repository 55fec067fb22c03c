package denseqp

import (
	"github.com/sqpkit/sqpkit/internal/linalg/matvec"
)

// Aim computes the target multipliers, with which every member is at its
// limit. It returns the member whose multiplier is the first to reach zero on
// the way there, and the fraction of the way; or −1 and 1. Of members that tie,
// as all do when a start has no multipliers, it takes the one whose target is the
// most wrong.
func (c *Core) Aim() (blocker int, step float64) {
	members := c.Members
	if len(c.reduced) < len(members) {
		c.reduce()
	}
	reduced, change, inverse := c.reduced[:len(members)], c.q[:len(members)], c.factor.inverse[:len(members)]
	for k, r := range reduced {
		change[k] = r * inverse[k]
	}
	c.factor.backward(change)

	blocker, step = -1, 1
	worst := 0.0
	for k := range members {
		w := &members[k]
		w.target = w.anchor + change[k]
		if wrong := -w.Sign * w.target; wrong > 0 {
			t := w.Lambda / (w.Lambda - w.target)
			if wrong *= c.length[w.Index]; t < step || t == step && wrong > worst {
				blocker, step, worst = k, t, wrong
			}
		}
	}
	return blocker, step
}

// reduce computes the entries of L⁻¹(b − Cx̄) that are not known.
func (c *Core) reduce() {
	known := len(c.reduced)
	c.reduced = c.reduced[:len(c.Members)]
	for k := known; k < len(c.Members); k++ {
		w := &c.Members[k]
		if !w.gapKnown {
			w.gap, w.gapKnown = w.limit-c.along(w.Index, c.anchor), true
		}
		c.reduced[k] = w.gap
	}
	c.factor.forward(c.reduced, known)
}

// Advance moves the multipliers the given fraction of the way to their
// targets, which is no more than Aim allows.
func (c *Core) Advance(step float64) {
	for k := range c.Members {
		w := &c.Members[k]
		w.setLambda((1-step)*w.Lambda + step*w.target)
	}
}

// Evaluate stores in Values the point that goes with the targets. It follows
// Aim. If the members have drifted off their limits there, the other values
// cannot be trusted either: it then refines, once for each working set, and
// reports false, upon which the caller aims again.
func (c *Core) Evaluate() bool {
	members := c.Members
	rows, least := c.rows[:len(members)], c.n
	for k := range members {
		rows[k] = members[k].Index
		least = min(least, rows[k])
	}
	matvec.Combine(c.Values[:c.stride], c.anchor, c.directions, c.stride, rows, c.q)
	drifted := least < c.n && c.settle(0, c.n)
	if drifted = c.evaluateRows() || drifted; drifted && !c.refined {
		c.refine()
		return false
	}
	return true
}

// evaluateRows brings Ax up to date with X. It reports whether a row in the
// working set has drifted.
func (c *Core) evaluateRows() (drifted bool) {
	c.aPacked.Mul(c.Values[c.n:], c.Values)
	return c.settle(c.n, c.n+c.m)
}

// settle puts the members whose numbers are in [begin, end) exactly at their
// limits, so that neither side is seen as violated, and reports whether any was
// further off than the slop.
func (c *Core) settle(begin, end int) (drifted bool) {
	members, values := c.Members, c.Values[begin:end]
	for k := range members {
		w := &members[k]
		if i := w.Index - begin; uint(i) < uint(len(values)) {
			w.value, values[i] = values[i], w.limit
			if c.exceeds(w.value-w.limit, w.limit) {
				drifted = true
			}
		}
	}
	return drifted
}
