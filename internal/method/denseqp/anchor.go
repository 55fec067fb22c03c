package denseqp

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
)

// anchor is the primal part of the pair (x̄, λ̄) from which points are computed. Each
// member has its own λ̄.
type anchor struct {
	x       []float64 // x̄
	size    float64   // the length of −Kg in the norm of H
	center  []float64 // of the proximal term
	reduced []float64 // L⁻¹(b − Cx̄), for as many members as it is known
}

// reduce computes the entries of L⁻¹(b − Cx̄) that are not known.
func (a *anchor) reduce(d *matrices, f *factor, members []Member) {
	known := len(a.reduced)
	a.reduced = a.reduced[:len(members)]
	for k := known; k < len(members); k++ {
		w := &members[k]
		if !w.gapKnown {
			w.gap, w.gapKnown = w.bound-d.along(w.Index, a.x), true
		}
		a.reduced[k] = w.gap
	}
	f.forward(a.reduced, known)
}

// forgetGaps follows each move of the anchor.
func (a *anchor) forgetGaps(members []Member) {
	for k := range members {
		members[k].gapKnown = false
	}
	a.reduced = a.reduced[:0]
}

// resetAnchor sets the anchor for a new gradient: the minimiser with no constraints,
// under a proximal term about X.
func (c *Core) resetAnchor() {
	rhs := c.work[:c.mat.n]
	for j, g := range c.call.problem.G[:len(rhs)] {
		rhs[j] = -g
	}
	for j, delta := range c.mat.shift {
		c.anchor.center[j] = c.Box.Values[j]
		rhs[j] += delta * c.anchor.center[j]
	}
	c.mat.addInverse(c.anchor.x, c.mat.zero, rhs)
	c.anchor.size = math.Sqrt(math.Abs(kernel.Dot(rhs, c.anchor.x)))
	for k := range c.Members {
		c.Members[k].anchor = 0
	}
	c.anchor.forgetGaps(c.Members)
	c.relaxed.clear()
	c.refined = false
}

// refine moves the anchor to X and the targets, less the error that the
// problem's own data show there. First it renews factors that have seen enough
// updates to pay for that.
func (c *Core) refine() {
	if c.gram.factor.removals > len(c.Members) {
		c.refactor()
	}
	x, residual := c.X(), c.work[:c.mat.n]
	c.mat.hessianProduct(c.work, x)
	for j, g := range c.call.problem.G {
		residual[j] = -g - residual[j]
	}
	for j, delta := range c.mat.shift {
		residual[j] += delta * (c.anchor.center[j] - x[j])
	}
	for k := range c.Members {
		w := &c.Members[k]
		w.anchor = w.target
		c.mat.addNormal(residual, w.anchor, w.Index)
	}
	clear(c.anchor.x[copy(c.anchor.x, x):])
	c.mat.addInverse(c.anchor.x, c.anchor.x, residual)
	c.anchor.forgetGaps(c.Members)
	c.relaxed.clear()
	c.refined = true
}
