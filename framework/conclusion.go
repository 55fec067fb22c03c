package framework

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// conclusion holds the parts of a result that are not part of the iterate.
type conclusion struct {
	secondOrder      bool
	certificate, ray []float64
}

// result hands the iterate over to the caller.
func (s *solver) result(status nlp.Status) *Result {
	if s.spec.Maximize {
		floats.Scale(-1, s.y)
		floats.Scale(-1, s.z)
	}
	r := &Result{
		Point:           qp.Point{X: s.at.x, Y: s.y, Z: s.z, Working: s.finalWorkingSet()},
		Status:          status,
		Objective:       s.eval.sense * s.at.f,
		C:               s.at.c,
		Residuals:       s.residuals,
		Exact:           s.exact && status == nlp.Optimal,
		SecondOrder:     s.conclusion.secondOrder,
		Iterations:      s.iterations,
		InnerIterations: s.innerIterations,
		Evaluations:     s.eval.counter.count,
	}
	switch status {
	case nlp.Infeasible:
		r.Certificate, r.Conflict = s.conclusion.certificate, s.conflict()
	case nlp.Unbounded:
		r.Ray = s.conclusion.ray
	}
	return r
}

// finalWorkingSet returns the working set at full length. It leaves out what
// is not at its limit, such as a variable that a trust region held.
func (s *solver) finalWorkingSet() qp.WorkingSet {
	held := func(sides []qp.Side, values, lower, upper, multipliers []float64) []qp.Side {
		final := carve(&s.sides, len(values))
		for i, v := range values {
			side, limit := sideOf(sides, i), lower[i]
			if len(sides) == 0 && multipliers[i] != 0 {
				side = qp.Side(-math.Copysign(1, s.eval.sense*multipliers[i]))
			}
			if side == qp.Upper {
				limit = upper[i]
			}
			switch {
			case lower[i] == upper[i]:
				final[i] = qp.Lower
			case math.Abs(v-limit) <= math.Sqrt(s.settings.Tolerance)*max(1, math.Abs(v)):
				final[i] = side
			}
		}
		return final
	}
	return qp.WorkingSet{
		X: held(s.working.X, s.at.x, s.limits.XLower, s.limits.XUpper, s.z),
		C: held(s.working.C, s.at.c, s.limits.CLower, s.limits.CUpper, s.y),
	}
}

// conflict returns the rows that make the problem infeasible, worst first.
func (s *solver) conflict() []int {
	var rows []int
	weights := make([]float64, s.m)
	for i, c := range s.at.c {
		if certificate := s.conclusion.certificate; len(certificate) > 0 {
			weights[i] = math.Abs(certificate[i])
		} else if e := math.Abs(s.excess(i, c)); e > s.settings.Tolerance*max(1, math.Abs(c)) {
			weights[i] = e
		}
		if weights[i] > 0 {
			rows = append(rows, i)
		}
	}
	slices.SortStableFunc(rows, func(i, j int) int { return cmp.Compare(weights[j], weights[i]) })
	return rows
}
