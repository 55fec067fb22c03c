package nlp

import (
	"fmt"

	"gonum.org/v1/gonum/floats"
)

// Compact is a Hessian that is a diagonal plus a few outer products, as a
// limited-memory model is. The QP methods then factorise the diagonal part with
// any KKT solver, and add the rest by Woodbury's formula [NW06]. They ask
// only an operator that has no entries.
type Compact interface {
	// LowRank returns the same matrix in that form, or nil if it has none or may
	// not be positive definite. Callers do not change it.
	LowRank() *LowRank
}

// LowRankOf returns op as a diagonal plus outer products, or nil if it is not
// [Compact].
func LowRankOf(op Operator) *LowRank {
	if c, ok := op.(Compact); ok {
		return c.LowRank()
	}
	return nil
}

// LowRank is the positive definite matrix diag(Diagonal) + Σ ±uₖuₖᵀ. It is a
// [Compact] operator.
type LowRank struct {
	Diagonal []float64 // positive, of length n
	Terms    []OuterProduct

	_ struct{} // literals must name their fields, so that more can be added
}

// OuterProduct is U·Uᵀ, or its negative.
type OuterProduct struct {
	U        []float64 // of length n
	Negative bool

	_ struct{} // literals must name their fields, so that more can be added
}

// Mul implements [Operator].
func (b *LowRank) Mul(dst, v []float64) {
	floats.MulTo(dst, b.Diagonal, v)
	for _, t := range b.Terms {
		weight := floats.Dot(t.U, v)
		if t.Negative {
			weight = -weight
		}
		floats.AddScaled(dst, weight, t.U)
	}
}

// LowRank implements [Compact].
func (b *LowRank) LowRank() *LowRank { return b }

// Check returns an error unless b has order n and a positive diagonal. It does
// not test that the whole is positive definite.
func (b *LowRank) Check(n int) error {
	if len(b.Diagonal) != n {
		return fmt.Errorf("nlp: the low-rank form's Diagonal has length %d, want %d", len(b.Diagonal), n)
	}
	for j, d := range b.Diagonal {
		if !(d > 0) {
			return fmt.Errorf("nlp: entry %d of the low-rank form's Diagonal is %v, want a positive number", j, d)
		}
	}
	for k, t := range b.Terms {
		if len(t.U) != n {
			return fmt.Errorf("nlp: term %d of the low-rank form has length %d, want %d", k, len(t.U), n)
		}
	}
	return nil
}
