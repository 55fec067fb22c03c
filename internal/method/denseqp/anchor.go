package denseqp

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
)

// dropAnchor sets the anchor for a new gradient: the minimiser with no limits,
// under a proximal term about X.
func (c *Core) dropAnchor() {
	pull := c.work[:c.n]
	for j, g := range c.problem.G[:len(pull)] {
		pull[j] = -g
	}
	for j, delta := range c.shift {
		c.center[j] = c.Values[j]
		pull[j] += delta * c.center[j]
	}
	c.addInverse(c.anchor, c.zero, pull)
	c.pull = math.Sqrt(math.Abs(kernel.Dot(pull, c.anchor)))
	for k := range c.Members {
		c.Members[k].anchor = 0
	}
	c.forgetGaps()
	c.epoch++
	c.refined = false
}

// refine moves the anchor to X and the targets, less the error that the
// problem's own data show there. First it renews factors that have seen enough
// updates to pay for that.
func (c *Core) refine() {
	if c.factor.removals > len(c.Members) {
		c.refactor()
	}
	x, residual := c.X(), c.work[:c.n]
	c.curve(c.work, x)
	for j, g := range c.problem.G {
		residual[j] = -g - residual[j]
	}
	for j, delta := range c.shift {
		residual[j] += delta * (c.center[j] - x[j])
	}
	for k := range c.Members {
		w := &c.Members[k]
		w.anchor = w.target
		c.addNormal(residual, w.anchor, w.Index)
	}
	clear(c.anchor[copy(c.anchor, x):])
	c.addInverse(c.anchor, c.anchor, residual)
	c.forgetGaps()
	c.epoch++
	c.refined = true
}

// forgetGaps follows each move of the anchor.
func (c *Core) forgetGaps() {
	for k := range c.Members {
		c.Members[k].gapKnown = false
	}
	c.reduced = c.reduced[:0]
}
