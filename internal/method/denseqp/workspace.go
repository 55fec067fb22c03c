package denseqp

import (
	"github.com/sqpkit/sqpkit/internal/linalg/matvec"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// reset sizes the workspace, and empties the working set.
func (c *Core) reset(n, m int) {
	if n != c.n || m != c.m {
		c.allocate(n, m)
	}
	clear(c.sides)
	c.Members, c.reduced = c.Members[:0], c.reduced[:0]
	c.factor.reset()
}

// allocate sizes the workspace. The vectors share a few blocks, or a tiny
// problem would take longer to allocate than to solve.
func (c *Core) allocate(n, m int) {
	c.n, c.m, c.stride = n, m, matvec.Pad(n)
	all, b := n+m, &c.blocks
	roomy := matvec.Pad(all + matvec.Height) // for the kernels to write whole panels
	b.long = vec.Split(b.long, roomy, &c.Values, &c.Lower, &c.Upper, &c.length, &c.perLength, &c.zero, &c.work, &c.rates,
		&c.certificate, &c.gradient, &c.limits.CLower, &c.limits.CUpper, &c.values, &c.multipliers)
	b.short = vec.Split(b.short, c.stride, &c.anchor, &c.center, &c.reduced, &c.q, &c.dq, &c.weights,
		&c.diagonal, &c.shift, &c.curvature, &c.factor.inverse, &c.factor.p, &c.factor.beta)
	b.ints = vec.Split(b.ints, matvec.Pad(all), &c.outside, &c.excuses, &c.rows, &c.every)
	c.Values, c.Lower, c.Upper, c.certificate = c.Values[:all], c.Lower[:all], c.Upper[:all], c.certificate[:m]
	c.center, c.curvature, c.every = c.center[:n], c.curvature[:n], c.every[:n]
	for j := range c.every {
		c.every[j] = j
	}
	c.directions, c.factor.l = vec.Resize(c.directions, all*c.stride), vec.Resize(c.factor.l, n*(n+1)/2)
	c.Members, c.sides, c.violations = vec.Resize(c.Members, n), vec.Resize(c.sides, all), vec.Resize(c.violations, all)
}
