package schur

import (
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
)

// maxBorders bounds the order of the Schur complement.
const maxBorders = 128

// qr holds the factors QᵀS = R of the Schur complement. S is indefinite, and
// nearly singular between the two halves of an exchange, which orthogonal
// factors pass through without loss.
type qr struct {
	rows []qrRow // rows past the length are kept for reuse
}

// qrRow is a row of R and the same row of Qᵀ.
type qrRow struct{ r, q []float64 }

// solve stores S⁻¹b in dst. They do not overlap.
func (f *qr) solve(dst, b []float64) {
	for i, row := range slices.Backward(f.rows) {
		dst[i] = (kernel.Dot(row.q, b) - kernel.Dot(row.r[i+1:], dst[i+1:])) / row.r[i]
	}
}

// grow appends a row and column to S. The last entry of col is the diagonal.
func (f *qr) grow(col []float64) {
	s := len(f.rows)
	for i := range f.rows {
		row := &f.rows[i]
		row.r = append(row.r, kernel.Dot(row.q, col[:s]))
		row.q = append(row.q, 0)
	}
	f.rows = slices.Grow(f.rows, 1)[:s+1]
	last := &f.rows[s]
	if last.r == nil {
		*last = qrRow{make([]float64, maxBorders), make([]float64, maxBorders)}
	}
	last.r, last.q = append(last.r[:0], col...), last.q[:s+1]
	clear(last.q)
	last.q[s] = 1
	for i, row := range f.rows[:s] {
		rotate(row, *last, row.r[i], last.r[i], i)
		last.r[i] = 0
	}
}

// remove deletes row and column k of S.
func (f *qr) remove(k int) {
	// Once column k of Qᵀ is a unit vector, the first row stands for row k of S.
	for i := len(f.rows) - 1; i > 0; i-- {
		rotate(f.rows[i-1], f.rows[i], f.rows[i-1].q[k], f.rows[i].q[k], i-1)
	}
	spare, s := f.rows[0], len(f.rows)-1
	copy(f.rows, f.rows[1:])
	f.rows[s], f.rows = spare, f.rows[:s]
	for i, row := range f.rows {
		f.rows[i] = qrRow{slices.Delete(row.r, k, k+1), slices.Delete(row.q, k, k+1)}
	}
	for i := k; i+1 < s; i++ {
		rotate(f.rows[i], f.rows[i+1], f.rows[i].r[i], f.rows[i+1].r[i], i)
		f.rows[i+1].r[i] = 0
	}
}

// rotate applies to two rows the Givens rotation that takes (a, b) to (·, 0).
// Their parts in R are zero before the column from.
func rotate(u, v qrRow, a, b float64, from int) {
	if b == 0 {
		return
	}
	h := math.Hypot(a, b)
	kernel.Rot(u.r[from:], v.r[from:], a/h, b/h)
	kernel.Rot(u.q, v.q, a/h, b/h)
}
