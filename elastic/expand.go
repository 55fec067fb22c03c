package elastic

import "github.com/sqpkit/sqpkit/qp"

const (
	// expandSteps is the number of degenerate steps over which the working
	// tolerance grows from half of its value to all of it: K in [GMSW89].
	expandSteps = 2000
	// maxCleanups bounds the calls of removeShifts that lead to more steps. Each but
	// the first divides the tolerance by tightening, so the last reaches rounding.
	maxCleanups, tightening = 6, 10
	// The shares of its tolerance by which an inactive constraint may end past its
	// bound. A variable's is small, since it will be moved back and its rows with it.
	rowOverstep, variableOverstep = 2.0, 2e-3
)

// expand is the EXPAND procedure of [GMSW89]; see also section 4.1.5 of [Rose]. The
// bounds move out a little more at each degenerate step, so that every step is
// positive and none can cycle.
type expand struct {
	degenerate int // steps since the point was last put on its bounds
	cleanups   int
}

// share is the share of each tolerance that the ratio test may use.
func (x *expand) share() float64 { return 0.5 + 0.5*float64(x.degenerate)/expandSteps }

// shifted reports whether degenerate steps have left x just past its bounds.
func (x *expand) shifted() bool { return x.degenerate > 0 }

// noteDegenerate records a step that went past the bound that blocked it.
func (x *expand) noteDegenerate(it *iterate, tol *tolerances) {
	x.degenerate++
	if x.degenerate == expandSteps {
		x.restart(it, tol)
	}
}

// removeShifts undoes the small violations that the ratio test lets through, and
// reports whether another step is needed for that. If they come back, they are
// hiding a wrong working set, and the tolerance tightens to reveal it.
func (x *expand) removeShifts(it *iterate, tol *tolerances) bool {
	if x.cleanups == maxCleanups || !x.shifted() && !oversteps(it, tol) {
		return false
	}
	x.cleanups++
	if x.cleanups > 1 {
		tol.feasibility = max(tol.feasibility/tightening, rounding)
	}
	x.restart(it, tol)
	return true
}

// restart puts x back on its bounds, and activates the inactive rows that it
// violates. The next step pulls the rows to their bounds.
func (x *expand) restart(it *iterate, tol *tolerances) {
	it.snapToBounds()
	x.degenerate = 0
	for k := it.n; k < len(it.side); k++ {
		if side := tol.violatedSide(it, k, 1); it.side[k] == qp.Free && side != qp.Free {
			it.activate(k, side)
		}
	}
}

// oversteps reports whether an inactive constraint is too far past a bound.
func oversteps(it *iterate, tol *tolerances) bool {
	for k, side := range it.side {
		share := rowOverstep
		if k < it.n {
			share = variableOverstep
		}
		if side == qp.Free && tol.violatedSide(it, k, share) != qp.Free {
			return true
		}
	}
	return false
}
