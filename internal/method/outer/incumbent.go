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

// Incumbent is the best feasible iterate of a solve so far, and the lead: an iterate that is
// better still, and within √tolerance of feasibility. At first it has neither. Both are
// bookmarks.
type Incumbent struct {
	parts      *Parts
	best, lead *iterate.Iterate
}

// Observe takes in an iterate.
func (c *Incumbent) Observe(test *termination.Test, it *iterate.Iterate) {
	f := it.Objective()
	switch {
	case c.best != nil && f >= c.best.Objective():
	case test.Feasible(it):
		c.keep(&c.best, it)
	case it.Residuals.Primal <= math.Sqrt(test.Tolerance) && (c.lead == nil || f < c.lead.Objective()):
		c.keep(&c.lead, it)
	}
}

func (c *Incumbent) keep(dst **iterate.Iterate, it *iterate.Iterate) {
	if *dst == nil {
		*dst = new(iterate.Iterate)
	}
	c.parts.Bookmark(*dst, it)
}

// Best returns the incumbent, or nil if no iterate was feasible.
func (c *Incumbent) Best() *iterate.Iterate { return c.best }

// Lead returns the lead, or nil.
func (c *Incumbent) Lead() *iterate.Iterate { return c.lead }

// Beats reports whether the objective at it is much worse than at earlier, which may be nil.
// What that owes to its violation, at the price of either's multipliers, does not count.
func Beats(p *evaluate.Problem, earlier, it *iterate.Iterate) bool {
	if earlier == nil {
		return false
	}
	f, best := it.Objective(), earlier.Objective()
	for i, y := range it.Y {
		unit, other := it.Units.C[i], earlier.Units.C[i]
		excess := unit * p.Excess(i, earlier.C[i]*(other/unit))
		best += math.Abs(excess) * max(math.Abs(y)*it.Units.F/unit, math.Abs(earlier.Y[i])*earlier.Units.F/other)
	}
	return f-best > worseShare*max(math.Abs(f), math.Abs(best))+worseUnits*min(it.Units.F, earlier.Units.F)
}
