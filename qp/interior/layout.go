package interior

import (
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// narrow is the relative width below which two bounds leave no room for an
// interior, and count as equal.
const narrow = 1e-13

// layout is a problem with its bounds sorted by kind. Variables and rows share
// one numbering, as in a KKT system: row i is n+i. The other parts only read it.
type layout struct {
	p      *qp.Problem
	n, m   int
	limits nlp.Limits

	// hessian has H's entries, if any, without the empty rows at its end. Variables
	// that enter linearly tend to come last.
	hessian  nlp.Sparse
	diagonal bool // its entries are its whole diagonal

	free, working     []bool // the variables that are not fixed, and the rows with a bound
	fixed, equalities []int32
	// sides has the variables' sides, from firstRow those of hard and L2 rows, and
	// from firstL1 those of L1 rows. Each has a pair (t, z) at its own index, and
	// the L1 sides a second one after all those.
	sides             []side
	firstRow, firstL1 int
	segments          []segment // of all the sides
	// dualReg is the dual regularisation that L2 rows bring: 1/Penalty on them and
	// zero on the rest, or empty without any. Such a row is a hard one on the value
	// Ax + dualReg·y.
	dualReg []float64
}

// side is the inequality sign·(v[at] − bound) ≥ 0.
type side struct {
	at    int32
	sign  float32
	bound float64
}

func (l *layout) reset(p *qp.Problem, limits nlp.Limits) {
	l.n, l.m = p.Dims()
	l.p, l.limits = p, limits
	l.trimHessian()
	l.free, l.working = slices.Grow(l.free[:0], l.n), slices.Grow(l.working[:0], l.m)
	l.sides = slices.Grow(l.sides[:0], countFinite(limits.XLower, limits.XUpper)+countFinite(limits.CLower, limits.CUpper))
	l.fixed, l.equalities, l.dualReg = l.fixed[:0], slices.Grow(l.equalities[:0], l.m), l.dualReg[:0]

	for j, lo := range limits.XLower {
		free := !equal(lo, limits.XUpper[j])
		if l.free = append(l.free, free); free {
			l.addSides(j, lo, limits.XUpper[j])
		} else {
			l.fixed = append(l.fixed, int32(j))
		}
	}
	l.firstRow = len(l.sides)
	isL1 := func(i int) bool { return p.Penalty != nil && p.Norm == qp.L1 && !math.IsInf(p.Penalty[i], 1) }
	for i, lo := range limits.CLower {
		hi := limits.CUpper[i]
		l.working = append(l.working, lo > math.Inf(-1) || hi < math.Inf(1))
		switch {
		case isL1(i):
		case equal(lo, hi):
			l.equalities = append(l.equalities, int32(i))
		default:
			l.addSides(l.n+i, lo, hi)
		}
	}
	l.firstL1 = len(l.sides)
	for i, rho := range p.Penalty {
		if isL1(i) {
			l.addSides(l.n+i, limits.CLower[i], limits.CUpper[i])
		} else if p.Norm == qp.L2 {
			l.dualReg = append(l.dualReg, 1/rho)
		}
	}
	l.segments = appendSegments(l.segments[:0], l.sides, 0, l.firstRow)
	l.segments = appendSegments(l.segments, l.sides, l.firstRow, len(l.sides))
}

func (l *layout) trimHessian() {
	l.hessian, l.diagonal = nlp.Sparse{}, false
	h := nlp.EntriesOf(l.p.H)
	if h == nil {
		return
	}
	rows, _ := slices.BinarySearch(h.Ptr, len(h.Val))
	l.hessian, l.diagonal = *h, len(h.Val) == rows
	l.hessian.Rows, l.hessian.Ptr = rows, h.Ptr[:rows+1]
	for j := 0; j < rows && l.diagonal; j++ {
		l.diagonal = h.Ptr[j] == j && h.Ind[j] == j
	}
}

func (l *layout) addSides(at int, lo, hi float64) {
	if lo > math.Inf(-1) {
		l.sides = append(l.sides, side{int32(at), 1, lo})
	}
	if hi < math.Inf(1) {
		l.sides = append(l.sides, side{int32(at), -1, hi})
	}
}

// pairs returns the number of complementary pairs.
func (l *layout) pairs() int { return 2*len(l.sides) - l.firstL1 }

// second returns the index of the second pair of the L1 side k.
func (l *layout) second(k int) int { return k + len(l.sides) - l.firstL1 }

// bound returns the bound of variable or row k on the given side.
func (l *layout) bound(k int, side qp.Side) float64 { return l.boundsFrom(k, side)[0] }

// boundsFrom returns that bound, and those of the variables or rows that follow.
func (l *layout) boundsFrom(k int, side qp.Side) []float64 {
	lower, upper := l.limits.XLower, l.limits.XUpper
	if k >= l.n {
		k, lower, upper = k-l.n, l.limits.CLower, l.limits.CUpper
	}
	if side == qp.Upper {
		return upper[k:]
	}
	return lower[k:]
}

// penalty returns that of the L1 side k.
func (l *layout) penalty(k int) float64 { return l.p.Penalty[int(l.sides[k].at)-l.n] }

// hessianProduct stores (H + Diagonal)·x in dst.
func (l *layout) hessianProduct(dst, x []float64) {
	switch h := &l.hessian; {
	case l.diagonal:
		kernel.Elementwise(kernel.Mul, dst[:h.Rows], h.Val, x)
		clear(dst[h.Rows:])
	case h.Ptr != nil:
		h.Mul(dst[:h.Rows], x)
		clear(dst[h.Rows:])
	case l.p.H != nil:
		l.p.H.Mul(dst, x)
	default:
		clear(dst)
	}
	for j, d := range l.p.Diagonal {
		dst[j] += d * x[j]
	}
}

// project moves x to the nearest point within the bounds.
func (l *layout) project(x []float64) {
	lower, upper := l.limits.XLower[:len(x)], l.limits.XUpper[:len(x)]
	for j, v := range x {
		x[j] = vec.Clamp(v, lower[j], upper[j])
	}
}

// slack returns how far the value v is inside the side's bound.
func (d side) slack(v float64) float64 { return float64(d.sign) * (v - d.bound) }

func equal(lo, hi float64) bool {
	return hi-lo <= narrow*min(math.Abs(lo), math.Abs(hi), math.MaxFloat64)
}

// countFinite counts the finite bounds of those pairs that differ.
func countFinite(lower, upper []float64) (count int) {
	for i, lo := range lower {
		if lo > math.Inf(-1) && lo != upper[i] {
			count++
		}
		if upper[i] < math.Inf(1) && lo != upper[i] {
			count++
		}
	}
	return count
}
