package ocp

import (
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/smallmat"
)

// tape stores the factors of all stages in the order in which they arise, so
// that a solve streams through memory and a new factorisation allocates nothing.
type tape struct {
	numbers []float64
	indices []int
	pivots  []pivot
}

// span is a range of the tape's indices or pivots.
type span struct{ begin, end int }

func (s span) len() int { return s.end - s.begin }

// pivot is one elimination step in a front: the unknowns p and q, and the
// inverse [pp pq; pq qq] of their block.
type pivot struct {
	p, q       int // q is negative for a single unknown
	pp, pq, qq float64
}

func (p *pivot) order() int {
	if p.q < 0 {
		return 1
	}
	return 2
}

// reset empties the tape, and makes room for the usual case.
func (t *tape) reset(numbers, pivots int) {
	t.numbers, t.indices, t.pivots = slices.Grow(t.numbers[:0], numbers), t.indices[:0], slices.Grow(t.pivots[:0], pivots)
}

func (t *tape) list(s span) []int { return t.indices[s.begin:s.end] }

// reserve appends a zero matrix, and returns its offset.
func (t *tape) reserve(rows, cols int) int {
	at, size := len(t.numbers), rows*smallmat.Pad(cols)
	t.numbers = slices.Grow(t.numbers, size)[:at+size]
	clear(t.numbers[at:])
	return at
}

// matrix returns the matrix at an offset. It is valid until the next reserve.
func (t *tape) matrix(at, rows, cols int) smallmat.Matrix {
	return smallmat.Matrix{Rows: rows, Cols: cols, Stride: smallmat.Pad(cols), Data: t.numbers[at:]}
}

// record appends a pivot in a front of order n, and returns the place for its
// multipliers.
func (t *tape) record(p pivot, n int) smallmat.Matrix {
	t.pivots = append(t.pivots, p)
	return t.matrix(t.reserve(p.order(), n), p.order(), n)
}

// reduce applies pivots, whose multipliers begin at an offset, to the padded
// right-hand side b of their front.
func (t *tape) reduce(b []float64, pivots span, at int) {
	l := t.matrix(at, 1, len(b))
	for i := pivots.begin; i < pivots.end; i++ {
		p := &t.pivots[i]
		x := [2]float64{b[p.p]}
		if p.q >= 0 {
			x[1] = b[p.q]
		}
		l.Rows = p.order()
		l.AddTransMulVec(b, x[:])
		l.Data = l.Data[l.Rows*l.Stride:]
	}
}

// expand undoes reduce, once y holds the values of the unknowns that were not
// eliminated. The multipliers end at an offset.
func (t *tape) expand(y []float64, pivots span, end int) {
	var x [2]float64
	for i := pivots.end - 1; i >= pivots.begin; i-- {
		p := &t.pivots[i]
		end -= p.order() * len(y)
		l := t.matrix(end, p.order(), len(y))
		l.MulVec(x[:], y)
		if p.q < 0 {
			y[p.p] = p.pp*y[p.p] + x[0]
		} else {
			y[p.p], y[p.q] = p.pp*y[p.p]+p.pq*y[p.q]+x[0], p.pq*y[p.p]+p.qq*y[p.q]+x[1]
		}
	}
}
