package ldl

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
)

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

// pivotRule judges the static pivots of a matrix.
type pivotRule struct {
	a        *Matrix
	unsigned bool // whether a pivot may have either sign
}

// A variable's unsigned pivot is taken for zero up to zeroPivot, and is then replaced by
// standInPivot. Refinement recovers from that change sooner than from the growth that a
// smaller one would cause. Both suit a matrix with entries of about 1.
const (
	zeroPivot    = 1e-14
	standInPivot = 1e-5
)

// least returns what node v's pivot should exceed, with the sign that it should have.
func (r pivotRule) least(v int32) float64 {
	a := r.a
	if r.unsigned && !a.isRow(v) {
		return zeroPivot
	}
	return a.sign(v) * leastPivot(a.Diag[v], a.Floor[v])
}

// bound stores in dst the least of each of the nodes, whose diagonal entries are given, and
// counts the negative ones.
func (r pivotRule) bound(dst, diagonal []float64, nodes []int32) (negative int) {
	kernel.Gather(dst, r.a.Floor, nodes)
	dst, diagonal = dst[:len(nodes)], diagonal[:len(nodes)]
	lastVariable := int32(r.a.Positive) - 1
	for k, v := range nodes {
		isRow := uint32(lastVariable-v) >> 31 // without a branch, since the kinds alternate at random
		least := leastPivot(diagonal[k], dst[k])
		if r.unsigned && isRow == 0 {
			least = zeroPivot
		}
		dst[k], negative = math.Float64frombits(math.Float64bits(least)|uint64(isRow)<<63), negative+int(isRow)
	}
	return negative
}

// replace returns the pivot to use for a d that does not exceed its least.
func (r pivotRule) replace(v int32, d float64) (float64, error) {
	switch {
	case !r.unsigned:
	case d-d != 0:
		return 0, ErrPivot
	case math.Abs(d) > math.Abs(r.least(v)):
		return d, nil
	case !r.a.isRow(v):
		return standInPivot, nil
	}
	return r.a.perturbPivot(v, d)
}

// isNegative returns 1 or 0.
func isNegative(x float64) int { return int(math.Float64bits(x) >> 63) }

// leastPivot returns what a static pivot must exceed in magnitude. With a
// floor, the true pivot is above that; without, it must stand clear of the
// rounding error in its diagonal entry.
func leastPivot(diagonal, floor float64) float64 {
	if floor > 0 {
		return floor/2 + tinyPivot
	}
	return negligible*math.Abs(diagonal) + tinyPivot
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
