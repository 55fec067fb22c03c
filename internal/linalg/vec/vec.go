// Package vec has the small slice operations that the solvers share.
package vec

import (
	"cmp"
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
)

// long is the length from which a vector kernel is worth its call.
const long = 12

// Resize returns a slice of length n, reusing v's storage when it is large
// enough. The contents are unspecified.
func Resize[T any](v []T, n int) []T {
	if cap(v) < n {
		return make([]T, n)
	}
	return v[:n]
}

// Zeros is Resize with the result cleared.
func Zeros[T any](v []T, n int) []T {
	v = Resize(v, n)
	clear(v) // even if new: a page that is first read and then written faults twice
	return v
}

// Fill sets every entry of v to x.
func Fill[T any](v []T, x T) {
	for i := range v {
		v[i] = x
	}
}

// NormInf returns the largest magnitude in v, ignoring NaNs.
func NormInf(v []float64) float64 {
	if len(v) >= long {
		return kernel.MaxAbs(v)
	}
	norm := 0.0
	for _, x := range v {
		if a := math.Abs(x); a > norm {
			norm = a
		}
	}
	return norm
}

// Finite reports whether x is neither infinite nor NaN.
func Finite(x float64) bool { return x-x == 0 }

// FirstNonFinite returns the index of the first NaN or infinity in v, or -1.
func FirstNonFinite(v []float64) int {
	if len(v) >= long && kernel.Finite(v) {
		return -1
	}
	for i, x := range v {
		if x-x != 0 {
			return i
		}
	}
	return -1
}

// Clamp returns the point of [lo, hi] that is nearest to x.
func Clamp(x, lo, hi float64) float64 {
	if x < lo {
		return lo
	}
	if x > hi {
		return hi
	}
	return x
}

// Split gives each of the parts size zeros, all from one block. It returns the
// block, for which it reuses the storage of the one it is given.
func Split[T any](block []T, size int, parts ...*[]T) []T {
	block = Zeros(block, size*len(parts))
	for i, part := range parts {
		*part = block[i*size:][:size:size]
	}
	return block
}

// Gapless reports whether increasing indices form one run of at least the given
// length, which is positive. A sparse row is then a piece of a dense one.
func Gapless[T int | int32](indices []T, least int) bool {
	n := len(indices)
	return n >= least && int(indices[n-1]-indices[0]) == n-1
}

// Select returns a if the condition holds, and otherwise b. It compiles without a branch, which a
// condition that follows the data would mispredict.
func Select(condition bool, a, b float64) float64 {
	bits, other := math.Float64bits(b), math.Float64bits(a)
	if condition {
		bits = other
	}
	return math.Float64frombits(bits)
}

// Heaviest lists the indices of the nonzero weights, from the largest magnitude down.
func Heaviest(weights []float64) (indices []int) {
	for i, w := range weights {
		if math.Abs(w) > 0 {
			indices = append(indices, i)
		}
	}
	if len(indices) > 1 {
		slices.SortStableFunc(indices, func(i, j int) int { return cmp.Compare(math.Abs(weights[j]), math.Abs(weights[i])) })
	}
	return indices
}
