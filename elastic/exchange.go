package elastic

import (
	"context"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// few is the number of primal and dual infeasibilities up to which the working
	// set changes by one constraint at a time. So few updates of the factors are
	// cheap, and single changes always descend.
	few = 3
	// patience is the number of exchanges in a row that may fail to lower the number
	// of infeasibilities, which does not fall monotonically even on the way to zero.
	patience = 3
)

// blockRule says when the working set changes in blocks.
type blockRule struct{ aggressive bool }

// many reports whether so many changes are to be made as a block.
func (b blockRule) many(changes int) bool { return changes > few || changes > 1 && b.aggressive }

// blockExchange is the primal-dual active-set method, which opens a solve. It takes
// full steps to the minimisers of equality QPs, whatever bounds they pass.
type blockExchange struct {
	fallback checkpoint // where the main loop starts if the exchanges fail
}

// run corrects all the infeasibilities at once and takes another full step, for as
// long as their number falls. It starts after a full step that left the given
// number, and reports whether none is left. If some are, the fallback has the best
// working set, provided that it halved them.
func (b *blockExchange) run(ctx context.Context, it *iterate, tol *tolerances, kkt *kktSystem, d *direction, log *progress, first int) bool {
	reg := kkt.reg
	for count, fewest, failures := first, first, 0; failures <= patience; {
		log.count(it, "exchange", 1, kkt.reg.shift(tol))
		if count == 0 {
			return true
		}
		correctInfeasibilities(it, tol)
		if failures == 0 && fewest <= first/2 {
			b.fallback.save(it)
		}
		if log.interrupted(ctx) != nlp.Unsolved {
			break
		}
		err := kkt.findDirection(d, it, tol, request{})
		if err != nil || !endsAtMinimiser(d, it, tol, &kkt.reg) {
			break // the main loop meets any error that matters again
		}
		primal, dual := takeFullStep(it, tol, d)
		count = primal + dual
		failures++
		if count < fewest {
			fewest, failures = count, 0
		}
	}
	kkt.reg = reg // the main loop can do without what discarded sets needed
	return false
}

// endsAtMinimiser reports whether the unit step along d solves the equality QP.
func endsAtMinimiser(d *direction, it *iterate, tol *tolerances, reg *regularisation) bool {
	return !d.inconsistent && !reg.convexified() && !d.runsAway(it, tol, 1)
}

// takeFullStep takes that step, and counts the infeasibilities at its end.
func takeFullStep(it *iterate, tol *tolerances, d *direction) (primal, dual int) {
	d.move(it, tol, 1)
	it.evaluate()
	it.reduce()
	it.settled = 1
	return countInfeasibilities(it, tol, tol.dual(it))
}

// countInfeasibilities counts the constraints that have crossed a bound, and those
// whose multipliers are out of range by more than the threshold.
func countInfeasibilities(it *iterate, tol *tolerances, threshold float64) (primal, dual int) {
	for k := range it.side {
		if tol.crossedSide(it, k) != qp.Free {
			primal++
		} else if dualInfeasibility(it, k) > threshold {
			dual++
		}
	}
	return primal, dual
}

// correctInfeasibilities activates the first kind, and releases the second.
func correctInfeasibilities(it *iterate, tol *tolerances) {
	threshold := tol.dual(it)
	for k := range it.side {
		if side := tol.crossedSide(it, k); side != qp.Free {
			it.activate(k, side)
		} else if dualInfeasibility(it, k) > threshold {
			releaseByMultiplier(it, k)
		}
	}
	it.snapToBounds()
	tol.xNorm = kernel.MaxAbs(it.value[:it.n])
}
