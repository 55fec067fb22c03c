package kktsolve

import (
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/csr"
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// denseModel is a [System] as the dense back ends see it: equilibrated,
// compacted, and with a slack u for each row with D > 0, so that
//
//	Ap + √D·u = s,   u + √D·w = 0
//
// and every row is hard. Its columns are the free variables and the slacks.
type denseModel struct {
	n       int
	h, a    *nlp.Sparse
	ownH    nlp.Sparse // storage for operators without entries
	ownA    nlp.Sparse
	sigma   []float64
	scale   []float64 // of each variable
	weight  []float64 // the largest entry in each row of the scaled H + Σ
	columns []int     // j for variable j, n+i for the slack of row i
	place   []int     // the inverse of columns, or absent
	full    []float64 // workspace of length n
}

const absent = -1

// load takes the matrices of k, and leaves the model without columns.
func (q *denseModel) load(k *System) {
	n, m := k.Dims()
	q.n, q.full = n, vec.Zeros(q.full, n)
	if q.h = nlp.EntriesOf(k.H); q.h == nil {
		var row func(dst, v []float64)
		if k.H != nil {
			row = k.H.Mul
		}
		q.h = q.probe(&q.ownH, n, row)
	}
	if q.a = nlp.EntriesOf(k.A); q.a == nil {
		var row func(dst, v []float64)
		if m > 0 {
			row = k.A.MulTrans
		}
		q.a = q.probe(&q.ownA, m, row)
	}
	q.place = vec.Resize(q.place, n+m)
}

// probe fills dst with the images of the unit vectors under mul, one to a row.
// A nil mul stands for zero.
func (q *denseModel) probe(dst *nlp.Sparse, rows int, mul func(dst, v []float64)) *nlp.Sparse {
	if mul == nil {
		csr.Zero(dst, rows, q.n)
		return dst
	}
	q.weight = vec.Zeros(q.weight, rows)
	csr.Probe(dst, mul, q.weight, q.full)
	return dst
}

// flatCurvature is the least diagonal entry that equilibration raises to one.
// Going further would move so much ill-conditioning into A as to hide its rank.
const flatCurvature = 1e-8

// equilibrate scales the variables so that H + Σ has a unit diagonal
// where it can. Barrier terms of any size are then
// harmless. The rows need no scaling: orthogonal transformations ignore it.
func (q *denseModel) equilibrate(sigma []float64) {
	q.sigma = append(q.sigma[:0], sigma...)
	q.scale, q.weight = vec.Resize(q.scale, q.n), vec.Resize(q.weight, q.n)
	for j := range q.scale {
		q.scale[j] = 1 / math.Sqrt(max(math.Abs(entryAt(q.h, j, j))+sigma[j], flatCurvature))
	}
	q.weigh()
}

// weigh sets the weights from the scales.
func (q *denseModel) weigh() {
	for j, d := range q.scale {
		largest := q.sigma[j] * d
		cols, values := q.h.Row(j)
		for t, col := range cols {
			if v := math.Abs(values[t]) * q.scale[col]; v > largest {
				largest = v
			}
		}
		q.weight[j] = largest * d
	}
}

// entryAt returns a's entry in row i and column j.
func entryAt(a *nlp.Sparse, i, j int) float64 {
	cols, values := a.Row(i)
	if len(cols) == a.Cols {
		return values[j]
	}
	if t, found := slices.BinarySearch(cols, j); found {
		return values[t]
	}
	return 0
}

// gather stores row i of a, scaled, in the model's columns.
func (q *denseModel) gather(dst []float64, a *nlp.Sparse, i int, factor float64) {
	clear(dst)
	cols, values := a.Row(i)
	for t, j := range cols {
		if c := q.place[j]; c != absent {
			dst[c] = values[t] * q.scale[j] * factor
		}
	}
}

// Mul multiplies by the model's Hessian.
func (q *denseModel) Mul(dst, v []float64) {
	clear(q.full)
	for c, j := range q.columns {
		if j < q.n {
			q.full[j] = v[c] * q.scale[j]
		}
	}
	for c, j := range q.columns {
		if j < q.n {
			dst[c] = (rowDot(q.h, j, q.full) + q.sigma[j]*q.full[j]) * q.scale[j]
		} else {
			dst[c] = v[c]
		}
	}
}

// Noise bounds the rounding error in the curvature along v: that of the
// products, and the square of the error in v itself.
func (q *denseModel) Noise(v []float64) float64 {
	const relative, absolute = 2e-15, 1e-23
	sum := 0.0
	for c, j := range q.columns {
		weight := 1.0
		if j < q.n {
			weight = q.weight[j]
		}
		sum += v[c] * v[c] * (relative*weight + absolute)
	}
	return sum
}

// rowDot returns the product of row i of a with x.
func rowDot(a *nlp.Sparse, i int, x []float64) float64 {
	cols, values := a.Row(i)
	if len(cols) == len(x) {
		return kernel.Dot(values, x)
	}
	values = values[:len(cols)]
	sum := 0.0
	for t, j := range cols {
		sum += values[t] * x[j]
	}
	return sum
}
