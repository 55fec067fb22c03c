package elastic

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/qp"
)

// iterate is a point with its working set. Bounds and rows are numbered
// together as constraints: k < n is variable k, and k = n+i is row i. Each is
//
//   - inactive, if its side is Free;
//   - held, if it has a side and is not relaxed. A row may be held before it
//     has reached its limit, and steps then pull it there;
//   - relaxed: a row that violates the limit on its side, and pays for it.
type iterate struct {
	problem    qp.Problem
	relaxation qp.Norm
	n, m       int

	lower, upper []float64
	norm         []float64 // of each constraint's gradient
	rho          []float64 // each row's penalty

	value    []float64 // x, then Ax
	mult     []float64 // z = ∇q − Aᵀy, which is a residual where x is free, then y
	gradient []float64 // ∇q
	side     []qp.Side
	relaxed  []bool

	reduced bool // z is up to date
	settled int  // steps to the minimiser since the working set last changed
}

// minimised reports whether the last step ended at the minimiser on the working set.
func (it *iterate) minimised() bool { return it.settled > 0 }

func (it *iterate) limit(k int, side qp.Side) float64 {
	if side == qp.Upper {
		return it.upper[k]
	}
	return it.lower[k]
}

// residual is the change that brings a held or relaxed constraint to its limit.
func (it *iterate) residual(k int) float64 { return it.limit(k, it.side[k]) - it.value[k] }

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

func (it *iterate) equality(k int) bool { return it.lower[k] == it.upper[k] }

func (it *iterate) held(k int) bool { return it.side[k] != qp.Free && !it.relaxed[k] }

// inSystem reports whether k is a row of the KKT system.
func (it *iterate) inSystem(k int) bool {
	return k >= it.n && it.side[k] != qp.Free && (!it.relaxed[k] || it.quadratic(k))
}

// soft reports whether the problem itself lets constraint k be violated.
func (it *iterate) soft(k int) bool {
	return it.problem.Penalty != nil && k >= it.n && it.problem.Penalty[k-it.n] <= math.MaxFloat64
}

// quadratic reports whether row k, when relaxed, pays by the square.
func (it *iterate) quadratic(k int) bool {
	if it.soft(k) {
		return it.problem.Norm == qp.L2
	}
	return it.relaxation == qp.L2
}

// compliance is the residual of row k per unit of multiplier: its entry of D.
func (it *iterate) compliance(k int) float64 {
	if it.relaxed[k] && it.quadratic(k) {
		return 1 / it.rho[k]
	}
	return 0
}

// price is the multiplier that row k would have here if it were not held.
func (it *iterate) price(k int) float64 {
	amount, side := it.violation(k)
	if !it.quadratic(k) {
		amount = 1
	}
	return -float64(side) * it.rho[k] * amount
}

// multiplierRange returns the multipliers at which a held constraint, or a
// quadratically relaxed one, is right to stay as it is.
func (it *iterate) multiplierRange(k int) (lo, hi float64) {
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

// hold puts constraint k in the working set. A quadratically soft row is never
// held exactly, and is relaxed instead.
func (it *iterate) hold(k int, side qp.Side) {
	if it.equality(k) {
		side = qp.Lower
	}
	it.set(k, side, it.soft(k) && it.quadratic(k), it.mult[k])
}

// drop makes constraint k inactive.
func (it *iterate) drop(k int) { it.set(k, qp.Free, false, 0) }

// relax lets row k violate the limit on the given side.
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

// curve stores the product of v and the Hessian, with its diagonal, in dst.
func (it *iterate) curve(dst, v []float64) {
	if h := it.problem.H; h != nil {
		h.Mul(dst, v)
	} else {
		clear(dst)
	}
	for j, d := range it.problem.Diagonal {
		dst[j] += d * v[j]
	}
}

// evaluate computes the gradient and the rows at x. Taking them afresh costs no
// more products than updating them, and they cannot drift.
func (it *iterate) evaluate() {
	x := it.value[:it.n]
	it.reduced = false
	if kernel.MaxAbs(x) == 0 {
		copy(it.gradient, it.problem.G)
		clear(it.value[it.n:])
		return
	}
	it.curve(it.gradient, x)
	floats.Add(it.gradient, it.problem.G)
	if it.m > 0 {
		it.problem.A.Mul(it.value[it.n:], x)
	}
}

// reduce brings z up to date.
func (it *iterate) reduce() {
	if it.reduced {
		return
	}
	z := it.mult[:it.n]
	if it.m > 0 {
		it.problem.A.MulTrans(z, it.mult[it.n:])
		floats.SubTo(z, it.gradient, z)
	} else {
		copy(z, it.gradient)
	}
	it.reduced = true
}

// largestMultiplier returns the size of y, for rows of norm one.
func (it *iterate) largestMultiplier() float64 {
	largest := 0.0
	for k := it.n; k < len(it.mult); k++ {
		if y := math.Abs(it.mult[k]) * it.norm[k]; y > largest {
			largest = y
		}
	}
	return largest
}

// objective returns q(x).
func (it *iterate) objective() float64 {
	x := it.value[:it.n]
	return (floats.Dot(x, it.gradient) + floats.Dot(x, it.problem.G)) / 2
}

// merit returns q(x) and the charges for all violations.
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
			worst = max(worst, amount/max(1, math.Abs(it.limit(k, side))))
		}
	}
	return worst
}
