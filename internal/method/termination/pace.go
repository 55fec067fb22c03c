package termination

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/method/iterate"
)

// A run crawls if paceWindow iterations leave paceResidual of the least residual so far
// and paceViolation of the violation, and gain less than paceGain of the objective.
const (
	paceWindow                            = 30
	paceResidual, paceViolation, paceGain = 0.5, 0.7, 1e-3
)

// Pace watches for a run that is so slow that another method should have a turn. The
// zero value is ready to use.
type Pace struct {
	units                          *iterate.Units
	since                          int // the iteration of the last progress
	objective, violation, residual float64
}

// Observe takes in the next iterate, and reports whether the run crawls.
func (p *Pace) Observe(t *Test, it *iterate.Iterate) (crawls bool) {
	f, theta, residual := it.Objective(), t.Problem.Violation(it.C), it.Residuals.Max()
	switch {
	case p.units == nil:
		p.residual = residual
	case residual < paceResidual*p.residual:
		p.residual = residual
	case !t.NearlyFeasible(it) && theta < paceViolation*p.violation && it.Units == p.units:
	case p.objective-f > paceGain*math.Abs(f):
	default:
		if it.Units != p.units {
			p.units, p.violation = it.Units, theta
		}
		return it.Index-p.since >= paceWindow
	}
	p.units, p.since, p.objective, p.violation = it.Units, it.Index, f, theta
	return false
}
