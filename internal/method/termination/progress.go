package termination

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/method/iterate"
)

// A run has stalled if window iterations change the objective by less than
// objectiveGain of itself, and leave these shares of the violation and of the
// largest residual. At that pace the iteration limit would come first.
const (
	window         = 100
	objectiveGain  = 1e-9
	violationShare = 0.999
	residualShare  = 0.9
)

// Progress watches for a run that goes on without getting anywhere. The zero
// value is ready to use.
type Progress struct {
	begun                          bool
	since                          int // the iteration at which the window began
	objective, violation, residual float64
}

// Observe takes in the next iterate, and reports whether the run has stalled.
func (p *Progress) Observe(t *Test, it *iterate.Iterate) (stalled bool) {
	if p.begun && it.Index-p.since < window {
		return false
	}
	before := *p
	*p = Progress{true, it.Index, it.F, t.Problem.Violation(it.C), it.Worst()}
	return before.begun && math.Abs(before.objective-p.objective) <= objectiveGain*math.Abs(before.objective) &&
		(t.Feasible(it) || p.violation >= violationShare*before.violation) && p.residual >= residualShare*before.residual
}

// floorPatience is the number of iterates in a row that may fail to halve the promised
// residuals at a solution. Newton's method would have halved them at the first.
const floorPatience = 4

// Floor watches for iterates that pass the test in the method's units, while rounding
// keeps them from passing it in the user's. The zero value is ready to use.
type Floor struct {
	least float64 // of the promised residuals
	count int
}

// Observe takes in the next iterate, and reports whether the residuals have stopped
// falling.
func (f *Floor) Observe(t *Test, it *iterate.Iterate) (reached bool) {
	promised := it.Promised.Max()
	switch {
	case it.Residuals.Max() > t.Tolerance || promised <= t.Tolerance:
		*f = Floor{}
	case f.least == 0 || promised < f.least/2:
		*f = Floor{least: promised}
	default:
		f.count++
	}
	return f.count >= floorPatience
}
