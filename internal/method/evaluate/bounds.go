package evaluate

import (
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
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

// Holds reports whether variable j, at x, is on a bound that the slope presses it
// against.
func (b *Bounds) Holds(j int, x, slope float64) bool {
	lo, hi := b.XLower[j], b.XUpper[j]
	return lo == hi || slope > 0 && x-lo <= onBound*iterate.Size(x) || slope < 0 && hi-x <= onBound*iterate.Size(x)
}

// onBound is the relative distance within which a variable is on its bound. An
// interior-point method ends about this near.
const onBound = 1e-6

// Violation returns θ, the ℓ1 norm of the constraints' excesses.
func (b *Bounds) Violation(c []float64) float64 {
	theta := 0.0
	for i, v := range c {
		theta += math.Abs(b.Excess(i, v))
	}
	return theta
}

// EuclideanViolation returns v, the Euclidean norm of the excesses.
func (b *Bounds) EuclideanViolation(c []float64) float64 {
	sum := 0.0
	for i, v := range c {
		e := b.Excess(i, v)
		sum += e * e
	}
	return math.Sqrt(sum)
}

// Pair returns pt as an acceptor sees it.
func (b *Bounds) Pair(pt *iterate.Point) filter.Pair {
	return filter.Pair{Violation: b.Violation(pt.C), Objective: pt.F}
}
