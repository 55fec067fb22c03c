package ocp

import (
	"context"

	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/stageqp"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/auto"
)

var _ auto.Specialist = (*Riccati)(nil)

// stagedQP gives package stageqp a QP on the operators of a [Problem].
type stagedQP struct {
	stageqp.Solver
	stages []stageqp.Stage
}

// load is [stageqp.Solver.Load] for a QP whose H and A are h and a.
func (q *stagedQP) load(p *qp.Problem, h *hessian, a *jacobian) (convex bool) {
	q.stages = vec.Resize(q.stages, a.stages+1)
	for k := range q.stages {
		s, rows, links := &q.stages[k], a.stage(k), a.links(k)
		s.H, s.F, s.C = h.stage(k), rows.Slice(0, links), rows.Slice(links, rows.Rows-links)
		s.First, _ = a.variables(k)
		s.FirstRow, _ = a.rows(k)
	}
	return q.Load(p, q.stages)
}

// specialist is the workspace of [Riccati.SolveQP].
type specialist struct {
	method   stagedQP
	verifier qp.Verifier
	problem  qp.Problem // with whole limits
}

// SolveQP implements [auto.Specialist]. It takes a QP on the problem's own Hessian and
// Jacobian that has hard rows, and is strictly convex along the dynamics.
func (s *Riccati) SolveQP(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) (solved bool) {
	if guard.Call(ctx, dst, p) != nil {
		return false
	}
	dst.Iterations = 0
	h, _ := p.H.(*hessian)
	a, _ := p.A.(*jacobian)
	if h == nil || a == nil || h.layout != a.layout || p.Penalty != nil {
		return false
	}
	w := &s.specialist
	o, err := settings.Filled()
	if err != nil || o.Start.Check(p.Dims()) != nil {
		return false
	}
	limits, err := w.verifier.Reset(p)
	if err != nil || !a.joined(&limits) {
		return false
	}
	q := &w.problem
	*q = *p
	q.XLower, q.XUpper, q.CLower, q.CUpper = limits.XLower, limits.XUpper, limits.CLower, limits.CUpper
	if !w.method.load(q, h, a) {
		return false
	}
	w.method.Solve(ctx, dst, &o)
	if !kernel.Finite(dst.X) || !kernel.Finite(dst.Y) || !kernel.Finite(dst.Z) {
		dst.Iterations = 0 // so that the general methods have some left
		return false
	}
	switch grade := w.verifier.Grade(dst, &o); {
	case dst.Status == nlp.Optimal && grade == nlp.Optimal, dst.Status == nlp.TimeLimit, dst.Status == nlp.Canceled:
		return true
	case dst.Iterations == o.MaxIterations:
		dst.Status = nlp.IterationLimit
		return true
	}
	return false
}

// joined reports whether the limits make every dynamics row an equality.
func (l *layout) joined(limits *nlp.Limits) bool {
	for k := range l.stages {
		first, _ := l.rows(k)
		for i := first; i < first+l.nx; i++ {
			if limits.CLower[i] != limits.CUpper[i] {
				return false
			}
		}
	}
	return true
}
