// Package smallmat multiplies small dense matrices, of a few to a few dozen rows.
// At those sizes packing and edge cases would cost more than the arithmetic, so
// the rows are padded to whole vectors and the kernels work in place. They use
// AVX2 where there is one, and plain Go elsewhere and under the build tag noasm.
package smallmat

import "github.com/sqpkit/sqpkit/internal/linalg/vec"

// Pad rounds n up to a whole number of vectors.
func Pad(n int) int { return (n + 3) &^ 3 }

// Matrix is stored by rows. The padding at the end of each row is zero.
type Matrix struct {
	Rows, Cols int
	Stride     int // at least Pad(Cols)
	Data       []float64
}

// New returns a zero matrix.
func New(rows, cols int) *Matrix {
	a := new(Matrix)
	a.Reset(rows, cols)
	return a
}

// Reset makes a a zero matrix, reusing its storage. It has spare rows up to
// Pad(rows), as [Matrix.MulAdd] needs.
func (a *Matrix) Reset(rows, cols int) {
	a.Rows, a.Cols, a.Stride = rows, cols, Pad(cols)
	a.Data = vec.Zeros(a.Data, Pad(rows)*a.Stride)
}

// At returns an entry.
func (a *Matrix) At(i, j int) float64 { return a.Data[i*a.Stride+j] }

// Set sets an entry.
func (a *Matrix) Set(i, j int, v float64) { a.Data[i*a.Stride+j] = v }

// Add adds v to an entry.
func (a *Matrix) Add(i, j int, v float64) { a.Data[i*a.Stride+j] += v }

// Row returns row i, sharing a's storage.
func (a *Matrix) Row(i int) []float64 { return a.Data[i*a.Stride:][:a.Cols] }

// Slice returns count rows from first on, sharing a's storage.
func (a *Matrix) Slice(first, count int) Matrix {
	return Matrix{count, a.Cols, a.Stride, a.Data[first*a.Stride:]}
}

// MulVec stores A·x in y. It is fastest if x is longer than a row by its padding;
// what x holds there must be finite.
func (a *Matrix) MulVec(y, x []float64) {
	if n := Pad(a.Cols); vectorised && len(x) >= n && a.Rows > 0 && n > 0 {
		_, _ = y[a.Rows-1], a.Data[(a.Rows-1)*a.Stride+n-1]
		mulVec(&y[0], &a.Data[0], a.Stride, &x[0], a.Rows, n)
		return
	}
	for i := range a.Rows {
		sum := 0.0
		for j, v := range a.Row(i) {
			sum += v * x[j]
		}
		y[i] = sum
	}
}

// AddTransMulVec adds Aᵀ·x to y. It is fastest if y is longer than a row by its
// padding, to which it may add zeros.
func (a *Matrix) AddTransMulVec(y, x []float64) {
	if n := Pad(a.Cols); vectorised && len(y) >= n && a.Rows > 0 && n > 0 {
		_, _ = x[a.Rows-1], a.Data[(a.Rows-1)*a.Stride+n-1]
		addTransMulVec(&y[0], &a.Data[0], a.Stride, &x[0], a.Rows, n)
		return
	}
	for i, xi := range x[:a.Rows] {
		for j, v := range a.Row(i) {
			y[j] += v * xi
		}
	}
}

// MulAdd adds L·R to the leading block of a. Both a and l have spare rows, and
// those of l are zero.
func (a *Matrix) MulAdd(l, r *Matrix) { a.mulAdd(l.Data, l.Stride, 1, l.Rows, r) }

// TransMulAdd adds Lᵀ·R to the leading block of a, which has spare rows.
func (a *Matrix) TransMulAdd(l, r *Matrix) { a.mulAdd(l.Data, 1, l.Stride, l.Cols, r) }

// mulAdd adds L·R to a, where L has m rows and the entries l[i*rowStep+p*colStep].
func (a *Matrix) mulAdd(l []float64, rowStep, colStep, m int, r *Matrix) {
	if m == 0 || r.Rows == 0 || r.Cols == 0 {
		return
	}
	if vectorised {
		m, n, k := Pad(m), Pad(r.Cols), r.Rows
		_, _, _ = a.Data[(m-1)*a.Stride+n-1], l[(m-1)*rowStep+(k-1)*colStep], r.Data[(k-1)*r.Stride+n-1]
		mulAdd(&a.Data[0], a.Stride, &l[0], rowStep, colStep, &r.Data[0], r.Stride, m, n, k, &a.Data[0], a.Stride, 0)
		return
	}
	for i := range m {
		row := a.Row(i)[:r.Cols]
		for p := range r.Rows {
			if factor := l[i*rowStep+p*colStep]; factor != 0 {
				for j, v := range r.Row(p) {
					row[j] += factor * v
				}
			}
		}
	}
}

// SetTransMul stores C + Lᵀ·R in the leading block of a. Both a and c have spare rows,
// and they may be the same. With a stride of zero, one row of c stands for all.
func (a *Matrix) SetTransMul(c, l, r *Matrix) { a.setTransMul(c, l, r, false) }

// SetLowerTransMul is [Matrix.SetTransMul] for a symmetric result of order l.Cols, at
// about half the cost. What it leaves above the diagonal is unspecified.
func (a *Matrix) SetLowerTransMul(c, l, r *Matrix) { a.setTransMul(c, l, r, true) }

func (a *Matrix) setTransMul(c, l, r *Matrix, lower bool) {
	m, n, k := Pad(l.Cols), Pad(r.Cols), r.Rows
	first, widen := n, 0
	if lower {
		n, first, widen = m, 4, 4
	}
	if vectorised && m > 0 && n > 0 && k > 0 {
		_, _, _, _ = a.Data[(m-1)*a.Stride+n-1], c.Data[(m-1)*c.Stride+n-1], l.Data[(k-1)*l.Stride+m-1], r.Data[(k-1)*r.Stride+n-1]
		mulAdd(&a.Data[0], a.Stride, &l.Data[0], 1, l.Stride, &r.Data[0], r.Stride, m, first, k, &c.Data[0], c.Stride, widen)
		return
	}
	for i := 0; i < l.Cols; i += 2 {
		width := first + i/4*widen
		upper, under := a.Data[i*a.Stride:][:width], a.Data[(i+1)*a.Stride:][:width]
		copy(upper, c.Data[i*c.Stride:])
		copy(under, c.Data[(i+1)*c.Stride:])
		addTwoRows(upper, under, l, i, r)
	}
}

// addTwoRows adds to two padded rows the products of R with columns i and i+1 of L.
// It keeps eight sums in registers.
func addTwoRows(upper, under []float64, l *Matrix, i int, r *Matrix) {
	for j := 0; j < len(upper); j += 4 {
		s, t := (*[4]float64)(upper[j:]), (*[4]float64)(under[j:])
		s0, s1, s2, s3, t0, t1, t2, t3 := s[0], s[1], s[2], s[3], t[0], t[1], t[2], t[3]
		for p := range r.Rows {
			f, v := (*[2]float64)(l.Data[p*l.Stride+i:]), (*[4]float64)(r.Data[p*r.Stride+j:])
			s0, s1, s2, s3 = s0+f[0]*v[0], s1+f[0]*v[1], s2+f[0]*v[2], s3+f[0]*v[3]
			t0, t1, t2, t3 = t0+f[1]*v[0], t1+f[1]*v[1], t2+f[1]*v[2], t3+f[1]*v[3]
		}
		*s, *t = [4]float64{s0, s1, s2, s3}, [4]float64{t0, t1, t2, t3}
	}
}
