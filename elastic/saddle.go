package elastic

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// maxInverse bounds the inverse iterations for one direction.
	maxInverse = 100
	// maxFalseStarts bounds the escapes from a saddle that a degenerate limit
	// stops at once.
	maxFalseStarts = 20
)

// leaveSaddle looks at a first-order point for a feasible direction of negative
// curvature, and follows it. It returns Optimal if it finds none, and Unsolved if
// the method is to go on.
//
// Constraints with zero multipliers are let go for the search, and taken back
// if the direction runs into them. That can miss a direction: with such
// constraints the question is NP-hard.
func (e *method) leaveSaddle() (nlp.Status, error) {
	if e.settings.Convex || e.falseStarts == maxFalseStarts || e.plainlyConvex() {
		return nlp.Optimal, nil
	}
	regularity := e.regularity
	e.save()
	if e.dropWeak(); len(e.dropped) == 0 && !e.convexified() {
		return nlp.Optimal, nil
	}
	for {
		found, err := e.negativeCurvature()
		if !found {
			e.restore()
			e.regularity = regularity
			return nlp.Optimal, err
		}
		if !e.recallOutward() {
			break
		}
	}
	e.extend, e.pulling, e.slope = true, false, -math.SmallestNonzeroFloat64
	s := e.lineSearch()
	if s.ray {
		return e.rayStatus(), nil
	}
	if s.length < 1e-6*e.reach {
		e.falseStarts++
	}
	e.take(s)
	e.extend = false
	return nlp.Unsolved, nil
}

// plainlyConvex reports whether H is zero or has a dominant, non-negative diagonal.
func (e *method) plainlyConvex() bool {
	h := nlp.EntriesOf(e.problem.H)
	if h == nil {
		return e.problem.H == nil
	}
	for i := range h.Rows {
		margin := 0.0
		cols, values := h.Row(i)
		for k, j := range cols {
			if j == i {
				margin += values[k]
			} else {
				margin -= math.Abs(values[k])
			}
		}
		if margin < 0 {
			return false
		}
	}
	return true
}

// dropWeak drops the held inequalities whose multipliers are zero.
func (e *method) dropWeak() {
	zero := 10 * e.dualTolerance()
	e.dropped = e.dropped[:0]
	for k, side := range e.side {
		if e.held(k) && !e.equality(k) && math.Abs(e.mult[k])*e.norm[k] <= zero {
			e.dropped = append(e.dropped, candidate{k: k, side: side})
			e.drop(k)
		}
	}
}

// negativeCurvature looks for a direction of negative curvature on the working
// set. Inverse iteration with the convexified factors tends to the lowest.
func (e *method) negativeCurvature() (found bool, err error) {
	if e.convexified() {
		e.regularity.sigma = tinySigma
	}
	n := e.n
	err = e.regularised(func() error {
		scatter(e.rhs[:n])
		clear(e.rhs[n:])
		clear(e.dy)
		for i := 0; i < maxInverse && !found && (e.convexified() || e.inexact && i == 0); i++ {
			if err := e.kkt.SolveTo(e.rate, e.rhs); err != nil {
				return err
			}
			floats.Scale(1/positive(kernel.MaxAbs(e.rate[:n])), e.rate[:n])
			copy(e.rhs, e.rate[:n])
			e.measureDirection()
			found = e.curvature < -semidefinite/10*e.stiffness*floats.Dot(e.rate[:n], e.rate[:n])
		}
		return nil
	})
	return found && err == nil, err
}

// recallOutward gives the direction the sign that suits the dropped constraints
// best, and takes back those that it still runs into. It reports whether there
// were any.
func (e *method) recallOutward() bool {
	balance := 0.0
	for _, c := range e.dropped {
		balance += float64(c.side) * e.rate[c.k] / e.norm[c.k]
	}
	if balance > 0 {
		floats.Scale(-1, e.rate)
	}
	return e.recallDropped()
}
