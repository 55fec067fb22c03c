package barrier

import (
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
)

const (
	// widening is the share of the tolerance by which a slack's bounds are moved apart.
	// That gives an interior to inequalities that together imply an equality.
	widening = 1e-2
	// narrowest is the relative distance between bounds at which they count as equal.
	narrowest = 1e-13
	// linearDamping is the slope, over μ, that keeps the barrier from pushing a variable
	// with one bound to infinity: κ_d of [WB06], section 3.7.
	linearDamping, mostDamping = 1e-5, 0.1
)

// side is one finite bound on an entry of v = (x, s).
type side struct {
	at      int
	sign    float64 // 1 for a lower bound, and −1 for an upper
	bound   float64
	damping float64 // at least linearDamping, or zero if the entry needs none
}

// distance returns how far inside the bound v is.
func (b *side) distance(v float64) float64 { return b.sign * (v - b.bound) }

// layout lists the bounds that have barrier terms, in the present units.
type layout struct {
	n, m         int
	problem      *evaluate.Problem
	lower, upper []float64 // of s
	moves        []bool    // the entries of v that are variables
	working      []bool    // the constraints that have a bound
	sides        []side    // in the order of v
}

func newLayout(p *evaluate.Problem, tol float64) *layout {
	size := p.N + p.M
	l := &layout{n: p.N, m: p.M, problem: p, lower: make([]float64, p.M), upper: make([]float64, p.M), moves: make([]bool, size), working: make([]bool, p.M)}
	count := 0
	for k := range size {
		lo, hi := bounds(p, k)
		if k >= p.N {
			l.working[k-p.N] = vec.Finite(lo) || vec.Finite(hi)
		}
		if l.moves[k] = (k < p.N || l.working[k-p.N]) && (!vec.Finite(lo) || hi-lo > narrowest*iterate.Size(lo)); !l.moves[k] {
			continue
		}
		if vec.Finite(lo) {
			count++
		}
		if vec.Finite(hi) {
			count++
		}
	}
	l.sides = make([]side, 0, count)
	l.load(p, tol)
	return l
}

func bounds(p *evaluate.Problem, k int) (lower, upper float64) {
	if k < p.N {
		return p.XLower[k], p.XUpper[k]
	}
	return p.CLower[k-p.N], p.CUpper[k-p.N]
}

// limits returns the bounds of entry k.
func (l *layout) limits(k int) (lower, upper float64) {
	if k < l.n {
		return l.problem.XLower[k], l.problem.XUpper[k]
	}
	return l.lower[k-l.n], l.upper[k-l.n]
}

// nearer reports whether a distance from one bound of entry k is the less of the two.
func (l *layout) nearer(k int, distance float64) bool {
	lo, hi := l.limits(k)
	return distance <= (hi-lo)/2
}

// load lists the sides.
func (l *layout) load(p *evaluate.Problem, tol float64) {
	l.sides = l.sides[:0]
	for k, moves := range l.moves {
		lo, hi := bounds(p, k)
		if moves && k >= l.n {
			unit := min(1, 1/p.Units.C[k-l.n]) // the tolerance holds in the user's units too
			lo -= widening * tol * max(unit, math.Abs(lo))
			hi += widening * tol * max(unit, math.Abs(hi))
		}
		if k >= l.n {
			l.lower[k-l.n], l.upper[k-l.n] = lo, hi
		}
		if !moves {
			continue
		}
		if vec.Finite(lo) {
			l.sides = append(l.sides, side{k, 1, lo, damping(lo, hi)})
		}
		if vec.Finite(hi) {
			l.sides = append(l.sides, side{k, -1, hi, damping(hi, lo)})
		}
	}
}

// damping returns that of a side with the given bound. Beyond farBound it would outweigh the
// barrier wherever the entry is, and its rounding error would swamp the step.
func damping(bound, opposite float64) float64 {
	const farBound = 1 / linearDamping
	if vec.Finite(opposite) || math.Abs(bound) > farBound {
		return 0
	}
	return linearDamping
}

// convert follows a change from the old units. A variable that the barrier pushes outwards
// takes its unit along, so its damping must keep its size in the old one to hold it back.
func (l *layout) convert(old *iterate.Units, p *evaluate.Problem, tol float64) {
	before := slices.Clone(l.sides)
	l.load(p, tol)
	for k, b := range before {
		if b.damping > 0 && l.sides[k].damping > 0 {
			l.sides[k].damping = vec.Clamp(b.damping/l.ratio(b.at, old, p.Units), linearDamping, mostDamping)
		}
	}
}

// ratio returns the factor on entry k in a change of units.
func (l *layout) ratio(k int, from, to *iterate.Units) float64 {
	if k < l.n {
		return from.X[k] / to.X[k]
	}
	return from.C[k-l.n] / to.C[k-l.n]
}

// inside returns the value nearest to v that is within the bounds of entry k by the
// given share of their size, or of the distance between them if that is less.
func (l *layout) inside(k int, v, share float64) float64 {
	lo, hi := l.limits(k)
	if vec.Finite(lo) {
		v = max(v, lo+min(share*iterate.Size(lo), min(share, 0.5)*(hi-lo)))
	}
	if vec.Finite(hi) {
		v = min(v, hi-min(share*iterate.Size(hi), min(share, 0.5)*(hi-lo)))
	}
	return v
}
