package iterate

import (
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/qp"
)

// Arena allocates for solves with N variables and M constraints. It cuts short
// slices from shared blocks: a small problem takes a few microseconds to solve,
// and would take as many to allocate its vectors one by one.
type Arena struct {
	N, M   int
	floats pool[float64]
	sides  pool[qp.Side]
	shared []float64
}

// Recycle takes back all that a has handed out since the last call, to hand it out again.
// An arena that is never recycled keeps only its scratch alive.
func (a *Arena) Recycle() {
	a.floats.recycle()
	a.sides.recycle()
}

// Vector returns n zeros.
func (a *Arena) Vector(n int) []float64 { return a.floats.carve(n) }

// Scratch returns storage for about seven vectors of the variables and two of the constraints, which
// every other caller is given too. A method keeps there what it needs within a step, and the parts
// that work between its steps use the same.
func (a *Arena) Scratch() Scratch {
	a.shared = vec.Resize(a.shared, 5*a.N+2*a.M+2*max(a.N, a.M))
	return a.shared
}

// Scratch is storage to cut vectors from. It may be nil.
type Scratch []float64

// Cut gives each of the parts the given length, from new storage once s is used up. Their contents
// are unspecified.
func (s *Scratch) Cut(length int, parts ...*[]float64) {
	for _, part := range parts {
		if length > len(*s) {
			*part = make([]float64, length)
		} else {
			*part, *s = (*s)[:length:length], (*s)[length:]
		}
	}
}

// WorkingSet returns an empty working set with the capacity of a full one.
func (a *Arena) WorkingSet() qp.WorkingSet {
	return qp.WorkingSet{X: a.sides.carve(a.N)[:0], C: a.sides.carve(a.M)[:0]}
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

// pool hands out slices of zeros.
type pool[T any] struct {
	rest   []T   // of the present block
	blocks [][]T // nil until the first recycling. Those in use come first,
	used   int   // and are so many.
}

func (p *pool[T]) recycle() {
	if p.rest, p.used = nil, 0; p.blocks == nil {
		p.blocks = [][]T{}
	}
}

func (p *pool[T]) carve(n int) []T {
	const blockSize = 128
	if n == 0 {
		return []T{}
	} else if n > blockSize/2 {
		return p.block(n)
	}
	if n > len(p.rest) {
		p.rest = p.block(blockSize)
	}
	v := p.rest[:n:n]
	p.rest = p.rest[n:]
	return v
}

// block returns n zeros: a block of that length that is not in use, or else a new one.
func (p *pool[T]) block(n int) []T {
	if p.blocks == nil {
		return make([]T, n)
	}
	k := p.used + slices.IndexFunc(p.blocks[p.used:], func(b []T) bool { return len(b) == n })
	if k < p.used {
		k, p.blocks = len(p.blocks), append(p.blocks, make([]T, n))
	}
	b := p.blocks[k]
	p.blocks[k], p.blocks[p.used] = p.blocks[p.used], b
	p.used++
	clear(b)
	return b
}
