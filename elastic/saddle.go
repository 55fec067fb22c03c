package elastic

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// maxFalseStarts bounds the escapes from a saddle that a degenerate bound
	// stops at once. Such escapes can cycle.
	maxFalseStarts = 20
	// shortestEscape is the length, relative to x, below which an escape is one of
	// those. It is well above the steps that the tolerances alone allow.
	shortestEscape = 1e-6
)

// saddleEscape looks at first-order points for feasible directions of negative
// curvature.
type saddleEscape struct {
	point       checkpoint
	falseStarts int
}

// findDirection stores such a direction in d, and reports whether it found one.
//
// Constraints with zero multipliers are dropped for the search, and taken back
// if the direction runs into them. That can miss a direction: with such
// constraints the question is NP-hard.
func (s *saddleEscape) findDirection(d *direction, it *iterate, tol *tolerances, kkt *kktSystem, prices *pricing) (bool, error) {
	if kkt.convex || s.falseStarts == maxFalseStarts || plainlyConvex(it.data.H) {
		return false, nil
	}
	reg := kkt.reg
	s.point.save(it)
	dropped := prices.dropWeak(it, tol)
	if !dropped && !kkt.reg.convexified() {
		return false, nil // the factors have shown this working set to be convex
	}
	for {
		found, err := kkt.findNegativeCurvature(d, it, tol, prices.blocked > 0)
		if !found {
			s.point.restore(it, tol)
			kkt.reg = reg
			return false, err
		}
		if prices.outwardRate(it, d) > 0 {
			floats.Scale(-1, d.rate)
		}
		if !prices.recallDropped(it, tol, d) {
			return true, nil
		}
	}
}

// noteStep records the length of an escape.
func (s *saddleEscape) noteStep(length float64, tol *tolerances) {
	if length < shortestEscape*tol.reach {
		s.falseStarts++
	}
}

// plainlyConvex reports whether a Hessian is zero or has a dominant, non-negative
// diagonal.
func plainlyConvex(hessian nlp.Operator) bool {
	h := nlp.EntriesOf(hessian)
	if h == nil {
		return hessian == nil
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
