package sqp

import (
	"math"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
)

const (
	armijo = 1e-4 // the least share of the predicted fall: section 3.1 of [NW06]
	// runawayGrowth is the factor by which one move may raise the violation. Far
	// from the feasible set, f + ρθ may have no lower bound for any ρ.
	runawayGrowth = 1e2
)

// Merit accepts steps by Armijo's rule on the ℓ1 merit function f + ρθ.
type Merit struct {
	rho float64
}

// Reset implements [Acceptor].
func (m *Merit) Reset(filter.Pair) { m.rho = 0 }

// Accept implements [Acceptor].
func (m *Merit) Accept(t filter.Trial) bool {
	if t.Slope == 0 && t.Curvature == 0 { // restoration ignores the objective
		return t.To.Violation < t.From.Violation
	}
	// ρ is large enough if half of the fall in ρθ pays for the rise in f that the
	// model predicts: (18.36) of [NW06]. It decays, so that one bad iterate does not
	// shorten all later steps.
	rho, gain := m.rho, max(0, t.From.Violation-t.Remaining)
	if gain > 0 {
		needed := max(0, (t.Slope+0.5*max(0, t.Curvature))/(0.5*gain))
		rho = max(1.1*needed, (rho+needed)/2)
	}
	change := t.To.Objective - t.From.Objective + rho*(t.To.Violation-t.From.Violation)
	if !(change <= armijo*t.Length*min(0, t.Slope-rho*gain)+10*iterate.Epsilon*math.Abs(t.From.Objective)) ||
		runsAway(t.From, t.To) {
		return false
	}
	m.rho = rho
	return true
}

func runsAway(from, to filter.Pair) bool { return to.Violation > runawayGrowth*max(1, from.Violation) }
