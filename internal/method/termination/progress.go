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
	*p = Progress{true, it.Index, it.F, t.Scale.Violation(it.C), it.Residuals.Max()}
	return before.begun && math.Abs(before.objective-p.objective) <= objectiveGain*math.Abs(before.objective) &&
		(t.Feasible(it) || p.violation >= violationShare*before.violation) && p.residual >= residualShare*before.residual
}
