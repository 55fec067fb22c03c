// Package matvec has the vector kernels of the dense active-set methods:
//
//	Matrix.Mul   y = Ax, for a matrix that is packed once
//	Combine      y = b + Σ wₖ·aₖ, over chosen rows aₖ
//	Invert       A ← A⁻¹, for a small positive definite A
//	Ordered      whether l ≤ u
//	Outside      the i at which l ≤ v ≤ u fails
//	Furthest     the i that maximises wᵢ·max(lᵢ − vᵢ, vᵢ − uᵢ)
//
// Vectors are padded to whole registers, and each kernel is one call with no
// set-up, so that it pays at a handful of variables. Each has an AVX2 form and a
// twin in Go.
package matvec

const (
	// Height is the number of rows in a panel.
	Height = 16
	// lanes is the number of values in a vector register.
	lanes = 4
)

// Pad rounds n up to a length that [Combine] takes.
func Pad(n int) int { return (n + lanes - 1) &^ (lanes - 1) }

// Trim rounds n down to such a length.
func Trim(n int) int { return n &^ (lanes - 1) }

// Combine stores base + Σ weights[k]·a[rows[k]·stride:] in dst, which may be
// base. The length of dst is one that [Pad] returns, and the caller sees to it
// that the rows lie within a.
func Combine(dst, base, a []float64, stride int, rows []int, weights []float64) {
	combine(dst, base[:len(dst)], a, stride, rows, weights[:len(rows)])
}

func combineGo(dst, base, a []float64, stride int, rows []int, weights []float64) {
	copy(dst, base)
	for k, i := range rows {
		w := weights[k]
		for j, v := range a[i*stride:][:len(dst)] {
			dst[j] += w * v
		}
	}
}

// Invert replaces the symmetric n×n matrix a by its inverse, and reports false,
// leaving a spoilt, unless it is positive definite. Its rows are Pad(n) apart,
// with zeros between, and n is at most [Height]. Only the upper triangle counts.
//
// It is Gauss–Jordan elimination in the form that keeps symmetry. To sweep pivot
// d = aⱼⱼ, take row j as t, with tⱼ = −1; clear row and column j; and subtract
// ttᵀ/d. The pivots are those of LDLᵀ, and n sweeps leave −A⁻¹. That is twice
// the arithmetic of inverting the factors, but in loops of one length.
func Invert(a []float64, n int) bool {
	if n > Height {
		panic("panel: the matrix is too large to invert")
	}
	return invert(a[:n*Pad(n)], n, Pad(n))
}

func invertGo(a []float64, n, stride int) bool {
	var t [Height]float64
	for j := range n {
		row := a[j*stride:][:n]
		if !(row[j] > 0) {
			return false
		}
		over := 1 / row[j]
		copy(t[:], row)
		t[j] = -1
		clear(row)
		for i, ti := range t[:n] {
			row = a[i*stride:][:n]
			row[j] = 0
			for k, tk := range t[:n] {
				row[k] -= ti * tk * over
			}
		}
	}
	for k, v := range a {
		a[k] = -v
	}
	return true
}
