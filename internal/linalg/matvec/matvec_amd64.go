//go:build !noasm

package matvec

import "golang.org/x/sys/cpu"

// vectorised is read by the assembly, which jumps to its twin in Go on a
// processor without these instructions.
var vectorised = cpu.X86.HasAVX2 && cpu.X86.HasFMA

//go:noescape
func mul(dst, x, values []float64, index, counts []int)

//go:noescape
func combine(dst, base, a []float64, stride int, rows []int, weights []float64)

//go:noescape
func outside(dst []int, v, lower, upper []float64) int

//go:noescape
func ordered(lower, upper []float64) bool

//go:noescape
func furthest(v, lower, upper, weights []float64) int

func invert(a []float64, n, stride int) bool {
	if vectorised {
		return sweep(a, n, stride)
	}
	return invertGo(a, n, stride)
}

//go:noescape
func sweep(a []float64, n, stride int) bool
