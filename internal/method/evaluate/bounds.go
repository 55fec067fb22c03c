package evaluate

import (
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// Bounds is what is known of a problem's N variables and M constraints without
// evaluating anything.
type Bounds struct {
	nlp.Limits
	N, M   int
	linear []bool // may be empty
}

// Excess returns how far c lies beyond the bounds of constraint i, negative if
// below.
func (b *Bounds) Excess(i int, c float64) float64 {
	return c - vec.Clamp(c, b.CLower[i], b.CUpper[i])
}

// Project returns the value nearest to x within the bounds of variable j.
func (b *Bounds) Project(j int, x float64) float64 { return vec.Clamp(x, b.XLower[j], b.XUpper[j]) }

// Fixed reports whether the bounds of variable j are equal.
func (b *Bounds) Fixed(j int) bool { return b.XLower[j] == b.XUpper[j] }

// Equality reports whether the bounds of constraint i are equal.
func (b *Bounds) Equality(i int) bool { return b.CLower[i] == b.CUpper[i] }

// Linear reports whether constraint i is known to be affine.
func (b *Bounds) Linear(i int) bool { return len(b.linear) > 0 && b.linear[i] }

// AnyNonlinear reports whether some constraint is not known to be affine.
func (b *Bounds) AnyNonlinear() bool { return len(b.linear) < b.M || slices.Contains(b.linear, false) }
