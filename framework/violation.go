package framework

import (
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// excess returns how far c lies beyond the limits of row i, negative if below.
func (s *solver) excess(i int, c float64) float64 {
	return c - vec.Clamp(c, s.limits.CLower[i], s.limits.CUpper[i])
}

// violation returns θ, the weighted ℓ1 norm of the excesses.
func (s *solver) violation(c []float64) float64 {
	theta := 0.0
	for i, v := range c {
		theta += s.scale.rows[i] * math.Abs(s.excess(i, v))
	}
	return theta
}

// euclideanViolation returns v, the weighted Euclidean norm of the excesses.
func (s *solver) euclideanViolation(c []float64) float64 {
	sum := 0.0
	for i, v := range c {
		e := s.scale.rows[i] * s.excess(i, v)
		sum += e * e
	}
	return math.Sqrt(sum)
}

// linearRows returns c + Jp, in scratch storage.
func (s *solver) linearRows(p []float64) []float64 {
	if s.m > 0 {
		s.jacobian.Mul(s.workM, p)
		for i, c := range s.at.c {
			s.workM[i] += c
		}
	}
	return s.workM
}

// pair returns pt as an acceptor sees it.
func (s *solver) pair(pt *point) filter.Pair {
	return filter.Pair{Violation: s.violation(pt.c), Objective: s.scale.objective * pt.f}
}

func (s *solver) feasible() bool { return s.residuals.Primal <= s.settings.Tolerance }

func (s *solver) nearlyFeasible() bool {
	return s.residuals.Primal <= acceptableFactor*s.settings.Tolerance
}

func (s *solver) linear(i int) bool { return len(s.spec.Linear) > 0 && s.spec.Linear[i] }

func (s *solver) anyNonlinear() bool {
	return len(s.spec.Linear) < s.m || slices.Contains(s.spec.Linear, false)
}
