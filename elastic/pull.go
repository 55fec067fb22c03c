package elastic

import "github.com/sqpkit/sqpkit/qp"

// overcharge is what it costs to pull held row k to its limit, beyond the
// penalty that this saves. While it is nowhere positive, the direction is one of
// descent for the penalised objective.
func (e *method) overcharge(k int) float64 {
	return (e.mult[k] + e.dy[k-e.n] - e.price(k)) * e.residual(k)
}

// releaseOverpriced releases pulled rows whose multiplier passes their penalty.
func (e *method) releaseOverpriced(share float64) bool {
	return e.pulling && e.releasePulled(share, e.overcharge)
}

// releaseInconsistent releases pulled rows that keep the others from their limits.
func (e *method) releaseInconsistent(share float64) bool {
	return e.releasePulled(share, func(k int) float64 { return e.rhs[k] * e.residual(k) / (e.norm[k] * e.norm[k]) })
}

// releasePulled stops pulling the rows whose score is at least the given share of
// the highest, and reports whether any score was positive. Rows are not pulled
// again until a minimiser is reached, so this ends.
func (e *method) releasePulled(share float64, score func(k int) float64) bool {
	scores, highest := e.solution, 0.0
	for k := e.n; k < len(e.side); k++ {
		scores[k] = 0
		if e.held(k) && e.significant(k, e.residual(k)) {
			scores[k] = score(k)
			highest = max(highest, scores[k])
		}
	}
	for k := e.n; k < len(e.side); k++ {
		if scores[k] <= 0 || scores[k] < share*highest {
			continue
		}
		e.watchdog.releases++
		if _, side := e.violation(k); side != qp.Free {
			e.relax(k, side)
		} else {
			e.drop(k)
		}
	}
	return highest > 0
}
