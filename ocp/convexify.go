package ocp

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/smallmat"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

const (
	// leastShift, times the size of the whole Hessian, gives curvature to a variable that has none.
	leastShift = 1e-8
	// A stage's shift is a share of its rows' sums, at least 2 to the power −finestShift.
	finestShift = 15
)

// convexifier finds a diagonal that makes each block of a Hessian positive definite.
//
// A block's shift is a power of two times the sums of its rows' magnitudes, which would make
// it diagonally dominant. It is twice the least that suffices, so that the most negative curvature
// is about mirrored: a block that was barely definite would ask for a huge step.
type convexifier struct {
	trial smallmat.Matrix
	sums  []float64
}

// shiftTo stores the diagonal in dst. The objective has the given largest slope.
func (c *convexifier) shiftTo(dst []float64, h *hessian, slope float64) {
	least := leastShift * max(kernel.MaxAbs(h.blocks.Data), slope)
	if least == 0 {
		least = 1
	}
	for k := range h.stages + 1 {
		block := h.stage(k)
		first, _ := h.variables(k)
		c.sums = vec.Resize(c.sums, block.Rows)
		for i := range c.sums {
			c.sums[i] = 0
			for _, v := range block.Row(i) {
				c.sums[i] += math.Abs(v)
			}
		}
		share := c.share(&block, least)
		for i, sum := range c.sums {
			dst[first+i] = share*sum + least
		}
	}
}

// share returns the multiple of the sums that a block gets.
func (c *convexifier) share(block *smallmat.Matrix, least float64) float64 {
	if c.definite(block, 0, least) {
		return 0
	}
	enough, short := 0, -finestShift-1 // exponents
	for enough-short > 1 {
		if middle := (enough + short) / 2; c.definite(block, math.Ldexp(1, middle), least) {
			enough = middle
		} else {
			short = middle
		}
	}
	return math.Ldexp(2, enough)
}

func (c *convexifier) definite(block *smallmat.Matrix, share, least float64) bool {
	c.trial.Reset(block.Rows, block.Rows)
	for i, sum := range c.sums {
		copy(c.trial.Row(i), block.Row(i))
		c.trial.Add(i, i, share*sum+least/2)
	}
	return c.trial.Cholesky(&c.trial, 0)
}
