package kernel

import "math"

// Columns is the leading columns of a unit lower triangular matrix L, without
// the diagonal. Column k has the values Val[Ptr[k]:Ptr[k+1]] in the rows
// Ind[Ptr[k]:Ptr[k+1]].
//
// Unlike the dense kernels, its methods trust their arguments: an index out of
// range is not always caught.
type Columns struct {
	Ptr, Ind []int32
	Val      []float64
}

// Forward applies L⁻¹ to x, skipping the columns where x is zero.
func (c *Columns) Forward(x []float64) { best.forward(x, c.Ptr, c.Ind, c.Val) }

// Backward applies L⁻ᵀ·S to x, where S scales the leading entries.
func (c *Columns) Backward(x, scale []float64) { best.backward(x, c.Ptr, c.Ind, c.Val, scale) }

// Eliminate turns columns of a symmetric matrix into those of L, from the
// column first on, and their pivots into inverses. Each column's outer product is
// subtracted from all: its diagonal at Ind, and its lower triangle, by rows, at
// the places that targets names in turn. Val and pivots are parts of all.
//
// It stops at the end of pivots, or at one that is not beyond its entry of
// least, on the same side of zero. It returns that column and the unused targets.
func (c *Columns) Eliminate(first int, all, pivots, least []float64, targets []int32) (int, []int32) {
	columns, updates := best.eliminate(all, pivots[first:], least[first:len(pivots)], c.Ptr[first:len(pivots)+1], c.Ind, c.Val, targets)
	return first + columns, targets[updates:]
}

// Gather stores x[ind[k]] in each dst[k]. It trusts the indices.
func Gather(dst, x []float64, ind []int32) { best.gather(dst[:len(ind):len(dst)], x, ind) }

// Scatter stores each x[k] in dst[ind[k]]. It trusts the indices.
func Scatter(dst, x []float64, ind []int32) { best.scatter(dst, x[:len(ind):len(x)], ind) }

func gatherGo(dst, x []float64, ind []int32) {
	for k, i := range ind {
		dst[k] = x[i]
	}
}

func scatterGo(dst, x []float64, ind []int32) {
	for k, i := range ind {
		dst[i] = x[k]
	}
}

func forwardGo(x []float64, ptr, ind []int32, val []float64) {
	for k, end := range ptr[1:] {
		if y := x[k]; y != 0 {
			for p := ptr[k]; p < end; p++ {
				x[ind[p]] -= val[p] * y
			}
		}
	}
}

func backwardGo(x []float64, ptr, ind []int32, val, scale []float64) {
	for k := len(ptr) - 2; k >= 0; k-- {
		y := x[k] * scale[k]
		for p := ptr[k+1] - 1; p >= ptr[k]; p-- {
			y -= val[p] * x[ind[p]]
		}
		x[k] = y
	}
}

func eliminateGo(all, pivots, least []float64, ptr, ind []int32, val []float64, targets []int32) (columns, updates int) {
	for k, d := range pivots {
		if !(math.Copysign(1, least[k])*d > math.Abs(least[k])) {
			return k, updates
		}
		inverse := 1 / d
		pivots[k] = inverse
		column := val[ptr[k]:ptr[k+1]]
		for p, i := range ind[ptr[k]:ptr[k+1]] {
			v := column[p]
			column[p] *= inverse
			all[i] -= v * column[p]
			for q, at := range targets[updates:][:p] {
				all[at] -= v * column[q]
			}
			updates += p
		}
	}
	return len(pivots), updates
}
