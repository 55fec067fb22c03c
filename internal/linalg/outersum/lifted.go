package outersum

import (
	"errors"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
)

// Precondition implements [kktsolve.Preconditioner], with the exact inverse.
func (h *Matrix) Precondition(k *kktsolve.System) (nlp.Operator, error) {
	n, m := k.Dims()
	a := nlp.EntriesOf(k.A)
	if m > 0 && a == nil || k.H != nlp.Operator(h) {
		return nil, errors.ErrUnsupported
	}
	if h.lifted == nil {
		h.lifted = new(lifted)
	}
	l := h.lifted
	l.n, l.rank = n, h.U.Rows
	l.setHessian(h)
	l.setRows(a, h.U)
	l.setDiagonals(k)
	return l, l.solver.Factor(&l.system)
}

// lifted is a KKT system with a variable tₖ and a row uₖᵀx − tₖ = 0 for each outer
// product. Its Hessian is diag(S, Weights), and it is definite exactly if the original is.
type lifted struct {
	n, rank  int
	h, a     nlp.Sparse
	system   kktsolve.System
	solver   kktsolve.Sparse
	rhs, dst []float64
}

func restart(a *nlp.Sparse, from *nlp.Sparse, cols int) {
	*a = nlp.Sparse{Cols: cols, Ptr: append(a.Ptr[:0], 0), Ind: a.Ind[:0], Val: a.Val[:0]}
	if from != nil {
		a.Rows, a.Ptr, a.Ind, a.Val = from.Rows, append(a.Ptr[:0], from.Ptr...), append(a.Ind, from.Ind...), append(a.Val, from.Val...)
	}
}

// endRow completes a row with one last entry.
func endRow(a *nlp.Sparse, col int, v float64) {
	a.Ind, a.Val = append(a.Ind, col), append(a.Val, v)
	a.Rows, a.Ptr = a.Rows+1, append(a.Ptr, len(a.Ind))
}

func (l *lifted) setHessian(h *Matrix) {
	restart(&l.h, h.S, l.n+l.rank)
	for k, w := range h.Weights {
		endRow(&l.h, l.n+k, w)
	}
}

func (l *lifted) setRows(a, u *nlp.Sparse) {
	restart(&l.a, a, l.n+l.rank)
	for k := range l.rank {
		cols, values := u.Row(k)
		l.a.Ind, l.a.Val = append(l.a.Ind, cols...), append(l.a.Val, values...)
		endRow(&l.a, l.n+k, -1)
	}
}

func (l *lifted) setDiagonals(k *kktsolve.System) {
	s := &l.system
	s.H, s.A, s.Done, s.NoUpdate = &l.h, &l.a, k.Done, true
	s.Sigma, s.D = extend(s.Sigma, k.Sigma, l.rank, 0), extend(s.D, k.D, l.rank, 0)
	s.Free, s.Working = extend(s.Free, k.Free, l.rank, true), extend(s.Working, k.Working, l.rank, true)
}

// extend returns v and then count copies of fill, in dst's storage.
func extend[T any](dst, v []T, count int, fill T) []T {
	dst = vec.Resize(dst, len(v)+count)
	vec.Fill(dst[copy(dst, v):], fill)
	return dst
}

// Mul implements [nlp.Operator].
func (l *lifted) Mul(dst, v []float64) {
	size := len(v) + 2*l.rank
	l.rhs, l.dst = vec.Zeros(l.rhs, size), vec.Resize(l.dst, size)
	copy(l.rhs, v[:l.n])
	copy(l.rhs[l.n+l.rank:], v[l.n:])
	l.solver.ApplyTo(l.dst, l.rhs)
	copy(dst, l.dst[:l.n])
	copy(dst[l.n:], l.dst[l.n+l.rank:])
}

// Definite implements [kktsolve.Certifier]. No other system has factors.
func (*lifted) Definite() bool { return true }
