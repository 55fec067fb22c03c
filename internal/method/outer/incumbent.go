package outer

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/termination"
)

// A point is much worse than another if its objective is higher by worseShare of their
// magnitudes, and worseUnits of their units. Less than that may be bought with a
// violation that is within the tolerance.
const worseShare, worseUnits = 1e-2, 1e-3

// Incumbent is the best feasible iterate of a solve so far. The zero value has none.
type Incumbent struct {
	best *iterate.Iterate
}

// Observe takes in an iterate.
func (c *Incumbent) Observe(test *termination.Test, it *iterate.Iterate) {
	if !test.Feasible(it) || c.best != nil && it.Objective() >= c.best.Objective() {
		return
	}
	if c.best == nil {
		c.best = new(iterate.Iterate)
	}
	c.best.CopyFrom(it)
}

// Best returns the incumbent, or nil if no iterate was feasible.
func (c *Incumbent) Best() *iterate.Iterate { return c.best }

// Beats reports whether the objective at it is much worse than the incumbent's.
func (c *Incumbent) Beats(p *evaluate.Problem, it *iterate.Iterate) bool {
	if c.best == nil {
		return false
	}
	// The incumbent may owe its objective to a violation that is within the tolerance.
	f, best := it.Objective(), c.best.Objective()
	for i, y := range it.Y {
		value := c.best.C[i] * (c.best.Units.C[i] / it.Units.C[i])
		best += math.Abs(y*p.Excess(i, value)) * it.Units.F
	}
	return f-best > worseShare*max(math.Abs(f), math.Abs(best))+worseUnits*min(it.Units.F, c.best.Units.F)
}
