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
// solver, from where it ended.
func (s *Solver) project(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
	if s.projection == nil {
		s.projection = new(projection)
	}
	last := &s.projection.last
	err := s.projection.solver.Solve(ctx, last, p, settings)
	switch curved := errors.Is(err, box.ErrCurvature); {
	case curved && settings != nil && settings.Convex:
		dst.Iterations = last.Iterations
		return qp.ErrNonconvex
	case curved && settings != nil && settings.MaxIterations > 0:
		last.Iterations = min(last.Iterations, settings.MaxIterations-1)
	case curved:
	case err != nil:
		return err
	case final(last, settings) || last.Status == nlp.Acceptable:
		*dst, *last = *last, *dst
		last.Point = qp.Point{X: append(last.X[:0], dst.X...), Z: last.Z[:0], Working: qp.WorkingSet{X: last.Working.X[:0]}}
		return nil
	default:
		settings = withStart(settings, &last.Point)
	}
	s.hot.known = false
	return s.delegate(ctx, dst, p, settings, last.Iterations)
}
