package smallmat

import "math"

// MirrorLower copies the lower triangle of a square matrix to the upper one. It has spare
// rows, which may replace its padding.
func (a *Matrix) MirrorLower() { a.mirror(false) }

// MirrorUpper is [Matrix.MirrorLower] the other way.
func (a *Matrix) MirrorUpper() { a.mirror(true) }

func (a *Matrix) mirror(downwards bool) {
	if n := Pad(a.Rows); vectorised && n > 0 {
		_ = a.Data[(n-1)*a.Stride+n-1]
		mirror(&a.Data[0], a.Stride, n, downwards)
		return
	}
	for i := range a.Rows {
		for j, v := range a.Row(i)[:i] {
			if downwards {
				a.Set(i, j, a.At(j, i))
			} else {
				a.Set(j, i, v)
			}
		}
	}
}

// Cholesky stores in a's lower triangle the factor L of S = L·Lᵀ, with its diagonal inverted.
// S has a's order, and only its lower triangle is read; it may be a. The result is false
// unless each pivot is more than the share least of its diagonal entry.
func (a *Matrix) Cholesky(s *Matrix, least float64) bool {
	for i := range a.Rows {
		row, given := a.Data[i*a.Stride:][:i+1], s.Data[i*s.Stride:][:i+1]
		pivot := given[i]
		for j := range i {
			sum, above := given[j], a.Data[j*a.Stride:][:j+1]
			for p, v := range row[:j] {
				sum -= v * above[p]
			}
			sum *= above[j]
			row[j], pivot = sum, pivot-sum*sum
		}
		if !(pivot > least*given[i] && pivot > 0) {
			return false
		}
		row[i] = 1 / math.Sqrt(pivot)
	}
	return true
}

// SetInverseTrans stores L⁻ᵀ in a's upper triangle, for a factor l from [Matrix.Cholesky].
func (a *Matrix) SetInverseTrans(l *Matrix) {
	for i := range l.Rows {
		row := l.Data[i*l.Stride:][:i+1]
		for j := range i {
			sum, column := 0.0, a.Data[j*a.Stride:][j:i+1]
			for p, v := range row[j:i] {
				sum -= v * column[p]
			}
			column[i-j] = sum * row[i]
		}
		a.Set(i, i, row[i])
	}
}
