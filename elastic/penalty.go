package elastic

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// The first penalties: under ℓ1 in gradients, under ℓ2 in Hessian scales. They
	// are large enough that most problems need no raise.
	firstL1, firstL2 = 1e2, 1e3
	// penaltyGrowth is the factor by which a penalty rises. It is large, since each
	// raise costs a descent to a new minimiser.
	penaltyGrowth = 1e2
	// maxRaises bounds how often one row's penalty rises. Beyond that the
	// objective would be lost in rounding.
	maxRaises = 5
	// maxCover bounds the lift of coverMultipliers. Multipliers beyond it come
	// from rows that are as good as dependent.
	maxCover = 1e10
	// tolerable is the share of the caller's tolerance by which rows may stay
	// violated. The rest is left for rounding.
	tolerable = 0.99
)

// penalties chooses the weights ρ of the hard rows, and raises them at minimisers
// that still violate those rows.
type penalties struct {
	given         float64   // the caller's first penalty, or zero
	unit          float64   // otherwise, that of a row of norm one
	lastY         []float64 // the multipliers at the last such minimiser, if any
	lastViolation float64   // and the violation
}

// reset chooses the first penalties, like (4.77) in [Rose], but in the units of
// each row.
func (p *penalties) reset(it *iterate, tol *tolerances) {
	p.lastY, p.lastViolation = p.lastY[:0], math.Inf(1)
	p.unit = firstL2 * tol.hessianScale
	if it.relaxation == qp.L1 {
		gradient := kernel.MaxAbs(it.gradient) // here, or where a row is satisfied
		for k := it.n; k < len(it.rho); k++ {
			amount, _ := it.violation(k)
			gradient = max(gradient, it.hessianNorm*amount/it.norm[k])
		}
		p.unit = firstL1 * positive(gradient)
	}
	p.assign(it)
}

// coverMultipliers lifts the first ℓ1 penalties well above the multipliers of a
// consistent working set, which can be far larger than the gradient. Otherwise
// one blocked step would release all of its rows.
func (p *penalties) coverMultipliers(it *iterate) {
	if unit := firstL1 * largestMultiplier(it); it.relaxation == qp.L1 && unit > p.unit && unit < maxCover*p.unit {
		p.unit = unit
		p.assign(it)
	}
}

// assign gives every row its first penalty.
func (p *penalties) assign(it *iterate) {
	for k := it.n; k < len(it.rho); k++ {
		it.rho[k] = p.first(it, k)
	}
}

func (p *penalties) first(it *iterate, k int) float64 {
	switch {
	case it.soft(k):
		return it.data.Penalty[k-it.n]
	case p.given > 0:
		return p.given
	case it.relaxation == qp.L2:
		return p.unit / (it.norm[k] * it.norm[k])
	}
	return p.unit / it.norm[k]
}

// raise raises the penalties of the violated hard rows, and reports whether that
// was possible. A tolerable violation that has stopped falling is accepted instead.
func (p *penalties) raise(it *iterate, tol *tolerances, violation float64) bool {
	stuck := violation > p.lastViolation/2
	p.lastY, p.lastViolation = append(p.lastY[:0], it.mult[it.n:]...), violation
	if stuck && violation <= tolerable*tol.target {
		relaxBounds(it)
		return true
	}
	for k := it.n; k < len(it.side); k++ {
		if !it.relaxed[k] || it.soft(k) {
			continue
		}
		most := math.Pow(penaltyGrowth, maxRaises) / 2
		if it.rho[k] > most*p.first(it, k) {
			return false
		}
		it.rho[k] *= penaltyGrowth
		if it.quadratic(k) {
			it.activate(k, it.side[k]) // ℓ2 is not exact, so try ρ = ∞
		} else {
			it.relax(k, it.side[k])
		}
	}
	return true
}

// relaxBounds moves the bounds of the violated hard rows out to the point, which
// is within the tolerance. The multipliers then no longer depend on the penalties.
func relaxBounds(it *iterate) {
	for k := it.n; k < len(it.side); k++ {
		if it.relaxed[k] && !it.soft(k) {
			it.lower[k], it.upper[k] = min(it.lower[k], it.value[k]), max(it.upper[k], it.value[k])
			it.drop(k)
		} else if it.active(k) {
			it.set(k, it.side[k], false, 0)
		}
	}
}
