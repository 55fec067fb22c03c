package auto

import (
	"context"
	"errors"

	"github.com/sqpkit/sqpkit/internal/method/box"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// projection gives a problem that has only bounds and products to conjugate gradients.
type projection struct {
	solver box.Solver
	last   qp.Result // has at least the x of their latest answer
}

func (s *Solver) projects(p *qp.Problem) bool {
	return box.Suits(p) && kktsolve.TraitsOf(s.backEnd()).Replaceable
}

// project solves a problem that suits package box. What that cannot finish goes to the general
// solver, from the caller's start: the point that it has reached may be far out on a ray.
func (s *Solver) project(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
	if s.projection == nil {
		s.projection = new(projection)
	}
	last := &s.projection.last
	err := s.projection.solver.Solve(ctx, last, p, settings)
	curved, used := errors.Is(err, box.ErrCurvature), last.Iterations
	switch {
	case err != nil && !curved:
		return err
	case curved && settings != nil && settings.Convex:
		dst.Iterations = used
		return qp.ErrNonconvex
	case !curved && (final(last, settings) || last.Status == nlp.Acceptable):
		*dst, *last = *last, *dst
		last.Point = qp.Point{X: append(last.X[:0], dst.X...), Z: last.Z[:0], Working: qp.WorkingSet{X: last.Working.X[:0]}}
		return nil
	case settings != nil && settings.MaxIterations > 0:
		used = min(used, settings.MaxIterations-1) // zero would mean no limit
	}
	s.hot.known, last.Point = false, qp.Point{}
	return s.delegate(ctx, dst, p, settings, used)
}
