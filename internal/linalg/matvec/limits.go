package matvec

// The slices of these functions have a capacity of at least the number of limits,
// rounded up by [Pad].

// Ordered reports whether a finite number lies between each lower and upper
// limit: they are not crossed, NaN, or infinite on the wrong side. The padding
// holds zeros.
func Ordered(lower, upper []float64) bool {
	padded := Pad(len(lower))
	return ordered(lower[:padded], upper[:padded])
}

func orderedGo(lower, upper []float64) bool {
	for i, lo := range lower {
		if !(upper[i]-lo >= 0) {
			return false
		}
	}
	return true
}

// Outside returns, in dst's storage, each i at which v[i] is not within
// lower[i] and upper[i].
func Outside(dst []int, v, lower, upper []float64) []int {
	padded := Pad(len(v))
	dst = dst[:outside(dst[:padded], v[:padded], lower[:padded], upper[:padded])]
	for len(dst) > 0 && dst[len(dst)-1] >= len(v) {
		dst = dst[:len(dst)-1]
	}
	return dst
}

func outsideGo(dst []int, v, lower, upper []float64) (count int) {
	for i, x := range v {
		if !(lower[i] <= x && x <= upper[i]) {
			dst[count] = i
			count++
		}
	}
	return count
}

// Furthest returns the first i at which weights[i] times the distance of v[i]
// beyond its limits is largest, or −1 if that is nowhere positive. It passes over
// NaNs. The padding of weights holds zeros.
func Furthest(v, lower, upper, weights []float64) int {
	padded := Pad(len(v))
	return furthest(v[:padded], lower[:padded], upper[:padded], weights[:padded])
}

func furthestGo(v, lower, upper, weights []float64) int {
	best, largest := -1, 0.0
	for i, x := range v {
		beyond := x - upper[i]
		if below := lower[i] - x; below > beyond {
			beyond = below
		}
		if beyond *= weights[i]; beyond > largest {
			best, largest = i, beyond
		}
	}
	return best
}
