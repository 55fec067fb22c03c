package elastic

import (
	"math"

	"github.com/sqpkit/sqpkit/qp"
)

// startLeniency is the factor on the dual tolerance for a start. An earlier solve
// may have ended in other units, or with multipliers that were noise to it.
const startLeniency = 1e3

// warmStart copies what start has to offer into an iterate that has been reset.
func warmStart(it *iterate, start *qp.Point) {
	if start == nil {
		return
	}
	n := it.n
	copy(it.value, start.X)
	copy(it.mult[n:], start.Y)
	copy(it.side, start.Working.X)
	copy(it.side[n:], start.Working.C)
	if len(start.Working.C) > 0 {
		// A soft equality that the working set leaves out stays out.
		for k := n; k < n+it.m; k++ {
			it.relaxed[k] = it.side[k] == qp.Free
		}
	}
}

// fitToBounds drops the infinite bounds from the working set, adds the fixed
// variables, and moves x within its bounds.
func fitToBounds(it *iterate) {
	for k, side := range it.side {
		if side != qp.Free && math.IsInf(it.bound(k, side), 0) {
			it.side[k] = qp.Free
		}
	}
	for j := range it.n {
		if it.equality(j) {
			it.side[j] = qp.Lower
		}
	}
	it.snapToBounds()
	it.settled = 0
}

// placeRows gives each row its first state. Unless activateViolated is set, a
// violated hard row outside the working set stays inactive for now, since the
// first step may well satisfy it.
func placeRows(it *iterate, tol *tolerances, activateViolated bool) {
	for k := it.n; k < len(it.side); k++ {
		outside := it.relaxed[k] && it.soft(k) && !it.quadratic(k)
		violated := tol.violatedSide(it, k, 1)
		if outside && violated == qp.Free {
			violated = saturatedSide(it, tol, k)
		}
		switch {
		case outside && violated != qp.Free:
			it.relax(k, violated)
		case it.equality(k):
			it.activate(k, qp.Lower)
		case it.side[k] != qp.Free && !outside:
			it.activate(k, it.side[k])
		case violated != qp.Free && activateViolated:
			it.activate(k, violated)
		case violated != qp.Free && it.soft(k):
			it.relax(k, violated)
		default:
			it.drop(k)
		}
	}
}

// saturatedSide returns the bound on which row k lies with its whole ℓ1 penalty
// as multiplier, or Free. Such a row is relaxed, though it is not violated.
func saturatedSide(it *iterate, tol *tolerances, k int) qp.Side {
	side := qp.Side(-math.Copysign(1, it.mult[k]))
	gap := math.Abs(it.bound(k, side) - it.value[k])
	if math.Abs(it.mult[k]) == it.rho[k] && !math.IsInf(gap, 0) && gap <= tol.primal(it, k, side) {
		return side
	}
	return qp.Free
}

// relaxViolated makes the point feasible for the relaxed problem, by relaxing
// the inactive rows that it violates. Under ℓ2 the active ones are relaxed too.
func relaxViolated(it *iterate, tol *tolerances) {
	for k := it.n; k < len(it.side); k++ {
		_, side := it.violation(k)
		switch {
		case it.relaxed[k] && it.quadratic(k) && it.equality(k):
		case it.active(k) && !it.quadratic(k):
		case tol.violatedSide(it, k, 1) != qp.Free:
			if !it.relaxed[k] || it.side[k] != side {
				it.relax(k, side)
			}
		case it.relaxed[k] && (!it.soft(k) || side != it.side[k] && saturatedSide(it, tol, k) != it.side[k]):
			it.drop(k)
		}
	}
}

// startsSolved reports whether the start, whose z must be up to date, is a solution
// to lenient tolerances. At a degenerate one, rounding error in the first step
// could lead away from it. The origin never counts, since it gives no scale.
func startsSolved(it *iterate, tol tolerances) bool {
	tol.leniency = startLeniency
	if tol.xNorm == 0 || stationarity(it) > tol.dual(it) {
		return false
	}
	for k, side := range it.side {
		if it.inSystem(k) && math.Abs(it.residual(k)-it.dualRegularisation(k)*it.mult[k]) > tol.primal(it, k, side) {
			return false
		}
	}
	primal, dual := countInfeasibilities(it, &tol, tol.multiplier(it))
	return primal+dual == 0
}
