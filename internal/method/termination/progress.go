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

// floorPatience is the number of iterates in a row that may fail to halve the
// residuals at a solution. Newton's method would have halved them at the first, but a
// limited-memory method converges only linearly, and has linearPatience.
const floorPatience, linearPatience = 4, 50

// roundingLevel is the relative change in x or f that counts as noise. It leaves room for
// a loss of five digits in evaluating the functions and solving for the step.
const roundingLevel = 1e-11

// Floor watches for feasible iterates whose residuals rounding keeps above the
// tolerance. The zero value is ready to use.
type Floor struct {
	Linear bool // the method converges only linearly

	least     float64 // of the largest residual
	objective float64 // at the last iterate
	count     int
}

// Observe takes in the next iterate, and reports whether the residuals have stopped
// falling, while the iterates change by no more than noise.
func (f *Floor) Observe(t *Test, it *iterate.Iterate) (reached bool) {
	worst := it.Worst()
	still := it.Step.Norm <= roundingLevel*it.Magnitude() ||
		it.Step.Norm <= t.Tolerance*it.Magnitude() && math.Abs(it.Objective()-f.objective) < roundingLevel*math.Abs(f.objective)
	f.objective = it.Objective()
	switch {
	case !t.Complementary(it) || worst <= t.Tolerance:
		f.least, f.count = 0, 0
	case !still || worst < f.least/2:
		f.least, f.count = worst, 0
	default:
		f.count++
	}
	return f.count >= linearPatience || f.count >= floorPatience && !f.Linear
}

// Steps have probationLength iterations to lower f by probationGain of the tolerance, or by
// probationShare of itself.
const probationLength, probationGain, probationShare = 10, 0.1, 0.03

// Probation watches stationary points whose Newton steps still seem to matter. Where the
// Hessian is singular to working precision they do for ever, and gain nothing. The zero
// value is ready to use.
type Probation struct {
	begun     bool
	since     int
	objective float64 // in the user's units
}

// Observe takes in such a point, and reports whether the steps since an earlier one have
// had their chance.
func (p *Probation) Observe(t *Test, it *iterate.Iterate) (over bool) {
	gain, f := math.Abs(p.objective/it.Units.F-it.F), math.Abs(it.F)
	if p.begun && gain <= min(probationGain*t.Tolerance*max(1, f), probationShare*f) {
		return it.Index-p.since >= probationLength
	}
	*p = Probation{true, it.Index, it.Objective()}
	return false
}
