package densefactor

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// matrix is square row-major storage, of which a leading block is in use.
type matrix struct {
	data   []float64
	stride int
}

// reserve makes room for a size×size block, with unspecified contents.
func (a *matrix) reserve(size int) {
	a.data, a.stride = vec.Resize(a.data, size*size), size
}

// row returns the first n entries of row i.
func (a *matrix) row(i, n int) []float64 { return a.data[i*a.stride:][:n] }

func (a *matrix) at(i, j int) *float64 { return &a.data[i*a.stride+j] }

// mul stores in dst the product of the leading len(dst)×len(x) block with x.
func (a *matrix) mul(dst, x []float64) {
	clear(dst)
	kernel.GemvT(dst, 1, a.data, a.stride, x)
}

// addMulTrans adds to dst the combination of the leading rows with weights x.
func (a *matrix) addMulTrans(dst, x []float64) {
	kernel.Gemv(dst, 1, a.data, a.stride, x)
}

// solveLower overwrites x with a⁻¹x, for a lower triangular a.
func (a *matrix) solveLower(x []float64) {
	for i := range x {
		row := a.row(i, i+1)
		x[i] = (x[i] - kernel.Dot(row[:i], x[:i])) / row[i]
	}
}

// solveLowerTrans overwrites x with a⁻ᵀx, for a lower triangular a.
func (a *matrix) solveLowerTrans(x []float64) {
	for i := len(x) - 1; i >= 0; i-- {
		row := a.row(i, i+1)
		x[i] /= row[i]
		kernel.Axpy(x, -x[i], row[:i])
	}
}

// rotation is a Givens rotation: (x, y) becomes (cx + sy, cy − sx).
type rotation struct{ c, s float64 }

// givens returns the rotation that takes (x, y) to (norm, 0). Its arguments
// are equilibrated, so only underflow calls for the slow, careful norm.
func givens(x, y float64) (g rotation, norm float64) {
	if y == 0 {
		return rotation{1, 0}, x
	}
	if norm = math.Sqrt(x*x + y*y); !(norm > 1e-150 && norm < 1e150) {
		norm = math.Hypot(x, y)
	}
	return rotation{x / norm, y / norm}, norm
}

func (g rotation) apply(x, y *float64) { *x, *y = g.c**x+g.s**y, g.c**y-g.s**x }

func (g rotation) applyAll(x, y []float64) { kernel.Rot(x, y, g.c, g.s) }
