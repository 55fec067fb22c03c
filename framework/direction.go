package framework

import (
	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/qp"
)

// direction is the solution of a QP, kept while other QPs are solved.
type direction struct {
	p, y          []float64
	working       qp.WorkingSet
	exact, convex bool // as in iterate
	kind          StepKind
	shift         float64
	model         filter.Trial // without its end point and length
}

func (s *solver) newDirection() direction {
	return direction{p: s.vector(s.n), y: s.vector(s.m), working: s.newWorkingSet()}
}

// take copies q's solution into d, with what the model predicts along it.
func (d *direction) take(s *solver, q *subproblem, kind StepKind) {
	r := &q.solution
	copy(d.p, r.X)
	copy(d.y, r.Y)
	d.kind, d.shift, d.exact = kind, q.nu, r.Exact
	d.convex = q.settings.Convex && q.nu == 0 && kind != ElasticStep
	copyWorking(&d.working, r.Working)
	d.model = filter.Trial{
		From:      s.pair(&s.at),
		Slope:     s.scale.objective * floats.Dot(s.at.gradient, d.p),
		Curvature: s.scale.objective * s.curvatureAlong(q, d.p),
		Remaining: s.violation(s.linearRows(d.p)),
	}
}

// curvatureAlong returns pᵀHp for q's shifted Hessian.
func (s *solver) curvatureAlong(q *subproblem, p []float64) float64 {
	sum := 0.0
	if q.H != nil {
		q.H.Mul(s.workN, p)
		sum = floats.Dot(s.workN, p)
	}
	for j, d := range q.Diagonal {
		sum += d * p[j] * p[j]
	}
	return sum
}

// climbs reports whether d sets out uphill, towards a minimum of the model that
// lies beyond a ridge. A line search cannot shorten such a step.
func (d *direction) climbs() bool {
	return d.model.Slope > 0 && d.model.Curvature < 0 && d.model.From.Violation <= 1e-4*d.model.Slope
}
