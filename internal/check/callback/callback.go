// Package callback finds the everyday slips in a user's functions: one that changes its
// argument, never fills its destination, replaces it, or has the wrong signature.
package callback

import (
	"errors"
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// ErrChangedX is the fault of a function that has written to its point.
var ErrChangedX = errors.New("the function changed x, which it may only read (where there is a dst, that comes first)")

// HowToFill is the advice for a function that never fills its destination.
const HowToFill = "set or copy into its entries: assigning to dst itself has no effect"

// Witness remembers the point of a call. It serves one goroutine.
type Witness struct{ x []float64 }

// Before comes before a call at x.
func (w *Witness) Before(x []float64) { w.x = append(w.x[:0], x...) }

// After returns the call's own error, or puts x back and returns [ErrChangedX].
func (w *Witness) After(x []float64, err error) error {
	if vec.Identical(x, w.x) {
		return err
	}
	copy(x, w.x)
	return ErrChangedX
}

// blank is minus zero, and sealed is a signalling NaN, whose bits any arithmetic changes.
const blank, sealed = 1 << 63, 0x7ff4_0000_dead_0001

// Blank zeroes a destination, so that a function may add to it or skip its zeros. The zeros are
// negative, which changes no sum and shows at no cost which entries may have been left alone.
func Blank(dst []float64) { vec.Fill(dst, math.Float64frombits(blank)) }

// IsBlank reports whether v is as [Blank] left it. A function may also have computed that value.
func IsBlank(v float64) bool { return math.Float64bits(v) == blank }

// AllBlank reports whether all of v is as [Blank] left it.
func AllBlank(v []float64) bool {
	return !slices.ContainsFunc(v, func(x float64) bool { return !IsBlank(x) })
}

// Seal fills a destination for a call whose only purpose is to show which entries it touches.
func Seal(dst []float64) { vec.Fill(dst, math.Float64frombits(sealed)) }

// IsSealed reports whether nothing was stored in v, nor added to it, since [Seal].
func IsSealed(v float64) bool { return math.Float64bits(v) == sealed }

// Touches reports whether f stores anything in dst, which is left with no meaning.
func Touches(dst []float64, f func()) bool {
	Seal(dst)
	f()
	return slices.ContainsFunc(dst, func(v float64) bool { return !IsSealed(v) })
}

// Nudge moves x, the j-th variable, by about a thousandth towards its farther bound. The share
// differs with j, so that the effects of several variables do not cancel.
func Nudge(x, lo, hi float64, j int) float64 {
	_, share := math.Modf(float64(j+1) * math.Phi)
	step := 1e-3 * (1 + share) * min(max(1, math.Abs(x)), hi-lo)
	if x-lo > hi-x {
		return x - step
	}
	return x + step
}

// Nudged returns a copy of x with a [Nudge] for each variable.
func Nudged(x, lower, upper []float64) []float64 {
	near := make([]float64, len(x))
	for j, v := range x {
		near[j] = Nudge(v, lower[j], upper[j], j)
	}
	return near
}

// Differ reports whether two values of a function are finite, and further apart than rounding
// and the given noise can explain.
func Differ(a, b, noise float64) bool {
	return math.Abs(a-b) > 1e-11*max(math.Abs(a), math.Abs(b))+100*noise
}
