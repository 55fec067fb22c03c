package interior

import (
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// narrow is the relative width below which two limits leave no room for an
// interior, and count as equal.
const narrow = 1e-13

// layout sorts a problem's limits. Variables and rows share one numbering, as
// in a KKT system: row i is n+i.
type layout struct {
	n, m   int
	limits nlp.Limits

	free, working     []bool // the variables that are not fixed, and the rows with a limit
	fixed, equalities []int32
	// sides has the variables' sides, from firstRow those of hard and L2 rows, and
	// from firstL1 those of L1 rows. Each has a pair (t, z) at its own index, and
	// the L1 sides a second one after all those.
	sides             []side
	firstRow, firstL1 int
	// compliance is 1/Penalty on L2 rows and zero on the rest, or empty without
	// any. Such a row is a hard one on the value Ax + compliance·y.
	compliance []float64
}

// side is the limit sign·(v[at] − limit) ≥ 0.
type side struct {
	at    int32
	sign  float32
	limit float64
}

func (l *layout) arrange(p *qp.Problem, limits nlp.Limits) {
	l.n, l.m = p.Dims()
	l.limits = limits
	l.free, l.working = slices.Grow(l.free[:0], l.n), slices.Grow(l.working[:0], l.m)
	l.sides = slices.Grow(l.sides[:0], countFinite(limits.XLower, limits.XUpper)+countFinite(limits.CLower, limits.CUpper))
	l.fixed, l.equalities, l.compliance = l.fixed[:0], slices.Grow(l.equalities[:0], l.m), l.compliance[:0]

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
			l.compliance = append(l.compliance, 1/rho)
		}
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

// limit returns the limit of variable or row k on the given side.
func (l *layout) limit(k int, side qp.Side) float64 {
	lower, upper := l.limits.XLower, l.limits.XUpper
	if k >= l.n {
		k, lower, upper = k-l.n, l.limits.CLower, l.limits.CUpper
	}
	if side == qp.Upper {
		return upper[k]
	}
	return lower[k]
}

// project moves x to the nearest point within the bounds.
func (l *layout) project(x []float64) {
	lower, upper := l.limits.XLower[:len(x)], l.limits.XUpper[:len(x)]
	for j, v := range x {
		x[j] = vec.Clamp(v, lower[j], upper[j])
	}
}

// slack returns how far the value v is inside the side's limit.
func (d side) slack(v float64) float64 { return float64(d.sign) * (v - d.limit) }

func equal(lo, hi float64) bool {
	return hi-lo <= narrow*min(math.Abs(lo), math.Abs(hi), math.MaxFloat64)
}

// countFinite counts the finite limits of those pairs that differ.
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
