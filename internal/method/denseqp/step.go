package denseqp

import (
	"github.com/sqpkit/sqpkit/internal/linalg/matvec"
	"github.com/sqpkit/sqpkit/nlp"
)

// Target computes the target multipliers, with which every member is at its
// bound. It returns the member whose multiplier is the first to reach zero on
// the way there, and the fraction of the way; or −1 and 1. Of members that tie,
// as all do when a start has no multipliers, it takes the one whose target is the
// most wrong.
func (c *Core) Target() (blocker int, step float64) {
	members := c.Members
	if len(c.anchor.reduced) < len(members) {
		c.anchor.reduce(&c.mat, &c.gram.factor, members)
	}
	reduced, change, inverse := c.anchor.reduced[:len(members)], c.change[:len(members)], c.gram.factor.inverse[:len(members)]
	for k, r := range reduced {
		change[k] = r * inverse[k]
	}
	c.gram.factor.backward(change)

	blocker, step = -1, 1
	worst := 0.0
	for k := range members {
		w := &members[k]
		w.target = w.anchor + change[k]
		if wrong := -w.Sign * w.target; wrong > 0 {
			t := w.Lambda / (w.Lambda - w.target)
			wrong *= c.mat.length[w.Index]
			if t < step || t == step && wrong > worst {
				blocker, step, worst = k, t, wrong
			}
		}
	}
	return blocker, step
}

// Advance moves the multipliers the given fraction of the way to their
// targets, which is no more than Target allows.
func (c *Core) Advance(step float64) {
	for k := range c.Members {
		w := &c.Members[k]
		w.setLambda((1-step)*w.Lambda + step*w.target)
	}
}

// Evaluate stores in Values the point that goes with the targets. It follows
// Target. If the members have drifted off their bounds there, the other values
// cannot be trusted either: it then refines, once for each working set, and
// reports false, upon which the caller calls Target again.
func (c *Core) Evaluate() bool {
	members := c.Members
	rows, least := c.mat.rows[:len(members)], c.mat.n
	for k := range members {
		rows[k] = members[k].Index
		least = min(least, rows[k])
	}
	matvec.Combine(c.Box.Values[:c.mat.stride], c.anchor.x, c.mat.directions, c.mat.stride, rows, c.change)
	drifted := least < c.mat.n && c.snapToBounds(0, c.mat.n)
	drifted = c.evaluateRows() || drifted
	if drifted && !c.refined {
		c.refine()
		return false
	}
	return true
}

// evaluateRows brings Ax up to date with X. It reports whether a row in the
// working set has drifted.
func (c *Core) evaluateRows() (drifted bool) {
	c.mat.aPacked.Mul(c.Box.Values[c.mat.n:], c.Box.Values)
	return c.snapToBounds(c.mat.n, c.mat.n+c.mat.m)
}

// snapToBounds puts the members whose numbers are in [begin, end) exactly at their
// bounds, so that neither side is seen as violated, and reports whether any was
// further off than the feasibility tolerance.
func (c *Core) snapToBounds(begin, end int) (drifted bool) {
	members, values := c.Members, c.Box.Values[begin:end]
	for k := range members {
		w := &members[k]
		if i := w.Index - begin; uint(i) < uint(len(values)) {
			w.value, values[i] = values[i], w.bound
			if c.call.exceeds(w.value-w.bound, w.bound) {
				drifted = true
			}
		}
	}
	return drifted
}

// Interrupted returns the status that forbids another change of the working
// set, or Unsolved if there is none.
func (c *Core) Interrupted() nlp.Status { return c.call.interrupted() }
