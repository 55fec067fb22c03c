// Package densefactor keeps the factors of the dense KKT solvers up to date while
// variables and rows come and go, at O(n²) a change.
//
// For a Hessian H and rows A, the rows of Y and Z form a basis with
//
//	AYᵀ = L,   AZᵀ = 0,   ZHZᵀ = CCᵀ,
//
// where L and C are lower triangular. In the null-space method the basis is
// orthonormal. In the range-space method it is conjugate, which is to say
// orthonormal in the inner product of H, and then C = I and YHZᵀ = 0. Rotating
// the basis preserves either property, so the two methods share their updates.
package densefactor

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// Basis holds Y, Z, L and C. The zero value must be Reset before use.
type Basis struct {
	y, z, l, c matrix
	ny, nz     int
	// covered counts the leading rows of Z that C accounts for. Changes leave
	// the others to Cover, so that they may pass through indefinite systems.
	covered   int
	conjugate bool
	size      []float64 // the largest norm that each row of L has had
	u, v      []float64 // workspace
}

// Reset empties b and makes room for the given number of variables.
func (b *Basis) Reset(capacity int, conjugate bool) {
	b.ny, b.nz, b.covered, b.conjugate = 0, 0, 0, conjugate
	b.y.reserve(capacity)
	b.z.reserve(capacity)
	b.l.reserve(capacity)
	if !conjugate {
		b.c.reserve(capacity)
	}
	b.size, b.u, b.v = vec.Resize(b.size, capacity), vec.Resize(b.u, capacity), vec.Resize(b.v, capacity)
}

// Conjugate reports whether b is the range-space method's basis.
func (b *Basis) Conjugate() bool { return b.conjugate }

// Spare returns the number of variables that can still be added.
func (b *Basis) Spare() int { return b.z.stride - b.dim() }

func (b *Basis) dim() int { return b.ny + b.nz }

// Independence returns the sine of the angle between row k and the span of
// the rows before it.
func (b *Basis) Independence(k int) float64 { return math.Abs(*b.l.at(k, k)) / b.size[k] }

// AddRow appends the row a. It reports false, and changes nothing, if a is
// exactly a combination of the other rows.
func (b *Basis) AddRow(a []float64) bool {
	za := b.v[:b.nz]
	b.z.mul(za, a)
	if vec.NormInf(za) == 0 {
		return false
	}
	row := b.l.row(b.ny, b.ny+1)
	b.y.mul(row[:b.ny], a)
	row[b.ny] = b.concentrate(za)
	b.size[b.ny] = math.Sqrt(kernel.Dot(row, row))
	copy(b.y.row(b.ny, len(a)), b.z.row(b.nz-1, len(a)))
	b.ny++
	b.nz--
	return true
}

// DropRow removes row k. The later rows move up.
func (b *Basis) DropRow(k int) {
	n := b.dim()
	b.ny--
	copy(b.size[k:b.ny], b.size[k+1:])
	for i := k; i < b.ny; i++ {
		copy(b.l.row(i, i+2), b.l.row(i+1, i+2))
	}
	// Rotate away the superdiagonal, which leaves A orthogonal to Y's last row.
	for j := k; j < b.ny; j++ {
		g, _ := givens(*b.l.at(j, j), *b.l.at(j, j+1))
		for i := j; i < b.ny; i++ {
			g.apply(b.l.at(i, j), b.l.at(i, j+1))
		}
		g.applyAll(b.y.row(j, n), b.y.row(j+1, n))
	}
	copy(b.z.row(b.nz, n), b.y.row(b.ny, n))
	b.nz++
}

// Fix removes variable j, and the last variable takes its place. It reports
// false, and changes nothing, if the rows would become exactly dependent.
func (b *Basis) Fix(j int) bool {
	n, zj := b.dim(), b.v[:b.nz]
	for k := range zj {
		zj[k] = *b.z.at(k, j)
	}
	if vec.NormInf(zj) == 0 {
		return false
	}
	b.concentrate(zj)
	b.nz--

	// Rotate Y's share of the variable into the departing direction too, whose
	// product with A builds up in t.
	leaving, t := b.z.row(b.nz, n), b.v[:b.ny]
	clear(t)
	for k := b.ny - 1; k >= 0; k-- {
		g, _ := givens(leaving[j], *b.y.at(k, j))
		if g.s == 0 {
			continue
		}
		g.applyAll(leaving, b.y.row(k, n))
		for i := k; i < b.ny; i++ {
			g.apply(&t[i], b.l.at(i, k))
		}
	}
	for k := range b.ny {
		*b.y.at(k, j) = *b.y.at(k, n-1)
	}
	for k := range b.nz {
		*b.z.at(k, j) = *b.z.at(k, n-1)
	}
	return true
}

// Free appends a variable with the column a of A, which it overwrites. A
// conjugate basis also needs its column h of H, ending with the diagonal
// entry; it reports false, and is spoilt, unless H stays safely definite.
func (b *Basis) Free(a, h []float64) bool {
	n := b.dim() + 1
	for k := range b.ny {
		*b.y.at(k, n-1) = 0
	}
	for k := range b.nz {
		*b.z.at(k, n-1) = 0
	}
	entering := b.z.row(b.nz, n)
	clear(entering)
	entering[n-1] = 1
	if b.conjugate && !b.makeConjugate(entering, a, h) {
		return false
	}
	// Rotate the direction's product with A into L.
	for k := range a {
		if a[k] == 0 {
			continue
		}
		g, norm := givens(*b.l.at(k, k), a[k])
		b.size[k] = max(b.size[k], norm)
		for i := k; i < b.ny; i++ {
			g.apply(b.l.at(i, k), &a[i])
		}
		g.applyAll(b.y.row(k, n), entering)
	}
	b.nz++
	return true
}

// minConjugatePivot is the least Cholesky pivot of an equilibrated H that the
// range-space method accepts. Its error grows with the condition of H itself,
// however benign the whole system is.
const minConjugatePivot = 1e-7

// makeConjugate is a Gram–Schmidt step, in H's inner product, on the unit
// vector e of the last variable. It keeps a equal to Ae.
func (b *Basis) makeConjugate(e, a, h []float64) bool {
	last := len(e) - 1
	pivot := h[last]
	if vec.NormInf(h[:last]) > 0 {
		cy, cz := b.u[:b.ny], b.v[:b.nz]
		kernel.ScaleTo(h[:last], -1, h[:last])
		b.y.mul(cy, h[:last])
		b.z.mul(cz, h[:last])
		b.y.addMulTrans(e[:last], cy)
		b.z.addMulTrans(e[:last], cz)
		for i := range a {
			a[i] += kernel.Dot(b.l.row(i, i+1), cy[:i+1])
		}
		pivot -= kernel.Dot(cy, cy) + kernel.Dot(cz, cz)
	}
	if !(pivot > minConjugatePivot) {
		return false
	}
	factor := 1 / math.Sqrt(pivot)
	kernel.ScaleTo(e, factor, e)
	kernel.ScaleTo(a, factor, a)
	return true
}

// concentrate transforms Z so that a linear form, whose nonzero values on the
// rows of Z are v, vanishes on all but the last. It returns the value there,
// and leaves that row uncovered.
func (b *Basis) concentrate(v []float64) float64 {
	n := b.dim()
	if b.covered < b.nz && vec.NormInf(v[:b.covered]) == 0 {
		return b.reflect(v, b.covered)
	}
	for k := range b.covered - 1 {
		if v[k] == 0 {
			continue
		}
		var g rotation
		g, v[k+1] = givens(v[k+1], v[k])
		g.applyAll(b.z.row(k+1, n), b.z.row(k, n))
		b.rotateCholesky(k, g)
	}
	b.covered = max(b.covered-1, 0)
	return b.reflect(v, b.covered)
}

// reflect does concentrate's work on the rows of Z from first on, by one
// Householder reflection. Pivoting on the largest value keeps it accurate when
// the variables differ widely in scale, and leaves rows with value zero alone.
func (b *Basis) reflect(v []float64, first int) float64 {
	n, last := b.dim(), b.nz-1
	pivot, others := last, 0
	for k := first; k <= last; k++ {
		if v[k] != 0 {
			others++
		}
		if math.Abs(v[k]) > math.Abs(v[pivot]) {
			pivot = k
		}
	}
	if pivot != last {
		v[pivot], v[last] = v[last], v[pivot]
		sum := b.u[:n]
		copy(sum, b.z.row(pivot, n))
		copy(b.z.row(pivot, n), b.z.row(last, n))
		copy(b.z.row(last, n), sum)
	}
	if others <= 1 {
		return v[last]
	}
	largest, w := v[last], v[first:]
	kernel.ScaleTo(w, 1/largest, w)
	norm := math.Sqrt(kernel.Dot(w, w))
	v[last] += norm
	tail, sum := matrix{b.z.data[first*b.z.stride:], b.z.stride}, b.u[:n]
	clear(sum)
	tail.addMulTrans(sum, w)
	tau := -1 / (norm * v[last])
	for k, wk := range w {
		if wk != 0 {
			kernel.Axpy(tail.row(k, n), tau*wk, sum)
		}
	}
	return -norm * largest
}
