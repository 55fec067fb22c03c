package denseqp

import (
	"github.com/sqpkit/sqpkit/internal/linalg/matvec"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// reset sizes the workspace, and empties the working set.
func (s *Driver) reset(n, m int) {
	c := &s.Core
	if n != c.mat.n || m != c.mat.m {
		s.allocate(n, m)
	}
	clear(c.sides)
	c.Members, c.anchor.reduced = c.Members[:0], c.anchor.reduced[:0]
	c.gram.factor.reset()
}

// allocate sizes the workspace. The vectors share a few blocks, or a tiny
// problem would take longer to allocate than to solve.
func (s *Driver) allocate(n, m int) {
	c := &s.Core
	c.mat.n, c.mat.m, c.mat.stride = n, m, matvec.Pad(n)
	all, b := n+m, &s.blocks
	padded := matvec.Pad(all + matvec.Height) // for the kernels to write whole panels
	b.long = vec.Split(b.long, padded, &c.Box.Values, &c.Box.Lower, &c.Box.Upper, &c.mat.length, &c.mat.perLength, &c.mat.zero, &c.work, &s.rates,
		&c.certificate, &s.meter.gradient, &s.meter.limits.CLower, &s.meter.limits.CUpper, &s.meter.values, &s.meter.multipliers)
	b.short = vec.Split(b.short, c.mat.stride, &c.anchor.x, &c.anchor.center, &c.anchor.reduced, &c.change,
		&c.gram.q, &c.gram.dq, &c.gram.overlap, &c.gram.s, &c.gram.ks, &c.mat.weights,
		&c.mat.diagonal, &c.mat.shift, &c.mat.curvature, &c.gram.factor.inverse, &c.gram.factor.p, &c.gram.factor.beta)
	b.ints = vec.Split(b.ints, matvec.Pad(all), &c.outside, &c.relaxed.marks, &c.mat.rows, &c.mat.every)
	c.Box.Values, c.Box.Lower, c.Box.Upper, c.certificate = c.Box.Values[:all], c.Box.Lower[:all], c.Box.Upper[:all], c.certificate[:m]
	c.anchor.center, c.mat.curvature, c.mat.every = c.anchor.center[:n], c.mat.curvature[:n], c.mat.every[:n]
	for j := range c.mat.every {
		c.mat.every[j] = j
	}
	c.mat.directions, c.gram.factor.l = vec.Resize(c.mat.directions, all*c.mat.stride), vec.Resize(c.gram.factor.l, n*(n+1)/2)
	c.Members, c.sides, c.violations = vec.Resize(c.Members, n), vec.Resize(c.sides, all), vec.Resize(c.violations, all)
}
