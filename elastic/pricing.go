package elastic

import (
	"cmp"
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/qp"
)

// weakMultiplier is the multiple of the dual tolerance up to which a constraint is
// only weakly active. It errs on the side of searching for negative curvature.
const weakMultiplier = 10

// candidate is a constraint that may leave the working set.
type candidate struct {
	k      int
	side   qp.Side // where it was active
	excess float64 // its dual infeasibility
}

func worseFirst(a, b candidate) int { return cmp.Or(cmp.Compare(b.excess, a.excess), a.k-b.k) }

// pricing chooses the constraints that leave the working set.
type pricing struct {
	dropped  []candidate // those that left since the last step
	barred   []int       // those whose multiplier proved to be noise
	priced   bool        // some have left
	released int         // how many left last time, and stayed out
	blocked  int         // steps that were blocked since some last left
}

func (p *pricing) reset() { *p = pricing{dropped: p.dropped[:0], barred: p.barred[:0]} }

// dropWrongMultipliers releases the constraints whose multipliers are furthest
// out of range, and reports whether there were any.
func (p *pricing) dropWrongMultipliers(it *iterate, tol *tolerances, blocks blockRule) bool {
	threshold := tol.multiplier(it)
	p.dropped = p.dropped[:0]
	for k, side := range it.side {
		if excess := dualInfeasibility(it, k); excess > threshold && !slices.Contains(p.barred, k) {
			p.dropped = append(p.dropped, candidate{k, side, excess})
		}
	}
	wrong, size := p.dropped, 1
	if len(wrong) == 0 {
		return false
	}
	if blocks.many(len(wrong)) {
		size = min(p.batchSize(), len(wrong))
	}
	if size == 1 {
		wrong[0] = slices.MinFunc(wrong, worseFirst)
	} else {
		slices.SortFunc(wrong, worseFirst)
	}
	p.dropped, p.released, p.blocked, p.priced = wrong[:size], size, 0, true
	for _, c := range p.dropped {
		releaseByMultiplier(it, c.k)
	}
	return true
}

// batchSize returns how many constraints may leave together. It doubles while
// steps run free, and halves when they are blocked.
func (p *pricing) batchSize() int {
	if 2*p.blocked <= p.released {
		return max(2*p.released, 1)
	}
	return max(p.released/2, 1)
}

// dropWeak drops the active inequalities whose multipliers are zero, and reports
// whether there were any.
func (p *pricing) dropWeak(it *iterate, tol *tolerances) bool {
	zero := weakMultiplier * tol.dual(it)
	p.dropped = p.dropped[:0]
	for k, side := range it.side {
		if it.active(k) && !it.equality(k) && math.Abs(it.mult[k])*it.norm[k] <= zero {
			p.dropped = append(p.dropped, candidate{k: k, side: side})
			it.drop(k)
		}
	}
	return len(p.dropped) > 0
}

// outwardRate returns how fast d goes into the constraints that have just left,
// in sum. It is negative if d mostly moves away from them.
func (p *pricing) outwardRate(it *iterate, d *direction) float64 {
	sum := 0.0
	for _, c := range p.dropped {
		sum += float64(c.side) * d.rate[c.k] / it.norm[c.k]
	}
	return sum
}

// recallDropped takes back the constraints that have just left, if the new
// direction goes the wrong way through them, and reports whether any did. In
// exact arithmetic at least one goes the right way; if none does, the
// multipliers were noise, and the first is barred from leaving again.
func (p *pricing) recallDropped(it *iterate, tol *tolerances, d *direction) bool {
	before := len(p.dropped)
	kept := p.dropped[:0]
	for _, c := range p.dropped {
		outwards := float64(c.side) * d.rate[c.k]
		if it.relaxed[c.k] {
			outwards = -float64(it.side[c.k]) * d.rate[c.k]
		}
		if outwards <= tol.primal(it, c.k, c.side)/2 {
			kept = append(kept, c)
			continue
		}
		it.activate(c.k, c.side)
	}
	if len(kept) == 0 && before > 0 {
		p.barred = append(p.barred, p.dropped[0].k)
	}
	p.released -= before - len(kept)
	p.dropped = kept
	return len(kept) < before
}

// confirmDropped makes the latest drops final, because a step is being taken.
func (p *pricing) confirmDropped() { p.dropped = p.dropped[:0] }

// noteStep records a step. One that did more than refine the point on its working
// set gives new multipliers, so it lifts the bars.
func (p *pricing) noteStep(blocked, newMultipliers bool) {
	if blocked {
		p.blocked++
	}
	if newMultipliers {
		p.barred = p.barred[:0]
	}
}
