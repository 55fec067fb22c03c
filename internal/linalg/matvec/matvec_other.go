//go:build !amd64 || noasm

package matvec

func mul(dst, x, values []float64, index, counts []int) { mulGo(dst, x, values, index, counts) }

func combine(dst, base, a []float64, stride int, rows []int, weights []float64) {
	combineGo(dst, base, a, stride, rows, weights)
}

func outside(dst []int, v, lower, upper []float64) int { return outsideGo(dst, v, lower, upper) }

func ordered(lower, upper []float64) bool { return orderedGo(lower, upper) }

func furthest(v, lower, upper, weights []float64) int { return furthestGo(v, lower, upper, weights) }

func invert(a []float64, n, stride int) bool { return invertGo(a, n, stride) }
