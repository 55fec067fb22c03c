package ldl

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// scaling is an equilibrated copy S·A·S of a matrix, in which entries can be
// compared with each other and with rounding errors. S holds powers of two, so
// it adds no error of its own.
type scaling struct {
	Matrix
	s       []float64
	largest []float64
}

// equilibrate makes the largest entry of each row about 1. The rows are scaled
// first and last: their units are arbitrary, and must not leak into H.
//
// That leaves a choice. By default a variable is scaled by its entries in the
// rows, and a small diagonal stays small. With byDiagonal it is scaled by its
// diagonal, however small, and its rows shrink to match.
func (e *scaling) equilibrate(a *Matrix, byDiagonal bool) {
	n := a.Len()
	e.s, e.largest = vec.Resize(e.s, n), vec.Resize(e.largest, n)
	vec.Fill(e.s, 1)
	if byDiagonal {
		e.scaleDiagonals(a)
	}
	e.scaleRows(a)
	e.scaleVariables(a)
	if e.scaleRows(a); !byDiagonal {
		e.balance(a)
	}

	e.Matrix = Matrix{a.Ptr, a.Ind, vec.Resize(e.Val, len(a.Val)), vec.Resize(e.Diag, n), a.Positive, vec.Resize(e.Floor, n), a.Label}
	for i, s := range e.s {
		e.Diag[i], e.Floor[i] = a.Diag[i]*s*s, a.Floor[i]*s*s
		for p := a.Ptr[i]; p < a.Ptr[i+1]; p++ {
			e.Val[p] = a.Val[p] * s * e.s[a.Ind[p]]
		}
	}
}

// reciprocal returns a power of two within a factor 2 of 1/x, or 1 if x has no
// usable size.
func reciprocal(x float64) float64 {
	if !(x > 0x1p-500 && x < 0x1p500) {
		return 1
	}
	return math.Float64frombits((2046 - math.Float64bits(x)>>52) << 52)
}

// scaleRows normalises each row, and leaves in largest the largest entry that
// each variable has in a row.
func (e *scaling) scaleRows(a *Matrix) {
	clear(e.largest)
	for i := a.Positive; i < a.Len(); i++ {
		cols, values := a.row(i)
		size := math.Sqrt(math.Abs(a.Diag[i]))
		for k, j := range cols {
			size = larger(size, values[k]*e.s[j])
		}
		s := reciprocal(size)
		e.s[i] = s
		for k, j := range cols {
			e.largest[j] = larger(e.largest[j], values[k]*s)
		}
	}
}

// larger returns the larger of x and |y|. It is faster than max, which must
// look out for NaNs and signed zeros.
func larger(x, y float64) float64 {
	return math.Float64frombits(max(math.Float64bits(x), math.Float64bits(y)&^(1<<63)))
}

// scaleDiagonals makes each variable's diagonal about 1, unless its other
// entries in H are larger.
func (e *scaling) scaleDiagonals(a *Matrix) {
	clear(e.largest)
	e.measureHessian(a)
	for j, size := range e.largest[:a.Positive] {
		e.s[j] = reciprocal(math.Sqrt(size))
	}
}

// measureHessian raises largest to the entries of the scaled H.
func (e *scaling) measureHessian(a *Matrix) {
	s, largest := e.s[:a.Positive], e.largest[:a.Positive]
	for i, si := range s {
		size := larger(largest[i], a.Diag[i]*si*si)
		for p := a.Ptr[i]; p < a.Ptr[i+1]; p++ {
			j := a.Ind[p]
			v := a.Val[p] * si * s[j]
			size, largest[j] = larger(size, v), larger(largest[j], v)
		}
		largest[i] = size
	}
}

// scaleVariables normalises each variable by its diagonal and its entries in
// the rows, then shrinks it if an entry of H is still large.
func (e *scaling) scaleVariables(a *Matrix) {
	s, largest := e.s[:a.Positive], e.largest[:a.Positive]
	for j := range s {
		size := larger(largest[j], math.Sqrt(math.Abs(a.Diag[j]))) * s[j]
		r := reciprocal(size)
		s[j], largest[j] = s[j]*r, size*r
	}
	if a.Ptr[a.Positive] == 0 {
		return
	}
	e.measureHessian(a)
	for j := range s {
		s[j] *= reciprocal(math.Sqrt(largest[j]))
	}
}

// balance scales all variables one way and all rows the other, which leaves A
// as it is and sets the size of H.
//
// With many degrees of freedom most variables must be pivots on their own, and
// H is lifted to 1. With few, a small H favours pivots on A, which avoids
// squaring its condition number; but not so small as to pass for rounding error.
func (e *scaling) balance(a *Matrix) {
	const fewFreedoms, smallHessian = 32, 1e-3
	clear(e.largest)
	e.measureHessian(a)
	h, target := kernel.MaxAbs(e.largest), smallHessian
	if freedoms := 2*a.Positive - a.Len(); freedoms > fewFreedoms {
		target = 1
	}
	target = max(h, target)
	lift := reciprocal(math.Sqrt(2 * h / target))
	for i := range e.s {
		if i < a.Positive {
			e.s[i] *= lift
		} else {
			e.s[i] /= lift
		}
	}
}
