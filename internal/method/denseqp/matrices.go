package denseqp

import (
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/matvec"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// matrices is what depends on H, Diagonal and A alone.
type matrices struct {
	n, m   int
	stride int // n, padded for the kernels

	h        *nlp.Sparse // the problem's own, or probed; read only during set-up
	probed   nlp.Sparse
	a        nlp.Sparse // a copy
	hPacked  matvec.Matrix
	aPacked  matvec.Matrix
	diagonal []float64 // the problem's Diagonal; may be empty

	curvature  []float64 // the diagonal of H + Diagonal
	shift      []float64 // Δ; empty if K inverts H itself
	directions []float64 // row i is Kcᵢ, so that the first n rows are K
	length     []float64 // ‖cᵢ‖ in the norm of K, which is √Γᵢᵢ
	perLength  []float64 // its reciprocal

	every   []int // 0, 1, …, n−1
	zero    []float64
	rows    []int // scratch for the arguments of matvec.Combine
	weights []float64
}

// direction returns Kcᵢ.
func (d *matrices) direction(i int) []float64 { return d.directions[i*d.stride:][:d.stride] }

// addInverse stores base + Kv in dst, which has the padded length.
func (d *matrices) addInverse(dst, base, v []float64) {
	matvec.Combine(dst, base, d.directions, d.stride, d.every, v)
}

// along returns cᵢᵀv.
func (d *matrices) along(i int, v []float64) (sum float64) {
	if i < d.n {
		return v[i]
	}
	cols, values := d.a.Row(i - d.n)
	if vec.Gapless(cols, long/2) {
		return kernel.Dot(values, v[cols[0]:])
	}
	values = values[:len(cols)]
	for k, j := range cols {
		sum += values[k] * v[j]
	}
	return sum
}

// addNormal adds weight·cᵢ to dst.
func (d *matrices) addNormal(dst []float64, weight float64, i int) {
	if i < d.n {
		dst[i] += weight
		return
	}
	cols, values := d.a.Row(i - d.n)
	if vec.Gapless(cols, long/2) {
		kernel.Axpy(dst[cols[0]:], weight, values)
		return
	}
	values = values[:len(cols)]
	for k, j := range cols {
		dst[j] += weight * values[k]
	}
}

// hessianProduct stores (H + Diagonal)·v in dst, which has room for whole panels.
func (d *matrices) hessianProduct(dst, v []float64) {
	d.hPacked.Mul(dst, v)
	for j, s := range d.diagonal {
		dst[j] += s * v[j]
	}
}
