package framework

import (
	"math"

	"github.com/sqpkit/sqpkit/filter"
)

// merit accepts steps by Armijo's rule on the ℓ1 merit function f + ρθ.
type merit struct {
	rho float64
}

// Reset implements [Acceptor].
func (m *merit) Reset(filter.Pair) { m.rho = 0 }

// Accept implements [Acceptor].
func (m *merit) Accept(t filter.Trial) bool {
	const armijo = 1e-4
	if t.Slope == 0 && t.Curvature == 0 { // restoration ignores the objective
		return t.To.Violation < t.From.Violation
	}
	// ρ is large enough if half of the fall in ρθ pays for the rise in f that
	// the model predicts. It decays, lest one bad iterate shorten all later steps.
	rho, gain := m.rho, max(0, t.From.Violation-t.Remaining)
	if gain > 0 {
		needed := max(0, (t.Slope+0.5*max(0, t.Curvature))/(0.5*gain))
		rho = max(1.1*needed, (rho+needed)/2)
	}
	change := t.To.Objective - t.From.Objective + rho*(t.To.Violation-t.From.Violation)
	if !(change <= armijo*t.Length*min(0, t.Slope-rho*gain)+10*epsilon*math.Abs(t.From.Objective)) ||
		runsAway(t.From, t.To) {
		return false
	}
	m.rho = rho
	return true
}

// runsAway reports whether a move raises the violation a hundredfold. Far from the
// feasible set, f + ρθ may have no lower bound for any ρ.
func runsAway(from, to filter.Pair) bool { return to.Violation > 1e2*max(1, from.Violation) }
