package ldl

import "math"

// negligible is the size, relative to the entries around it, of a number that
// may be nothing but rounding error.
const negligible = 0x1p-43

// tinyPivot is the least magnitude whose inverse is far from overflow.
const tinyPivot = 0x1p-500

// sign returns the sign of node v's pivot in a quasi-definite matrix.
func (a *Matrix) sign(v int32) float64 {
	if int(v) < a.Positive {
		return 1
	}
	return -1
}

// leastPivot returns what a static pivot must exceed, with its sign. With a
// floor, the true pivot is above that; without, it must stand clear of the
// rounding error in its diagonal entry.
func leastPivot(diagonal, floor float64, isRow bool) float64 {
	least := floor/2 + tinyPivot
	if floor == 0 {
		least += negligible * math.Abs(diagonal)
	}
	if isRow {
		return -least
	}
	return least
}

// perturbPivot replaces a static pivot that cancellation has ruined, which is
// routine near the end of an interior-point method: typically the floor was
// added to a huge term that has since cancelled. Refinement shows whether the
// replacement was good enough.
//
// Without rows the factorisation is Cholesky's, which is stable, so a clearly
// negative pivot proves a negative eigenvalue.
func (a *Matrix) perturbPivot(v int32, d float64) (float64, error) {
	switch {
	case a.Positive == a.Len() && d < -negligible*math.Abs(a.Diag[v]):
		return 0, ErrNegative
	case a.Floor[v] > 2*tinyPivot && d-d == 0:
		return a.sign(v) * max(math.Abs(d), a.Floor[v]), nil
	}
	return 0, ErrPivot
}
