package elastic

import "github.com/sqpkit/sqpkit/qp"

const (
	// expandSteps is the number of degenerate steps over which the working
	// tolerance grows from half of its value to all of it.
	expandSteps = 2000
	// maxCleanups bounds the calls of removeShifts that lead to more steps.
	maxCleanups = 6
)

// expand is the state of the EXPAND procedure (section 4.1.5 of the thesis). The
// limits give way a little more at each degenerate step, so that every step is
// positive and none can cycle.
type expand struct {
	degenerate int // steps since the point was last put on its limits
	cleanups   int
}

// expansion is the share of each tolerance that the ratio test may use.
func (e *method) expansion() float64 { return 0.5 + 0.5*float64(e.degenerate)/expandSteps }

// shifted reports whether degenerate steps have left x just past its limits.
func (e *method) shifted() bool { return e.degenerate > 0 }

// noteDegenerate records a step that went past the limit that blocked it.
func (e *method) noteDegenerate() {
	if e.degenerate++; e.degenerate == expandSteps {
		e.restartExpansion()
	}
}

// removeShifts undoes the small violations that the ratio test lets through, and
// reports whether another step is needed for that. If they come back, they are
// hiding a wrong working set, and the tolerance tightens to reveal it.
func (e *method) removeShifts() bool {
	if e.cleanups == maxCleanups || !e.shifted() && !e.oversteps() {
		return false
	}
	if e.cleanups++; e.cleanups > 1 {
		e.feasibility = max(e.feasibility/10, rounding)
	}
	e.restartExpansion()
	return true
}

// oversteps reports whether an inactive constraint is past a limit. Little is
// allowed a variable, since it will be moved back and its rows with it.
func (e *method) oversteps() bool {
	for k, side := range e.side {
		share := 2.0
		if k < e.n {
			share = 2e-3
		}
		if side == qp.Free && e.violatedSide(k, share) != qp.Free {
			return true
		}
	}
	return false
}

// restartExpansion puts x back on its bounds, and holds the inactive rows that it
// violates. The next step pulls the rows to their limits.
func (e *method) restartExpansion() {
	e.snapToBounds()
	e.degenerate, e.extend = 0, false
	for k := e.n; k < len(e.side); k++ {
		if side := e.violatedSide(k, 1); e.side[k] == qp.Free && side != qp.Free {
			e.hold(k, side)
		}
	}
}
