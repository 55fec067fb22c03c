package termination

import (
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
)

// A run crawls after paceWindow iterations without progress. An iterate is progress if it
// leaves less than paceResidual of the least residual so far. It is also if, beside each earlier
// one that was, it leaves less than paceViolation of the violation or gains paceGain of the
// objective. A run that trades the two back and forth soon makes none.
const (
	paceWindow                            = 30
	paceResidual, paceViolation, paceGain = 0.5, 0.7, 1e-3
)

// Pace watches for a run that is so slow that another method should have a turn. The
// zero value is ready to use.
type Pace struct {
	units    *iterate.Units
	since    int // the iteration of the last progress
	residual float64
	marks    []filter.Pair // in those units
}

// Observe takes in the next iterate, and reports whether the run crawls.
func (p *Pace) Observe(t *Test, it *iterate.Iterate) (crawls bool) {
	at, residual := t.Problem.Pair(&it.Point), it.Residuals.Max()
	if t.NearlyFeasible(it) {
		at.Violation = 0
	}
	if p.units == nil || residual < paceResidual*p.residual {
		p.since, p.residual = it.Index, residual
	}
	near := func(mark filter.Pair) bool {
		return at.Violation >= paceViolation*mark.Violation && mark.Objective-at.Objective <= paceGain*math.Abs(at.Objective)
	}
	if it.Units != p.units {
		p.units, p.marks = it.Units, append(p.marks[:0], at)
	} else if !slices.ContainsFunc(p.marks, near) {
		p.since, p.marks = it.Index, append(slices.DeleteFunc(p.marks, func(mark filter.Pair) bool {
			return mark.Violation >= at.Violation && mark.Objective >= at.Objective
		}), at)
	}
	return it.Index-p.since >= paceWindow
}
