package levmar

import "math"

const (
	// Extrapolation begins below nearOffset, if a step leaves more than slowRate of it.
	nearOffset, slowRate = 0.1, 0.05
	// maxExtrapolation is the longest, in moves.
	maxExtrapolation = 10
)

// history remembers the last move. Where the residuals stay large, Gauss–Newton steps
// converge only linearly; two of them in a row show the rate along the slowest direction.
type history struct {
	offset         float64   // before the move; zero if there was none
	move, undamped []float64 // in the variables' units and order
}

func (h *history) record(m *model, q, undamped []float64) {
	h.offset = m.offset()
	for k, j := range m.perm {
		unit := m.unit(k)
		h.move[j], h.undamped[j] = q[k]*unit, undamped[k]*unit
	}
}

// extrapolate stores in q the step of Anderson's acceleration [And65], if convergence is slow. It goes
// to the point along the last move whose Gauss–Newton step is shortest, and takes that step.
func (h *history) extrapolate(q []float64, m *model, undamped, scratch []float64) bool {
	if offset := m.offset(); h.offset == 0 || h.offset > nearOffset || offset < slowRate*h.offset || m.rank < m.n {
		return false
	}
	for k, j := range m.perm {
		q[k] = undamped[k] - h.undamped[j]/m.unit(k)
	}
	clear(scratch)
	m.addProduct(scratch, q)
	share := -dot(scratch, m.c) / dot(scratch, scratch)
	for k, j := range m.perm {
		q[k] = undamped[k] - share*(q[k]+h.move[j]/m.unit(k))
	}
	return math.Abs(share) <= maxExtrapolation
}
