// Package scaled has diagonally scaled operators that remember their
// originals, so that package kktadapter can hand a KKT solver the user's own.
//
// With x = C·x̃, rows multiplied by R and the objective by σ, the Hessian
// becomes σ·C·H·C and the Jacobian R·A·C. An empty scale vector means ones.
package scaled

import (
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
	for j := range dst {
		dst[j] *= h.Cost
	}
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
}

// Entries implements [nlp.Explicit].
func (s *store) Entries() *nlp.Sparse {
	if !s.explicit {
		return nil
	}
	return &s.entries
}

func (s *store) fill(a *nlp.Sparse, factor float64, row, col []float64) {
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
	s.argument = append(s.argument[:0], v...)
	multiply(s.argument, scale)
	return s.argument
}

func multiply(v, scale []float64) {
	for i, s := range scale {
		v[i] *= s
	}
}
