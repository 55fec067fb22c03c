package elastic

import "github.com/sqpkit/sqpkit/qp"

// shareDecay divides the share of releasePulled at each new try, so that more rows
// go each time. A solve for each of thousands would take too long.
const shareDecay = 4

// pulled reports whether row k is active, but has yet to reach its bound.
func pulled(it *iterate, tol *tolerances, k int) bool {
	return it.active(k) && tol.significant(it, k, it.residual(k))
}

// pullCost is the cost of pulling row k to its bound, less the penalty that this
// saves. It is positive if the multiplier is above the penalty. While it is nowhere
// positive, d is a direction of descent for the penalised objective.
func pullCost(it *iterate, d *direction, k int) float64 {
	amount, side := it.violation(k)
	if !it.quadratic(k) {
		amount = 1
	}
	ifRelaxed := -float64(side) * it.rho[k] * amount // the multiplier that it would have
	return (it.mult[k] + d.dy[k-it.n] - ifRelaxed) * it.residual(k)
}

// releaseAbovePenalty releases pulled rows whose multiplier is above their penalty.
func releaseAbovePenalty(it *iterate, tol *tolerances, d *direction, share float64) (released int, again bool) {
	return releasePulled(it, tol, share, func(k int) float64 { return pullCost(it, d, k) })
}

// releaseInconsistent releases pulled rows that keep the others from their bounds.
func releaseInconsistent(it *iterate, tol *tolerances, d *direction, share float64) (released int, again bool) {
	return releasePulled(it, tol, share, func(k int) float64 {
		return d.shortfall[k-it.n] * it.residual(k) / (it.norm[k] * it.norm[k])
	})
}

// releasePulled stops pulling the rows whose score is at least the given share of
// the highest. It returns their number, and whether any score was positive, so that
// the direction must be found again. A row's score may depend on that row alone.
// Rows are not pulled again until a minimiser is reached, so this ends.
func releasePulled(it *iterate, tol *tolerances, share float64, score func(k int) float64) (released int, again bool) {
	highest := 0.0
	for k := it.n; k < len(it.side); k++ {
		if pulled(it, tol, k) {
			highest = max(highest, score(k))
		}
	}
	if highest == 0 {
		return 0, false
	}
	for k := it.n; k < len(it.side); k++ {
		if !pulled(it, tol, k) {
			continue
		}
		if s := score(k); s <= 0 || s < share*highest {
			continue
		}
		released++
		if _, side := it.violation(k); side != qp.Free {
			it.relax(k, side)
		} else {
			it.drop(k)
		}
	}
	return released, highest > 0
}
