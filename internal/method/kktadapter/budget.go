package kktadapter

import (
	"errors"

	"github.com/sqpkit/sqpkit/kktsolve"
)

// ErrBudget reports that a solver has used up the budget that [Limit] gave it.
var ErrBudget = errors.New("kktadapter: no factorisations left")

// indefiniteCost is the number of systems that an iterative back end is charged
// for an indefinite one: its search for negative curvature takes a solve a step.
const indefiniteCost = 5

// budget is what is left of a limit on factorisations. The zero value is no limit.
type budget struct {
	limited   bool
	left      int
	iterative bool            // see LimitIterative
	unit      float64         // the most work that counts as one factorisation, if positive
	meter     kktsolve.Direct // nil if the back end does not tell its work
}

// Limit makes s, a result of [For], fail with ErrBudget after the given number
// of successful calls of Factor. Zero lifts the limit. It bounds the work of a
// method whose iterations may cost an update each or a factorisation each.
//
// If unit is positive, a factorisation counts once more for each unit of its
// work: on a nearly singular working set, delayed pivots can make one cost as
// much as dozens.
func Limit(s kktsolve.Solver, factorisations int, unit float64) {
	meter, _ := s.(kktsolve.Direct)
	s.(adapted).base().budget = budget{limited: factorisations > 0, left: factorisations, unit: unit, meter: meter}
}

// LimitIterative is [Limit] for a back end that has no factors. An update costs as
// much as a factorisation there, and counts as one. An indefinite system counts as
// several, and a singular one, which costs far more, uses up what is left.
func LimitIterative(s kktsolve.Solver, systems int) {
	Limit(s, systems, 0)
	s.(adapted).base().budget.iterative = systems > 0
}

func (b *budget) spent() bool { return b.limited && b.left <= 0 }

// chargeFactor charges for a factorisation that ended with err, and returns err. A
// failed one usually stops early, and is retried on the same analysis.
func (b *budget) chargeFactor(err error) error {
	if err == nil {
		b.left--
	}
	if b.unit > 0 && b.meter != nil {
		work, _ := b.meter.Work()
		b.left -= int(work / b.unit)
	}
	return b.chargeFailure(err)
}

// chargeFailure charges an iterative back end for err, and returns err.
func (b *budget) chargeFailure(err error) error {
	switch {
	case !b.iterative:
	case errors.Is(err, kktsolve.ErrSingular):
		b.left = 0
	case errors.Is(err, kktsolve.ErrIndefinite):
		b.left -= indefiniteCost
	}
	return err
}
