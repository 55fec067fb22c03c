package schur

import (
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
)

// A pivot's sign is noise below these shares of the terms that it sums, and of the
// vectors whose product it is.
const (
	cancellation = 1e-10
	rounding     = 1e-14
)

// change is how one variable or row differs from the factorised system.
type change struct {
	kind     changeKind
	diagonal float64 // of C, without H's part
}

type changeKind uint8

const (
	unchanged changeKind = iota
	entered              // a variable was freed or a row added
	left                 // a variable was fixed or a row dropped
	shifted              // an entry of Σ or D changed
)

// border is a change with its column of V. Indices count variables, then rows.
type border struct {
	change
	index    int
	positive bool // the sign of its pivot in a definite system
	ind      []int
	val      []float64
}

func (b *border) dot(v []float64) float64 {
	sum := 0.0
	for k, i := range b.ind {
		sum += b.val[k] * v[i]
	}
	return sum
}

func (b *border) addTo(dst []float64, scale float64) {
	for k, i := range b.ind {
		dst[i] += scale * b.val[k]
	}
}

// entry reports whether index i is in k, and its diagonal entry without H's part.
func entry(k *kktsolve.System, i int) (in bool, diagonal float64) {
	n := len(k.Free)
	if i < n {
		return k.Free[i], k.Sigma[i]
	}
	return k.Working[i-n], -k.D[i-n]
}

// changeAt compares index i of the current system with the factorised one.
func (s *Solver) changeAt(i int) change {
	was, old := entry(&s.base, i)
	is, diagonal := entry(s.current, i)
	switch {
	case is && !was:
		return change{entered, diagonal}
	case was && !is:
		return change{left, 0}
	case is && diagonal != old:
		return change{shifted, 1 / (old - diagonal)}
	}
	return change{}
}

// addBorder borders the factors for index i. It reports whether the system is
// then known to be definite.
func (s *Solver) addBorder(i int) bool {
	order := len(s.borders)
	s.borders = slices.Grow(s.borders, 1)[:order+1]
	b := &s.borders[order]
	b.change, b.index, b.ind, b.val = s.changeAt(i), i, b.ind[:0], b.val[:0]
	b.positive = (i < len(s.base.Free)) == (b.kind == entered)
	if b.kind == shifted {
		b.positive = b.diagonal > 0
	}
	s.bordered[i] = true

	column, col := s.rhs, s.small[:order+1]
	clear(col)
	if b.kind == entered {
		s.column(column, i)
		for k := range s.borders {
			if other := &s.borders[k]; other.kind == entered {
				col[k] = column[other.index]
			}
		}
	} else {
		clear(column)
		column[i] = 1
	}
	col[order] += b.diagonal
	for j, v := range column {
		if v == 0 {
			continue
		}
		if in, _ := entry(&s.base, j); in {
			b.ind, b.val = append(b.ind, j), append(b.val, v)
		}
	}

	if s.apply(s.pass, column) != nil {
		return false
	}
	size := math.Abs(col[order])
	for k, j := range b.ind {
		size += math.Abs(b.val[k] * s.pass[j])
	}
	for k := range s.borders {
		col[k] -= s.borders[k].dot(s.pass)
	}
	pivot, t := col[order], s.t[:order]
	s.complement.solve(t, col[:order])
	for k, tk := range t {
		pivot -= col[k] * tk
		size += math.Abs(col[k] * tk)
	}
	s.complement.grow(col)
	noise := cancellation*size + rounding*kernel.MaxAbs(b.val)*kernel.MaxAbs(s.pass)
	return math.Abs(pivot) > noise && (pivot > 0) == b.positive
}

// removeBorder undoes border k, and reports as addBorder does. Its pivot, had it
// been added last, is the reciprocal of entry (k, k) of S⁻¹.
func (s *Solver) removeBorder(k int) bool {
	order, b := len(s.borders), s.borders[k]
	unit, t := s.small[:order], s.t[:order]
	clear(unit)
	unit[k] = 1
	s.complement.solve(t, unit)
	definite := math.Abs(t[k]) > rounding*kernel.MaxAbs(t) && (t[k] > 0) == b.positive

	s.complement.remove(k)
	s.bordered[b.index] = false
	copy(s.borders[k:], s.borders[k+1:])
	s.borders[order-1], s.borders = b, s.borders[:order-1]
	return definite
}

// column stores in dst column i of the whole KKT matrix, without Σ and D.
func (s *Solver) column(dst []float64, i int) {
	k := &s.base
	n, m := k.Dims()
	clear(dst)
	if i >= n {
		if !readRow(dst, k.A, i-n) {
			k.A.MulTrans(dst[:n], s.unit(m, i-n))
		}
		return
	}
	if k.H != nil && !readRow(dst, k.H, i) {
		k.H.Mul(dst[:n], s.unit(n, i))
	}
	if m > 0 {
		k.A.Mul(dst[n:], s.unit(n, i))
	}
}

// readRow scatters row i of op into dst, if op has entries.
func readRow(dst []float64, op nlp.Operator, i int) bool {
	a := nlp.EntriesOf(op)
	if a == nil {
		return false
	}
	cols, values := a.Row(i)
	for k, j := range cols {
		dst[j] = values[k]
	}
	return true
}

func (s *Solver) unit(n, i int) []float64 {
	e := vec.Zeros(s.pass, n)
	e[i] = 1
	return e
}
