package kktadapter

import (
	"errors"

	"github.com/sqpkit/sqpkit/kktsolve"
)

// ErrRation reports that a solver has used up its [Ration].
var ErrRation = errors.New("backend: no factorisations left")

// ration is what is left of a limit on factorisations. The zero value is no limit.
type ration struct {
	rationed bool
	left     int
	strict   bool            // see RationIterative
	unit     float64         // the most work that counts as one factorisation, if positive
	meter    kktsolve.Direct // nil if the back end does not tell its work
}

// Ration makes s, a result of [For], fail with ErrRation after the given number
// of successful calls of Factor. Zero lifts the limit. It bounds the work of a
// method whose iterations may cost an update each or a factorisation each.
//
// If unit is positive, a factorisation counts once more for each unit of its
// work: on a nearly singular working set, delayed pivots can make one cost as
// much as dozens.
func Ration(s kktsolve.Solver, factorisations int, unit float64) {
	meter, _ := s.(kktsolve.Direct)
	s.(adapted).base().ration = ration{rationed: factorisations > 0, left: factorisations, unit: unit, meter: meter}
}

// RationIterative is [Ration] for a back end that has no factors. An update is as
// dear as a factorisation there, and counts as one. An indefinite system
// counts as several, and a singular one, which is far dearer, uses up what is left.
func RationIterative(s kktsolve.Solver, systems int) {
	Ration(s, systems, 0)
	s.(adapted).base().strict = systems > 0
}

func (r *ration) spent() bool { return r.rationed && r.left <= 0 }

// drawn takes a factorisation from the ration, and returns its error. A failed
// one usually stops early, and is retried on the same analysis.
func (r *ration) drawn(err error) error {
	if err == nil {
		r.left--
	}
	if r.unit > 0 && r.meter != nil {
		work, _ := r.meter.Work()
		r.left -= int(work / r.unit)
	}
	return r.charged(err)
}

// charged takes note of the back end's answer, and returns it.
func (r *ration) charged(err error) error {
	const indefinite = 5
	switch {
	case !r.strict:
	case errors.Is(err, kktsolve.ErrSingular):
		r.left = 0
	case errors.Is(err, kktsolve.ErrIndefinite):
		r.left -= indefinite
	}
	return err
}
