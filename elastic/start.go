package elastic

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/qp"
)

// startFrom takes what a warm start has to offer.
func (e *method) startFrom(start *qp.Point) {
	if start == nil {
		start = new(qp.Point)
	}
	n := e.n
	copy(e.value, start.X)
	copy(e.mult[n:], start.Y)
	copy(e.side, start.Working.X)
	copy(e.side[n:], start.Working.C)
	if len(start.Working.C) > 0 {
		// A soft equality that the working set leaves out stays out.
		for k := n; k < n+e.m; k++ {
			e.relaxed[k] = e.side[k] == qp.Free
		}
	}
}

// begin is algorithm 9 of the thesis: it makes the point and the working set
// fit the limits, and chooses the penalties.
func (e *method) begin() {
	n := e.n
	for k, side := range e.side {
		if side != qp.Free && math.IsInf(e.limit(k, side), 0) {
			e.side[k] = qp.Free
		}
	}
	for j := range n {
		if e.equality(j) {
			e.side[j] = qp.Lower
		}
	}
	e.snapToBounds()
	e.iterations, e.settled, e.falseStarts = 0, 0, 0
	e.expand, e.ray = expand{}, e.ray[:0]
	e.resetTolerances()
	e.resetPricing()
	e.resetPenalties()
	for k := n; k < n+e.m; k++ {
		e.placeRow(k)
	}
}

// placeRow gives row k its first state. A violated hard row outside the working
// set stays inactive for now, since the first step may well satisfy it.
func (e *method) placeRow(k int) {
	outside := e.relaxed[k] && e.soft(k) && !e.quadratic(k)
	violated := e.violatedSide(k, 1)
	if outside && violated == qp.Free {
		violated = e.payingSide(k)
	}
	switch {
	case outside && violated != qp.Free:
		e.relax(k, violated)
	case e.equality(k):
		e.hold(k, qp.Lower)
	case e.side[k] != qp.Free && !outside:
		e.hold(k, e.side[k])
	case violated != qp.Free && e.feasibleMode:
		e.hold(k, violated)
	case violated != qp.Free && e.soft(k):
		e.relax(k, violated)
	default:
		e.drop(k)
	}
}

// payingSide returns the limit on which row k lies with its whole ℓ1 penalty as
// multiplier, or Free. Such a row is relaxed, though it is not violated.
func (e *method) payingSide(k int) qp.Side {
	side := qp.Side(-math.Copysign(1, e.mult[k]))
	gap := math.Abs(e.limit(k, side) - e.value[k])
	if math.Abs(e.mult[k]) == e.rho[k] && !math.IsInf(gap, 0) && gap <= e.tolerance(k, side) {
		return side
	}
	return qp.Free
}

// relaxViolated makes the point feasible for the relaxed problem, by relaxing
// the inactive rows that it violates. Under ℓ2 the held ones are relaxed too.
func (e *method) relaxViolated() {
	for k := e.n; k < len(e.side); k++ {
		_, side := e.violation(k)
		switch {
		case e.relaxed[k] && e.quadratic(k) && e.equality(k):
		case e.held(k) && !e.quadratic(k):
		case e.violatedSide(k, 1) != qp.Free:
			if !e.relaxed[k] || e.side[k] != side {
				e.relax(k, side)
			}
		case e.relaxed[k] && (!e.soft(k) || side != e.side[k] && e.payingSide(k) != e.side[k]):
			e.drop(k)
		}
	}
}

// snapToBounds puts the fixed variables on their bounds and the others within.
func (e *method) snapToBounds() {
	for j, side := range e.side[:e.n] {
		if side == qp.Free {
			e.value[j] = vec.Clamp(e.value[j], e.lower[j], e.upper[j])
		} else {
			e.value[j] = e.limit(j, side)
		}
	}
	e.evaluate()
}

// startLeniency is the factor on the dual tolerance for a start.
const startLeniency = 1e3

// startsSolved reports whether the start is a solution to the tolerances. At a
// degenerate one, rounding error in the first step could lead away from it. The
// origin gives no scale by which to tell, and never is.
//
// It is lenient, since an earlier solve may have ended in other units, or with
// multipliers that it could not tell from noise.
func (e *method) startsSolved() bool {
	if e.length == 0 {
		return false
	}
	defer func() { e.leniency = 1 }()
	e.leniency = startLeniency
	e.reduce()
	if e.stationarity() > e.dualTolerance() {
		return false
	}
	for k, side := range e.side {
		if e.inSystem(k) && math.Abs(e.residual(k)-e.compliance(k)*e.mult[k]) > e.tolerance(k, side) {
			return false
		}
	}
	violated, wrong := e.countMistakes(e.multiplierTolerance())
	return violated+wrong == 0
}
