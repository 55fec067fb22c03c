package framework

import "github.com/sqpkit/sqpkit/qp"

// arena cuts short slices from shared blocks. A small problem takes a few
// microseconds to solve, and would take as many to allocate its vectors one by
// one. Long slices stand alone, so a result keeps little else alive.
type arena struct {
	floats []float64
	sides  []qp.Side
}

// vector returns n zeros.
func (a *arena) vector(n int) []float64 { return carve(&a.floats, n) }

// newWorkingSet returns an empty working set with room for a full one.
func (s *solver) newWorkingSet() qp.WorkingSet {
	return qp.WorkingSet{X: carve(&s.sides, s.n)[:0], C: carve(&s.sides, s.m)[:0]}
}

func carve[T any](block *[]T, n int) []T {
	const blockSize = 128
	if n == 0 || n > blockSize/2 {
		return make([]T, n)
	}
	if n > len(*block) {
		*block = make([]T, blockSize)
	}
	v := (*block)[:n:n]
	*block = (*block)[n:]
	return v
}
