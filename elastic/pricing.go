package elastic

import (
	"cmp"
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/qp"
)

// few is the number of wrong multipliers or violated limits up to which the
// working set changes by one constraint at a time.
const few = 3

// many reports whether so many changes are to be made as a block.
func (e *method) many(changes int) bool { return changes > few || changes > 1 && e.aggressive }

// candidate is a constraint whose multiplier is out of its range.
type candidate struct {
	k      int
	side   qp.Side // where it was held
	excess float64
}

// pricing chooses the constraints that leave the working set.
type pricing struct {
	dropped  []candidate // those that left since the last step
	barred   []int       // those whose multiplier proved to be noise
	priced   bool        // some have left
	released int         // how many left last time, and stayed out
	blocked  int         // steps that were blocked since some last left
}

func (e *method) resetPricing() {
	e.dropped, e.barred, e.released, e.blocked = e.dropped[:0], e.barred[:0], 0, 0
	e.extend, e.priced = false, false
}

// multiplierTolerance is how far a multiplier may be out of its range at a
// solution. It is only as good as the stationarity of the point.
func (e *method) multiplierTolerance() float64 { return max(e.dualTolerance(), 100*e.stationarity()) }

// excess returns by how much constraint k's multiplier is out of its range, as
// a rate of descent per unit of distance.
func (e *method) excess(k int) float64 {
	if e.side[k] == qp.Free || e.relaxed[k] && !e.quadratic(k) {
		return 0
	}
	lo, hi := e.multiplierRange(k)
	return (e.mult[k] - vec.Clamp(e.mult[k], lo, hi)) * e.norm[k]
}

// dropWrongMultipliers releases the constraints whose multipliers are furthest
// out of range, and reports whether there were any. The batch grows while steps
// run free and shrinks when they are blocked.
func (e *method) dropWrongMultipliers() bool {
	threshold := e.multiplierTolerance()
	wrong := e.dropped[:0]
	for k, side := range e.side {
		if excess := math.Abs(e.excess(k)); excess > threshold && !slices.Contains(e.barred, k) {
			wrong = append(wrong, candidate{k, side, excess})
		}
	}
	if e.dropped = wrong; len(wrong) == 0 {
		return false
	}
	e.priced = true
	size := e.released / 2
	if 2*e.blocked <= e.released {
		size = 2 * e.released
	}
	size = min(max(size, 1), len(wrong))
	if !e.many(len(wrong)) {
		size = 1
	}
	if size == 1 {
		wrong[0] = slices.MinFunc(wrong, worseFirst)
	} else {
		slices.SortFunc(wrong, worseFirst)
	}
	e.dropped, e.released, e.blocked, e.extend = wrong[:size], size, 0, false
	for _, c := range e.dropped {
		e.releaseByMultiplier(c.k)
	}
	return true
}

func worseFirst(a, b candidate) int { return cmp.Or(cmp.Compare(b.excess, a.excess), a.k-b.k) }

// releaseByMultiplier lets constraint k go the way that its multiplier points:
// into the feasible side, or past the limit if the penalty is the cheaper.
func (e *method) releaseByMultiplier(k int) {
	switch lo, hi := e.multiplierRange(k); {
	case hi > 0 && e.mult[k] > hi:
		e.relax(k, qp.Lower)
	case lo < 0 && e.mult[k] < lo:
		e.relax(k, qp.Upper)
	default:
		e.drop(k)
	}
}

// recallDropped takes back the constraints that have just left, if the new
// direction goes the wrong way through them, and reports whether any did. In
// exact arithmetic at least one goes the right way; if none does, the
// multipliers were noise, and they are barred from leaving again.
func (e *method) recallDropped() bool {
	before := len(e.dropped)
	kept := e.dropped[:0]
	for _, c := range e.dropped {
		outwards := float64(c.side) * e.rate[c.k]
		if e.relaxed[c.k] {
			outwards = -float64(e.side[c.k]) * e.rate[c.k]
		}
		if outwards <= e.tolerance(c.k, c.side)/2 {
			kept = append(kept, c)
			continue
		}
		e.hold(c.k, c.side)
	}
	if len(kept) == 0 && before > 0 {
		e.barred = append(e.barred, e.dropped[0].k)
	}
	e.released -= before - len(kept)
	e.dropped = kept
	return len(kept) < before
}
