// Package outersum has a Hessian that is a sparse matrix plus a few outer products,
// and solves its KKT systems without forming their dense sum.
package outersum

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// maxPadding is the most by which dense vectors may be longer than sparse ones.
const maxPadding = 4

// Matrix is S + Uᵀ·diag(Weights)·U. The values may change between calls.
//
// It is an [nlp.Compact] where that form allows, which suits every KKT solver, and
// otherwise gives the iterative one an exact preconditioner.
type Matrix struct {
	S, U    *nlp.Sparse
	Weights []float64

	inner, outer []float64
	lowRank      nlp.LowRank
	lifted       *lifted
}

// Mul implements [nlp.Operator].
func (h *Matrix) Mul(dst, v []float64) {
	h.inner, h.outer = vec.Resize(h.inner, h.U.Rows), vec.Resize(h.outer, h.U.Cols)
	h.U.Mul(h.inner, v)
	floats.Mul(h.inner, h.Weights)
	h.U.MulTrans(h.outer, h.inner)
	h.S.Mul(dst, v)
	floats.Add(dst, h.outer)
}

// LowRank implements [nlp.Compact], if S is a positive diagonal and no weight is negative.
func (h *Matrix) LowRank() *nlp.LowRank {
	n := h.S.Rows
	if len(h.S.Val) != n || h.U.Rows*n > maxPadding*len(h.U.Val) || !(floats.Min(h.Weights) >= 0) {
		return nil
	}
	for j, d := range h.S.Val {
		if h.S.Ind[j] != j || h.S.Ptr[j] != j || !(d > 0) {
			return nil
		}
	}
	b := &h.lowRank
	b.Diagonal, b.Terms = h.S.Val, vec.Resize(b.Terms, h.U.Rows)
	for k, w := range h.Weights {
		u, root := vec.Zeros(b.Terms[k].U, n), math.Sqrt(w)
		cols, values := h.U.Row(k)
		for t, j := range cols {
			u[j] = root * values[t]
		}
		b.Terms[k].U = u
	}
	return b
}
