package barrier

import (
	"errors"

	"github.com/sqpkit/sqpkit/internal/method/inertia"
	"github.com/sqpkit/sqpkit/kktsolve"
)

const (
	// maxShift is the shift beyond which a system is given up.
	maxShift = 1e20
	// The dual regularisation δ is leastDelta, which hardly changes a step. For a singular system
	// it begins at singularDelta, and grows by deltaGrowth up to maxDelta.
	leastDelta, singularDelta, deltaGrowth, maxDelta = 1e-12, 1e-8, 100, 1e-4
	// The ladder is that of the SQP method. Its drop doubles, up to maxDoublings times, while a
	// smaller shift keeps working.
	firstShift, leastShift, firstShiftGrowth, shiftGrowth = 1e-4, 1e-20, 30, 8
	shiftDrop, maxDoublings                               = 3, 3
	// After lastingRun shifted systems in a row, no shift is tried only at every retrial-th fall.
	lastingRun, retrial = 2, 2
)

// regularisation chooses the shift ν and the dual regularisation δ that make Newton's
// system definite: algorithm IC of [WB06].
type regularisation struct {
	shift, delta float64

	flat     float64 // the first shift to try for the present system, if positive
	last     float64 // the last positive shift that worked
	failures int     // for the present system
	run      int     // systems in a row that needed a shift
	falls    int     // systems in a row whose first shift worked
	least    float64 // the shift that a failed line search asks for
}

// begin chooses the first values for a new system. While shifts are needed, it tries
// none only once they have begun to fall, since each failure costs a factorisation.
func (r *regularisation) begin() {
	r.beginFlat(0)
	if r.run >= lastingRun && (r.falls == 0 || r.falls%retrial != 0) {
		r.shift = r.ladder().Next(0, r.last)
	}
	r.shift = max(r.shift, r.least)
}

// beginFlat is begin at a stationary point, where the question is whether the curvature is
// below −flat. It tries no shift, and then that one, whatever the last systems needed.
func (r *regularisation) beginFlat(flat float64) {
	r.failures, r.shift, r.flat = 0, 0, flat
	r.delta = max(leastDelta, min(r.delta, singularDelta))
}

func (r *regularisation) ladder() inertia.Ladder {
	drop := float64(int(shiftDrop) << min(max(r.falls-1, 0), maxDoublings))
	return inertia.Ladder{First: firstShift, Drop: drop, Least: leastShift, Growth: shiftGrowth, FirstGrowth: firstShiftGrowth}
}

// raise answers the failure err, and reports whether there is anything left to try.
func (r *regularisation) raise(err error, rows bool) bool {
	singular := rows && errors.Is(err, kktsolve.ErrSingular)
	if singular && r.delta < singularDelta {
		r.delta = singularDelta
		return true
	}
	if singular && r.failures > 1 {
		r.delta = min(deltaGrowth*r.delta, maxDelta)
	}
	if r.shift > 0 {
		r.failures++
	}
	switch {
	case r.shift < r.flat:
		r.shift = r.flat
	case r.shift == r.flat:
		r.shift = max(r.ladder().Next(0, r.last), shiftGrowth*r.flat)
	default:
		r.shift = r.ladder().Next(r.shift, r.last)
	}
	return r.shift <= maxShift
}

// accept notes that the present values have worked.
func (r *regularisation) accept() {
	if r.shift == 0 {
		r.run, r.falls = 0, 0
		return
	}
	r.last, r.run, r.falls = r.shift, r.run+1, r.falls+1
	if r.failures > 0 {
		r.falls = 0
	}
}
