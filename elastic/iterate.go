package elastic

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/qp"
)

// iterate is a point of a problem, with its working set. Each constraint is
//
//   - inactive, if its side is Free;
//   - active, if it has a side and is not relaxed. A row may be active before it
//     has reached its bound, and steps then pull it there;
//   - relaxed: a row that violates the bound on its side, and is penalised for it.
type iterate struct {
	problem

	value    []float64 // x, then Ax
	mult     []float64 // z = ∇q − Aᵀy, which is a residual where x is free, then y
	gradient []float64 // ∇q
	rho      []float64 // each row's penalty
	storage  []float64 // of those four
	side     []qp.Side
	relaxed  []bool

	reduced bool // z is up to date
	settled int  // steps to the minimiser since the working set last changed
}

// reset moves to the origin, with no multipliers and an empty working set.
func (it *iterate) reset() {
	size := it.n + it.m
	it.storage = vec.Split(it.storage, size, &it.rho, &it.value, &it.mult, &it.gradient)
	it.gradient = it.gradient[:it.n]
	it.side, it.relaxed = vec.Zeros(it.side, size), vec.Zeros(it.relaxed, size)
}

// minimised reports whether the last step ended at the minimiser on the working set.
func (it *iterate) minimised() bool { return it.settled > 0 }

// residual is the change that brings an active or relaxed constraint to its bound.
func (it *iterate) residual(k int) float64 { return it.bound(k, it.side[k]) - it.value[k] }

// violation returns by how much constraint k is violated, and on which side.
func (it *iterate) violation(k int) (float64, qp.Side) {
	switch v := it.value[k]; {
	case v < it.lower[k]:
		return it.lower[k] - v, qp.Lower
	case v > it.upper[k]:
		return v - it.upper[k], qp.Upper
	}
	return 0, qp.Free
}

func (it *iterate) active(k int) bool { return it.side[k] != qp.Free && !it.relaxed[k] }

// inSystem reports whether k is a row of the KKT system.
func (it *iterate) inSystem(k int) bool {
	return k >= it.n && it.side[k] != qp.Free && (!it.relaxed[k] || it.quadratic(k))
}

// dualRegularisation is the entry of D that an ℓ2 penalty gives row k: its
// residual per unit of multiplier.
func (it *iterate) dualRegularisation(k int) float64 {
	if it.relaxed[k] && it.quadratic(k) {
		return 1 / it.rho[k]
	}
	return 0
}

// activate puts constraint k in the working set. A soft row with an ℓ2 penalty
// is never exactly on its bound, and is relaxed instead.
func (it *iterate) activate(k int, side qp.Side) {
	if it.equality(k) {
		side = qp.Lower
	}
	it.set(k, side, it.soft(k) && it.quadratic(k), it.mult[k])
}

// drop makes constraint k inactive.
func (it *iterate) drop(k int) { it.set(k, qp.Free, false, 0) }

// relax lets row k violate the bound on the given side.
func (it *iterate) relax(k int, side qp.Side) {
	y := it.mult[k]
	if !it.quadratic(k) {
		y = -float64(side) * it.rho[k]
	}
	it.set(k, side, true, y)
}

func (it *iterate) set(k int, side qp.Side, relaxed bool, y float64) {
	it.side[k], it.relaxed[k], it.settled = side, relaxed, 0
	if k >= it.n && it.mult[k] != y {
		it.mult[k], it.reduced = y, false
	}
}

// snapToBounds puts the fixed variables on their bounds and the others within.
func (it *iterate) snapToBounds() {
	for j, side := range it.side[:it.n] {
		if side == qp.Free {
			it.value[j] = vec.Clamp(it.value[j], it.lower[j], it.upper[j])
		} else {
			it.value[j] = it.bound(j, side)
		}
	}
	it.evaluate()
}

// evaluate computes the gradient and the rows at x. Taking them afresh costs no
// more products than updating them, and they cannot drift.
func (it *iterate) evaluate() {
	x := it.value[:it.n]
	it.reduced = false
	if kernel.MaxAbs(x) == 0 {
		copy(it.gradient, it.data.G)
		clear(it.value[it.n:])
		return
	}
	hessianProduct(it.gradient, &it.data, x)
	floats.Add(it.gradient, it.data.G)
	if it.m > 0 {
		it.data.A.Mul(it.value[it.n:], x)
	}
}

// reduce brings z up to date.
func (it *iterate) reduce() {
	if it.reduced {
		return
	}
	z := it.mult[:it.n]
	if it.m > 0 {
		it.data.A.MulTrans(z, it.mult[it.n:])
		floats.SubTo(z, it.gradient, z)
	} else {
		copy(z, it.gradient)
	}
	it.reduced = true
}

// objective returns q(x).
func (it *iterate) objective() float64 {
	x := it.value[:it.n]
	return (floats.Dot(x, it.gradient) + floats.Dot(x, it.data.G)) / 2
}

// merit returns the penalised objective: q(x) and the penalties for all violations.
func (it *iterate) merit() float64 {
	sum := it.objective()
	for k := it.n; k < len(it.value); k++ {
		amount, _ := it.violation(k)
		if it.quadratic(k) {
			amount *= amount / 2
		}
		sum += it.rho[k] * amount
	}
	return sum
}

// hardViolation is the primal residual of [nlp.Residuals].
func (it *iterate) hardViolation() float64 {
	worst := 0.0
	for k := it.n; k < len(it.value); k++ {
		if amount, side := it.violation(k); amount > 0 && !it.soft(k) {
			worst = max(worst, amount/max(1, math.Abs(it.bound(k, side))))
		}
	}
	return worst
}

// hasSlack reports whether any hard row is still relaxed.
func (it *iterate) hasSlack() bool {
	for k := it.n; k < len(it.side); k++ {
		if it.relaxed[k] && !it.soft(k) {
			return true
		}
	}
	return false
}
