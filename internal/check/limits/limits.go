// Package limits checks the lower and upper limits that users give.
package limits

import (
	"fmt"
	"math"
	"slices"
)

// Huge is the magnitude from which a limit is infinite. Other solvers' users write
// 1e20 or 1e30 for "none", and taken at its word that would spoil a barrier's
// start and hide an unbounded problem.
const Huge = 1e19

// Filled checks the limits of n values, and returns them with an empty side, and
// huge entries, made infinite. An error comes from package pkg, and calls the
// sides name+"Lower" and name+"Upper".
func Filled(pkg, name string, lower, upper []float64, n int) (lo, hi []float64, err error) {
	if len(lower) == 0 && n > 0 {
		lower = slices.Repeat([]float64{math.Inf(-1)}, n)
	}
	if len(upper) == 0 && n > 0 {
		upper = slices.Repeat([]float64{math.Inf(1)}, n)
	}
	if len(lower) != n {
		return nil, nil, fmt.Errorf("%s: %sLower has length %d, want %d", pkg, name, len(lower), n)
	}
	if len(upper) != n {
		return nil, nil, fmt.Errorf("%s: %sUpper has length %d, want %d", pkg, name, len(upper), n)
	}
	if ordinary(lower, upper) {
		return lower, upper, nil
	}
	copied := false
	for i, l := range lower {
		switch u := upper[i]; {
		case !(l <= math.MaxFloat64):
			return nil, nil, fmt.Errorf("%s: %sLower[%d] is %v", pkg, name, i, l)
		case !(u >= -math.MaxFloat64):
			return nil, nil, fmt.Errorf("%s: %sUpper[%d] is %v", pkg, name, i, u)
		case l > u:
			return nil, nil, fmt.Errorf("%s: %sLower[%d] = %v is above %[2]sUpper[%[3]d] = %[5]v", pkg, name, i, l, u)
		case (standIn(-l) || standIn(u)) && l < u:
			if !copied {
				lower, upper, copied = slices.Clone(lower), slices.Clone(upper), true
			}
			if l <= -Huge {
				lower[i] = math.Inf(-1)
			}
			if u >= Huge {
				upper[i] = math.Inf(1)
			}
		}
	}
	return lower, upper, nil
}

// ordinary reports whether the limits are in order and need no change. It calls nothing,
// so that its loop stays in registers.
func ordinary(lower, upper []float64) bool {
	for i, u := range upper[:len(lower)] {
		if l := lower[i]; !(l <= u && l < Huge && u > -Huge) || standIn(-l) || standIn(u) {
			return false
		}
	}
	return true
}

// standIn reports whether Huge ≤ v < +∞. One comparison of the bits spares a
// branch that a mix of finite and infinite limits would mispredict.
func standIn(v float64) bool {
	huge := math.Float64bits(Huge)
	return math.Float64bits(v)-huge <= math.Float64bits(math.MaxFloat64)-huge
}
