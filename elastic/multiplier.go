package elastic

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/qp"
)

// stationarity returns the largest entry of z at a free variable.
func stationarity(it *iterate) float64 {
	worst := 0.0
	for j, side := range it.side[:it.n] {
		if z := math.Abs(it.mult[j]); side == qp.Free && z > worst {
			worst = z
		}
	}
	return worst
}

// largestMultiplier returns the size of y, for rows of norm one.
func largestMultiplier(it *iterate) float64 {
	largest := 0.0
	for k := it.n; k < len(it.mult); k++ {
		if y := math.Abs(it.mult[k]) * it.norm[k]; y > largest {
			largest = y
		}
	}
	return largest
}

// multiplierRange returns the multipliers that are dual feasible for an active
// constraint, or for one relaxed under ℓ2.
func multiplierRange(it *iterate, k int) (lo, hi float64) {
	most := math.Inf(1)
	if it.soft(k) && !it.quadratic(k) {
		most = it.rho[k]
	}
	switch {
	case it.equality(k):
		return -most, most
	case it.side[k] == qp.Lower:
		return 0, most
	}
	return -most, 0
}

// dualInfeasibility returns by how much constraint k's multiplier is out of its
// range, as a rate of descent per unit of distance.
func dualInfeasibility(it *iterate, k int) float64 {
	if it.side[k] == qp.Free || it.relaxed[k] && !it.quadratic(k) {
		return 0
	}
	lo, hi := multiplierRange(it, k)
	return math.Abs((it.mult[k] - vec.Clamp(it.mult[k], lo, hi)) * it.norm[k])
}

// releaseByMultiplier lets constraint k go the way that its multiplier points:
// into the feasible side, or past the bound if the penalty is the cheaper.
func releaseByMultiplier(it *iterate, k int) {
	switch lo, hi := multiplierRange(it, k); {
	case hi > 0 && it.mult[k] > hi:
		it.relax(k, qp.Lower)
	case lo < 0 && it.mult[k] < lo:
		it.relax(k, qp.Upper)
	default:
		it.drop(k)
	}
}
