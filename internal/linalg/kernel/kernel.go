// Package kernel has the inner loops of the factorisations. On amd64
// they run AVX2 or AVX-512 code, chosen at start-up, and on arm64 the dense ones run
// NEON code. Elsewhere, and under the build tag noasm, they run their twins in plain Go.
//
// The dense routines check lengths and panic on a mismatch. A result depends on the
// arguments and the instruction set, never on alignment or on threads.
package kernel

//go:generate go run -C gen . -pkg kernel -out ../kernel_amd64.s -stubs ../kernel_amd64.go

// level is an instruction set.
type level uint8

const (
	plain level = iota
	avx2
	avx512
	neon
)

// Dot returns xᵀy. y is at least as long as x.
func Dot(x, y []float64) float64 { return best.dot(x, y[:len(x):len(y)]) }

// Axpy adds alpha·x to y, which is at least as long as x.
func Axpy(y []float64, alpha float64, x []float64) { best.axpy(y[:len(x):len(y)], alpha, x) }

// ScaleTo stores alpha·x in dst, which is at least as long as x and may be x.
func ScaleTo(dst []float64, alpha float64, x []float64) {
	best.scale(dst[:len(x):len(dst)], alpha, x)
}

// MaxAbs returns the largest magnitude in x, ignoring NaNs.
func MaxAbs(x []float64) float64 { return best.maxAbs(x) }

// MaxStep returns the longest step, up to limit, that keeps x + step·dx ≥ 0, ignoring NaNs.
// x is not negative, and dx is at least as long.
func MaxStep(x, dx []float64, limit float64) float64 {
	return best.maxStep(x, dx[:len(x):len(dx)], limit)
}

// Finite reports whether x has no NaN and no infinity.
func Finite(x []float64) bool { return best.poison(x) == 0 }

// Rot replaces (x, y) with (c·x + s·y, c·y − s·x). y is at least as long as x.
func Rot(x, y []float64, c, s float64) { best.rot(x, y[:len(x):len(y)], c, s) }

// Gemv adds alpha·A·x to y, where column j of A is a[j*stride:][:len(y)].
// For a matrix stored by rows, this is the product with its transpose.
func Gemv(y []float64, alpha float64, a []float64, stride int, x []float64) {
	if len(y) > 0 && len(x) > 0 {
		_, _ = a[(len(x)-1)*stride], a[(len(x)-1)*stride+len(y)-1]
		best.gemv(y, alpha, a, stride, x)
	}
}

// GemvT adds alpha·Aᵀ·x to y, where column j of A is a[j*stride:][:len(x)].
// For a matrix stored by rows, this is the plain product.
func GemvT(y []float64, alpha float64, a []float64, stride int, x []float64) {
	if len(y) > 0 && len(x) > 0 {
		_, _ = a[(len(y)-1)*stride], a[(len(y)-1)*stride+len(x)-1]
		best.gemvT(y, alpha, a, stride, x)
	}
}
