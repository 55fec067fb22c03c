// Package csr builds compressed-row matrices from dense rows and from products,
// and applies one together with its transpose.
package csr

import (
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// FromRows returns the nonzeros of a dense matrix.
func FromRows[Row ~[]float64](rows []Row, cols int) *nlp.Sparse {
	a := new(nlp.Sparse)
	Zero(a, len(rows), cols)
	for i, row := range rows {
		setNext(a, i, row)
	}
	return a
}

// Count returns the number of entries that a stores. Nil has none.
func Count(a *nlp.Sparse) int {
	if a == nil {
		return 0
	}
	return len(a.Val)
}

// Zero makes a a matrix without entries, reusing its storage.
func Zero(a *nlp.Sparse, rows, cols int) {
	*a = nlp.Sparse{Rows: rows, Cols: cols, Ptr: vec.Zeros(a.Ptr, rows+1), Ind: a.Ind[:0], Val: a.Val[:0]}
}

// Probe makes a the matrix whose transpose mulTrans applies, from its products
// with unit vectors. The workspace gives the size: unit has a zero for each row,
// and is left so, and row has an entry for each column.
func Probe(a *nlp.Sparse, mulTrans func(dst, w []float64), unit, row []float64) {
	Zero(a, len(unit), len(row))
	for i := range unit {
		unit[i] = 1
		mulTrans(row, unit)
		unit[i] = 0
		setNext(a, i, row)
	}
}

// setNext sets row i, which follows the last that was set.
func setNext(a *nlp.Sparse, i int, row []float64) {
	for j, v := range row {
		if v != 0 {
			a.Ind, a.Val = append(a.Ind, j), append(a.Val, v)
		}
	}
	a.Ptr[i+1] = len(a.Ind)
}

// MulBoth stores A·x in ax and Aᵀ·y in aty, in one pass if A has entries. With
// no rows, A may be nil.
func MulBoth(ax, aty []float64, op nlp.Matrix, x, y []float64) {
	if clear(aty); len(y) == 0 {
		return
	}
	a := nlp.EntriesOf(op)
	if a == nil {
		op.Mul(ax, x)
		op.MulTrans(aty, y)
		return
	}
	ax, aty = ax[:len(y)], aty[:len(x)]
	for i := mulShortRows(ax, aty, a, x, y, 0); i < len(y); i = mulShortRows(ax, aty, a, x, y, i+1) {
		cols, values := a.Row(i)
		kernel.Axpy(aty[cols[0]:], y[i], values)
		ax[i] = kernel.Dot(values, x[cols[0]:])
	}
}

// mulShortRows is MulBoth from row i up to a long one without gaps, which it returns. It
// calls nothing, so that its loops stay in registers.
func mulShortRows(ax, aty []float64, a *nlp.Sparse, x, y []float64, i int) int {
	const long = 16
	ind, val, k := a.Ind, a.Val[:len(a.Ind)], uint(a.Ptr[i])
	for aty = aty[:len(x)]; i < len(y); i++ {
		row, sum, yi := ind[:a.Ptr[i+1]], 0.0, y[i]
		if count := len(row) - int(k); count >= long && row[len(row)-1]-row[k] == count-1 {
			break
		}
		for val := val[:len(row)]; k < uint(len(row)); k++ {
			j, v := row[k], val[k]
			sum += v * x[j]
			aty[j] += v * yi
		}
		ax[i] = sum
	}
	return i
}
