// Package scaled has diagonally scaled operators that remember their
// originals, so that package kktadapter can hand a KKT solver the user's own.
//
// With x = C·x̃, rows multiplied by R and the objective by σ, the Hessian
// becomes σ·C·H·C and the Jacobian R·A·C. An empty scale vector means ones.
package scaled

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// Hessian is Cost·diag(Col)·Original·diag(Col). Call Set before any other
// method, and again whenever the original's values or the scales change.
type Hessian struct {
	Original nlp.Operator
	Cost     float64
	Col      []float64
	store

	lowRank nlp.LowRank
}

// Set makes h the scaled form of original. It keeps col.
func (h *Hessian) Set(original nlp.Operator, cost float64, col []float64) {
	h.Original, h.Cost, h.Col = original, cost, col
	h.fill(nlp.EntriesOf(original), cost, col, col)
}

// Mul implements [nlp.Operator].
func (h *Hessian) Mul(dst, v []float64) {
	if h.explicit {
		h.entries.Mul(dst, v)
		return
	}
	h.Original.Mul(dst, h.times(v, h.Col))
	multiply(dst, h.Col)
	kernel.ScaleTo(dst, h.Cost, dst)
}

// LowRank implements [nlp.Compact]. It scales the original's form at each call.
func (h *Hessian) LowRank() *nlp.LowRank {
	original := nlp.LowRankOf(h.Original)
	if original == nil {
		return nil
	}
	b := &h.lowRank
	b.Diagonal = h.scaleTo(b.Diagonal, h.Cost, original.Diagonal)
	multiply(b.Diagonal, h.Col)
	b.Terms = vec.Resize(b.Terms, len(original.Terms))
	for k, t := range original.Terms {
		b.Terms[k].U, b.Terms[k].Negative = h.scaleTo(b.Terms[k].U, math.Sqrt(h.Cost), t.U), t.Negative
	}
	return b
}

// scaleTo returns factor·diag(Col)·v, in dst's storage.
func (h *Hessian) scaleTo(dst []float64, factor float64, v []float64) []float64 {
	dst = vec.Resize(dst, len(v))
	floats.ScaleTo(dst, factor, v)
	multiply(dst, h.Col)
	return dst
}

// Matrix is diag(Row)·Original·diag(Col). Call Set before any other method,
// and again whenever the original's values or the scales change.
type Matrix struct {
	Original nlp.Matrix
	Row, Col []float64
	store
}

// Set makes a the scaled form of original. It keeps row and col.
func (a *Matrix) Set(original nlp.Matrix, row, col []float64) {
	a.Original, a.Row, a.Col = original, row, col
	a.fill(nlp.EntriesOf(original), 1, row, col)
}

// Mul implements [nlp.Operator].
func (a *Matrix) Mul(dst, v []float64) {
	if a.explicit {
		a.entries.Mul(dst, v)
		return
	}
	a.Original.Mul(dst, a.times(v, a.Col))
	multiply(dst, a.Row)
}

// MulTrans implements [nlp.Matrix].
func (a *Matrix) MulTrans(dst, w []float64) {
	if a.explicit {
		a.entries.MulTrans(dst, w)
		return
	}
	a.Original.MulTrans(dst, a.times(w, a.Row))
	multiply(dst, a.Col)
}

// store holds the scaled entries, on the original's pattern, or else the
// argument of a product.
type store struct {
	explicit bool
	entries  nlp.Sparse
	argument []float64
	revision int // the calls of Set
}

// Stamp stands for the entries of a scaled operator from one call of Set to the next.
type Stamp struct {
	owner    *store
	revision int
}

// StampOf returns the stamp of op, if that is a scaled operator or nil.
func StampOf(op nlp.Operator) (_ Stamp, ok bool) {
	switch op := op.(type) {
	case *Hessian:
		return Stamp{&op.store, op.revision}, true
	case *Matrix:
		return Stamp{&op.store, op.revision}, true
	}
	return Stamp{}, op == nil
}

// Entries implements [nlp.Explicit].
func (s *store) Entries() *nlp.Sparse {
	if !s.explicit {
		return nil
	}
	return &s.entries
}

func (s *store) fill(a *nlp.Sparse, factor float64, row, col []float64) {
	s.revision++
	if s.explicit = a != nil; !s.explicit {
		return
	}
	val := vec.Resize(s.entries.Val, len(a.Val))
	s.entries = *a
	s.entries.Val = val
	for i := range a.Rows {
		r := factor
		if len(row) > 0 {
			r *= row[i]
		}
		cols, values := a.Row(i)
		out := val[a.Ptr[i]:][:len(values)]
		if len(col) == 0 {
			for k, v := range values {
				out[k] = r * v
			}
			continue
		}
		for k, v := range values {
			out[k] = r * col[cols[k]] * v
		}
	}
}

// times returns diag(scale)·v, leaving v as it is.
func (s *store) times(v, scale []float64) []float64 {
	if len(scale) == 0 {
		return v
	}
	s.argument = vec.Resize(s.argument, len(v))
	kernel.Elementwise(kernel.Mul, s.argument, v, scale)
	return s.argument
}

func multiply(v, scale []float64) { kernel.Elementwise(kernel.Mul, v[:len(scale)], v, scale) }
