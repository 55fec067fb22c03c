package interior

import (
	"context"

	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/internal/method/kktadapter"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/qp"
)

// Solver is the interior-point method, as a [qp.Resolver]. The zero value is
// ready to use.
//
// A start with X alone guides the choice of the first iterate. One with
// multipliers too becomes the first iterate, moved inside its bounds by about
// the size of its residuals.
type Solver struct {
	// KKT solves the linear systems. The default is a [kktsolve.Auto]. Set it
	// before the first solve.
	KKT kktsolve.Solver

	kkt         kktsolve.Solver // KKT behind its adapter
	method      method
	feasibility *feasibilityPhase // nil until it is needed
	solved      bool              // whether the last call left a result
}

// Solve implements [qp.Solver].
func (s *Solver) Solve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
	return s.solve(ctx, dst, p, settings, false)
}

// Resolve implements [qp.Resolver], as a warm start from the last result.
func (s *Solver) Resolve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
	return s.solve(ctx, dst, p, settings, s.solved)
}

func (s *Solver) solve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings, again bool) error {
	s.solved = false
	if err := guard.Call(ctx, dst, p); err != nil {
		return err
	}
	if s.kkt == nil {
		s.kkt = kktadapter.For(s.KKT)
	}
	m := &s.method
	feasibilityOpen, err := m.solve(ctx, s.kkt, p, settings, again)
	if err != nil {
		dst.Iterations = m.iterations
		return err
	}
	if feasibilityOpen {
		if s.feasibility == nil {
			s.feasibility = new(feasibilityPhase)
		}
		if err := s.feasibility.revise(ctx, s.kkt, m); err != nil {
			dst.Iterations = m.iterations + s.feasibility.method.iterations
			return err
		}
	}
	s.solved = true
	assign(dst, &m.best.result)
	return nil
}
