package barrier

import (
	"errors"

	"github.com/sqpkit/sqpkit/internal/method/inertia"
	"github.com/sqpkit/sqpkit/kktsolve"
)

const (
	// flatShift is the negative curvature that counts as none at a solution.
	flatShift = 1e-7
	// maxShift is the shift beyond which a system is given up.
	maxShift = 1e20
	// The dual regularisation δ of a singular system begins at singularDelta, and grows by
	// deltaGrowth up to maxDelta.
	singularDelta, deltaGrowth, maxDelta = 1e-8, 100, 1e-4
)

// regularisation chooses the shift ν and the dual regularisation δ that make Newton's
// system definite: algorithm IC of [WB06].
type regularisation struct {
	shift, delta float64

	eager    bool
	last     float64 // the last positive shift that worked
	failures int     // for the present system
	run      int     // systems in a row that needed a shift
	falls    int     // systems in a row whose first shift worked
	least    float64 // the shift that the last line search asks for
}

// begin chooses the first values for a new system. While shifts are needed, it tries
// none only once they have begun to fall, since each failure costs a factorisation.
func (r *regularisation) begin(eager bool) {
	r.failures, r.shift, r.eager = 0, 0, eager
	r.delta = max(baseDelta, min(r.delta, singularDelta))
	if !eager && r.run >= int(runMin) && (r.falls == 0 || r.falls%int(fallsMin) != 0) {
		r.shift = r.ladder().Next(0, r.last)
	}
	if !eager {
		r.shift = max(r.shift, r.least)
	}
}

func (r *regularisation) ladder() inertia.Ladder {
	return inertia.Ladder{First: 1e-4, Drop: shiftDrop * float64(int(1)<<min(max(r.falls-1, 0), 3)), Least: 1e-20, Growth: shiftGrowth, FirstGrowth: 30}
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
	if r.shift == 0 && r.eager {
		r.shift = flatShift
		return true
	} else if r.eager && r.shift == flatShift {
		r.shift = 0
	}
	r.shift = r.ladder().Next(r.shift, r.last)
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
