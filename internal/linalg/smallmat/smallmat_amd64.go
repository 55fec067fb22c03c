//go:build !noasm

package smallmat

import "golang.org/x/sys/cpu"

var vectorised = cpu.X86.HasAVX2 && cpu.X86.HasFMA

// In each kernel the sizes are positive, and m and n are multiples of four.

//go:noescape
func mulVec(y, a *float64, stride int, x *float64, rows, n int)

//go:noescape
func addTransMulVec(y, a *float64, stride int, x *float64, rows, n int)

// mulAdd stores from + A·B in c. After every four rows, n grows by widen.
//
//go:noescape
func mulAdd(c *float64, cStride int, a *float64, rowStep, colStep int, b *float64, bStride, m, n, k int, from *float64, fromStride, widen int)

//go:noescape
func mirror(a *float64, stride, n int, downwards bool)

// Prefetch begins to load v into the cache.
//
//go:noescape
func Prefetch(v []float64)
