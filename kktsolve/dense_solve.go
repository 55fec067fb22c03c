package kktsolve

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/refine"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// Levels of the backward error of a dense solve.
const (
	denseTarget  = 1e-14 // refinement stops here
	denseDrift   = 1e-9  // updated or conjugate factors are replaced above this
	denseUseless = 1e-2  // the system counts as singular above this

	maxDenseRefinements = 5
)

func (s *denseSolver) solveTo(dst, rhs []float64) error {
	if err := checkSolve(s.k, dst, rhs); err != nil {
		return err
	}
	if s.verdict != nil {
		return s.verdict
	}
	left := s.solve(dst, rhs)
	if !(left.Strict <= max(denseDrift, s.k.Accuracy)) && (s.updated || s.basis.Conjugate()) {
		if err := s.refactor(false); err != nil {
			return err
		}
		left = s.solve(dst, rhs)
	}
	// One block row may be all noise, if its terms are nothing to the other's.
	if !(left.Lenient <= denseUseless) {
		return ErrSingular
	}
	return nil
}

// solve refines a pass through the factors, and returns the error that is left.
func (s *denseSolver) solve(dst, rhs []float64) refine.Error {
	s.apply(dst, rhs)
	return s.refiner.Improve(dst, rhs, refine.Method{Apply: s.apply, Measure: s.measure, Target: denseTarget, Steps: maxDenseRefinements})
}

// within reports whether the residual is at most a share of the right-hand side.
func (s *denseSolver) within(share float64, residual, rhs []float64) bool {
	norm := 0.0
	for _, j := range s.model.columns {
		norm = larger(norm, rhs[j])
	}
	for _, i := range s.rows {
		norm = larger(norm, rhs[s.model.n+i])
	}
	return vec.NormInf(residual) <= share*norm
}

// apply makes one pass through the factors.
func (s *denseSolver) apply(dst, rhs []float64) {
	q := &s.model
	p, r, w := s.u[:len(q.columns)], s.v[:len(q.columns)], s.w[:len(s.rows)]
	for c, j := range q.columns {
		r[c] = 0
		if j < q.n {
			r[c] = rhs[j] * q.scale[j]
		}
	}
	for at, i := range s.rows {
		w[at] = rhs[q.n+i]
	}
	s.basis.Solve(p, r, w, q)
	clear(dst)
	for c, j := range q.columns {
		if j < q.n {
			dst[j] = p[c] * q.scale[j]
		}
	}
	for at, i := range s.rows {
		dst[q.n+i] = w[at]
	}
}

// measure stores the residual of x, and returns its size relative to the terms
// that make it up: in the worse of the two block rows, whose units may be far
// apart, and over both. They are NaN if the residual is not finite, and zero if
// it is as small as the caller asked.
func (s *denseSolver) measure(residual, x, rhs []float64) refine.Error {
	q, n := &s.model, s.model.n
	s.magnitude = vec.Zeros(s.magnitude, n)
	p, top, magnitude := x[:n], residual[:n], s.magnitude
	clear(residual)
	var rows, variables blockError
	for _, i := range s.rows {
		w := x[n+i]
		sum, size := rhs[n+i]+s.d[i]*w, math.Abs(rhs[n+i])
		cols, values := q.a.Row(i)
		for t, j := range cols {
			ap, aw := values[t]*p[j], values[t]*w
			sum -= ap
			size += math.Abs(ap)
			top[j] -= aw
			magnitude[j] += math.Abs(aw)
		}
		residual[n+i] = sum
		rows.add(sum, size, 1/math.Sqrt(max(1, s.d[i])))
	}
	for j, c := range q.place[:n] {
		if c == absent {
			top[j] = 0
			continue
		}
		top[j] += rhs[j] - rowDot(q.h, j, p) - q.sigma[j]*p[j]
		curvature := q.weight[j] / (q.scale[j] * q.scale[j])
		variables.add(top[j], magnitude[j]+math.Abs(rhs[j])+curvature*math.Abs(p[j]), min(1, q.scale[j]))
	}
	both := blockError{max(rows.residual, variables.residual), max(rows.size, variables.size)}
	e := refine.Error{Strict: max(rows.ratio(), variables.ratio()), Lenient: both.ratio()}
	if e.Strict > denseTarget && s.k.Accuracy > 0 && s.within(s.k.Accuracy, residual, rhs) {
		return refine.Error{}
	}
	return e
}

// blockError holds the largest residual and the largest term of some equations.
type blockError struct{ residual, size float64 }

// add takes in an equation, scaled so that a huge diagonal hides no others.
func (e *blockError) add(residual, size, scale float64) {
	e.residual, e.size = larger(e.residual, residual*scale), larger(e.size, size*scale)
}

func (e *blockError) ratio() float64 {
	if e.residual == 0 {
		return 0
	}
	return e.residual / e.size
}

// larger returns the larger of norm and |x|, or NaN if either is NaN.
func larger(norm, x float64) float64 {
	if x = math.Abs(x); x > norm || x != x {
		return x
	}
	return norm
}
