package iterate

import "github.com/sqpkit/sqpkit/qp"

// Arena allocates for one solve with N variables and M constraints. It cuts short
// slices from shared blocks: a small problem takes a few microseconds to solve,
// and would take as many to allocate its vectors one by one. Long slices stand
// alone, so a result keeps little else alive.
type Arena struct {
	N, M   int
	floats []float64
	sides  []qp.Side
}

// Vector returns n zeros.
func (a *Arena) Vector(n int) []float64 { return carve(&a.floats, n) }

// WorkingSet returns an empty working set with the capacity of a full one.
func (a *Arena) WorkingSet() qp.WorkingSet {
	return qp.WorkingSet{X: carve(&a.sides, a.N)[:0], C: carve(&a.sides, a.M)[:0]}
}

// Iterate returns an iterate of zeros.
func (a *Arena) Iterate() Iterate {
	return Iterate{
		Point:   Point{X: a.Vector(a.N), C: a.Vector(a.M), Gradient: a.Vector(a.N)},
		Duals:   Duals{Y: a.Vector(a.M), Z: a.Vector(a.N), JTY: a.Vector(a.N)},
		Working: a.WorkingSet(),
	}
}

// Clone returns a deep copy of it.
func (a *Arena) Clone(it *Iterate) Iterate {
	clone := a.Iterate()
	clone.CopyFrom(it)
	return clone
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
