// Package lowrank has Hessians that are a diagonal plus a few outer products,
// and lets any KKT solver handle them without forming an n×n matrix.
package lowrank

import "gonum.org/v1/gonum/floats"

// Operator is the symmetric matrix Scale·I + Σ Terms[k].Sign·uₖuₖᵀ. It must be
// positive definite.
type Operator struct {
	Scale float64
	Terms []Term
}

// Term is the outer product of U with itself, added or subtracted.
type Term struct {
	U    []float64
	Sign float64 // 1 or −1
}

// Mul implements [nlp.Operator].
func (b *Operator) Mul(dst, v []float64) {
	floats.ScaleTo(dst, b.Scale, v)
	for _, t := range b.Terms {
		floats.AddScaled(dst, t.Sign*floats.Dot(t.U, v), t.U)
	}
}
