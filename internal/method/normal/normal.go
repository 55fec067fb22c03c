// Package normal forms the matrix of the normal equations, σ·AᵀF²A, for a sparse A with
// factors F on its rows. A row whose factor is zero is skipped, so it may be undefined.
package normal

import (
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// The matrix may have minBudget entries, and fillBudget more for each of A's. One long
	// row would otherwise make it dense.
	minBudget, fillBudget = 1 << 22, 16
	// longRow is the length from which a row without gaps repays a vector kernel.
	longRow = 16
)

// Matrix keeps the analysis of A's pattern for as long as that stays the same. The zero
// value is ready to use.
type Matrix struct {
	ptr, ind []int // the pattern that was analysed
	fits     bool
	// Column j of A has the entries at places[start[j]:start[j+1]], in those rows.
	start, places, rows []int
	product             nlp.Sparse
	dense               []float64 // the row being summed; zero between rows
}

// Form returns both triangles of the matrix, which are valid until the next call, or nil if
// it would be far fuller than a.
func (h *Matrix) Form(a *nlp.Sparse, factors []float64, sigma float64) *nlp.Sparse {
	if !slices.Equal(a.Ptr, h.ptr) || !slices.Equal(a.Ind, h.ind) {
		h.ptr, h.ind = slices.Clone(a.Ptr), slices.Clone(a.Ind)
		h.indexColumns(a)
		h.fits = h.findPattern(a)
	}
	if !h.fits {
		return nil
	}
	for j := range a.Cols {
		for k := h.start[j]; k < h.start[j+1]; k++ {
			if i := h.rows[k]; factors[i] != 0 {
				h.addRow(a, i, sigma*factors[i]*factors[i]*a.Val[h.places[k]])
			}
		}
		cols, values := h.product.Row(j)
		for k, l := range cols {
			values[k], h.dense[l] = h.dense[l], 0
		}
	}
	return &h.product
}

// addRow adds c times row i of a to h.dense.
func (h *Matrix) addRow(a *nlp.Sparse, i int, c float64) {
	cols, values := a.Row(i)
	if vec.Gapless(cols, longRow) {
		kernel.Axpy(h.dense[cols[0]:], c, values)
		return
	}
	for k, l := range cols {
		h.dense[l] += c * values[k]
	}
}

func (h *Matrix) indexColumns(a *nlp.Sparse) {
	start := make([]int, a.Cols+2)
	for _, j := range a.Ind {
		start[j+2]++
	}
	for j := range a.Cols {
		start[j+2] += start[j+1]
	}
	h.start, h.places, h.rows = start, make([]int, len(a.Ind)), make([]int, len(a.Ind))
	for i := range a.Rows {
		for k := a.Ptr[i]; k < a.Ptr[i+1]; k++ {
			next := &start[a.Ind[k]+1]
			h.places[*next], h.rows[*next] = k, i
			*next++
		}
	}
}

// findPattern lays out the product, and reports whether it fits the budget.
func (h *Matrix) findPattern(a *nlp.Sparse) bool {
	n := a.Cols
	ptr, ind, seenIn := make([]int, n+1), []int(nil), make([]int, n)
	for j := range n {
		for _, i := range h.rows[h.start[j]:h.start[j+1]] {
			if len(ind)-ptr[j] == n {
				break
			}
			for _, l := range a.Ind[a.Ptr[i]:a.Ptr[i+1]] {
				if seenIn[l] <= j {
					seenIn[l], ind = j+1, append(ind, l)
				}
			}
		}
		if len(ind) > minBudget+fillBudget*len(a.Ind) {
			return false
		}
		slices.Sort(ind[ptr[j]:])
		ptr[j+1] = len(ind)
	}
	h.product, h.dense = nlp.Sparse{Rows: n, Cols: n, Ptr: ptr, Ind: ind, Val: make([]float64, len(ind))}, make([]float64, n)
	return true
}

// MulTrans stores Aᵀw in dst. If A has entries, rows whose weight is zero are skipped.
func MulTrans(dst []float64, a nlp.Matrix, w []float64) {
	a.MulTrans(dst, w)
	entries := nlp.EntriesOf(a)
	if entries == nil || kernel.Finite(dst) {
		return
	}
	clear(dst)
	for i, weight := range w {
		if cols, values := entries.Row(i); weight != 0 {
			for k, j := range cols {
				dst[j] += weight * values[k]
			}
		}
	}
}
