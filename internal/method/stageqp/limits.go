package stageqp

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// heaviest is the weight of a limit that holds, over its value's stiffness. The
	// recursion loses that many digits, and a step of the multipliers gains them.
	heaviest = 1e8
	// yieldingWeight replaces heaviest once limits have proved to conflict.
	yieldingWeight = 1e4
)

// limit asks for sign·(value − bound) ≥ 0, or = 0 if it is an equality.
type limit struct {
	at          int // among the values
	sign, bound float64
	give        float64 // one over its largest weight
}

func (l *limit) slack(v []float64) float64 { return l.sign * (v[l.at] - l.bound) }

func (l *limit) side() qp.Side { return qp.Side(-l.sign) }

// limits lists all that a problem asks for, but the dynamics and the fixed first states.
type limits struct {
	sides, equalities []limit
	stiffness         []float64 // by value
}

// list needs the stiffness to be set.
func (l *limits) list(h *horizon) {
	l.sides, l.equalities = vec.Resize(l.sides, 2*(h.n+h.m-len(h.stages[1:])*h.nx))[:0], l.equalities[:0]
	for k := range h.stages {
		s := &h.stages[k]
		for i := range s.H.Rows {
			if j := s.First + i; !h.fixedAtStart(j) {
				l.add(j, h.XLower[j], h.XUpper[j])
			}
		}
		for c := range s.C.Rows {
			i := s.FirstRow + s.F.Rows + c
			l.add(h.n+i, h.CLower[i], h.CUpper[i])
		}
	}
}

func (l *limits) add(at int, lower, upper float64) {
	give := 1 / (heaviest * l.stiffness[at])
	if lower == upper {
		l.equalities = append(l.equalities, limit{at, 1, lower, give})
		return
	}
	if !math.IsInf(lower, -1) {
		l.sides = append(l.sides, limit{at, 1, lower, give})
	}
	if !math.IsInf(upper, 1) {
		l.sides = append(l.sides, limit{at, -1, upper, give})
	}
}

// soften gives the limits on states and rows the weight of a penalty.
func (l *limits) soften(h *horizon) {
	for _, list := range [2][]limit{l.sides, l.equalities} {
		for i := range list {
			if at := list[i].at; at >= h.n || at%(h.nx+h.nu) < h.nx {
				list[i].give *= heaviest / yieldingWeight
			}
		}
	}
}

// violation counts the limits that v misses, and sums the squares of the distances, each
// times its stiffness.
func (l *limits) violation(v []float64) (sum float64, count int) {
	for kind, list := range [2][]limit{l.sides, l.equalities} {
		for i := range list {
			if s := list[i].slack(v); s < 0 || s > 0 && kind == 1 {
				sum, count = sum+s*s*l.stiffness[list[i].at], count+1
			}
		}
	}
	return sum, count
}

// point has the values, and the multipliers of their limits.
type point struct{ v, y []float64 }

func (p *point) reset(h *horizon) { p.v, p.y = h.vector(p.v), h.vector(p.y) }

// weigh gives the limits that are held their weights in theta.
func weigh(theta []float64, held []limit) {
	for i := range held {
		theta[held[i].at] = 1 / held[i].give
	}
}

// pull adds to a gradient the terms of the augmented Lagrangian for the limits that are held.
func (p *point) pull(gradient []float64, held []limit) {
	for i := range held {
		l := &held[i]
		gradient[l.at] += (p.v[l.at]-l.bound)/l.give - p.y[l.at]
	}
}

// change returns how the step d changes the multiplier of a limit that is held.
func (p *point) change(l *limit, d []float64) float64 {
	return (l.bound - p.v[l.at] - d[l.at]) / l.give
}
