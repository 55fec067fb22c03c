package interior

import (
	"cmp"
	"context"
	"errors"

	"go.uber.org/zap"

	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/internal/method/kktadapter"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// The default limits on iterations.
const (
	convexIterations    = 250
	nonconvexIterations = 3000
)

// Solver is the interior-point method, as a [qp.Resolver]. The zero value is
// ready to use.
//
// A start with X alone guides the choice of the first iterate. One with
// multipliers too becomes the first iterate, moved inside its limits by about
// the size of its residuals.
type Solver struct {
	// KKT solves the linear systems. The default is a [kktsolve.Auto]. Set it
	// before the first solve.
	KKT kktsolve.Solver

	p        *qp.Problem
	settings qp.Settings
	verifier qp.Verifier
	block    []float64 // the storage of most vectors
	layout
	iterate
	residuals
	newton
	step, trial direction
	barrier     barrier
	polisher    polisher
	curvature   curvatureTest
	convex      bool // whether H is known to be positive semidefinite
	progress    progress

	result      qp.Result // the best point so far, and then the answer
	feasibility *feasibility
	diagnosing  bool // whether this is the solver inside a feasibility
}

// Solve implements [qp.Solver].
func (s *Solver) Solve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
	return s.solve(ctx, dst, p, settings, false)
}

// Resolve implements [qp.Resolver], as a warm start from the last result.
func (s *Solver) Resolve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
	return s.solve(ctx, dst, p, settings, s.result.Status != nlp.Unsolved)
}

func (s *Solver) solve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings, again bool) (err error) {
	s.result.Status = nlp.Unsolved
	if err := guard.Call(ctx, dst, p); err != nil {
		return err
	}
	if s.settings, err = settings.Filled(); err != nil {
		return err
	}
	limits, err := s.verifier.Reset(p)
	if err != nil {
		return err
	}
	n, m := p.Dims()
	if again = again && n == s.n && m == s.m; again {
		s.settings.Start = &s.result.Point
	}
	if err := s.settings.Start.Check(n, m); err != nil {
		return err
	}
	if s.kkt == nil {
		s.kkt = kktadapter.For(s.KKT)
	}
	s.p = p
	s.arrange(p, limits)
	s.allocate()
	if !again {
		s.convex = s.curvature.semidefinite(p, s.free, ctx.Done())
	}
	s.resetSystem(ctx.Done())

	status, err := s.run(ctx)
	if status, err = s.conclude(ctx, status, err); err != nil {
		return err
	}
	s.result.Status = status
	assign(dst, &s.result)
	return nil
}

// run is the method's loop. It leaves in s.result the best point that came near
// the tolerance, if any did.
func (s *Solver) run(ctx context.Context) (nlp.Status, error) {
	s.progress, s.barrier = progress{}, barrier{}
	s.result.Iterations = 0
	if err := s.start(); err != nil {
		return nlp.Unsolved, err
	}
	for ; ; s.result.Iterations++ {
		s.evaluate()
		s.log()
		if status := cmp.Or(s.verdict(), halt.Status(ctx), s.outOfIterations()); status != nlp.Unsolved {
			return status, nil
		}
		if err := s.advance(); err != nil {
			return nlp.Unsolved, err
		}
	}
}

// advance takes one step. It turns from Mehrotra's steps to descent for good
// when the problem proves nonconvex.
func (s *Solver) advance() error {
	if !s.barrier.active {
		if err := s.guarded((*Solver).predictorCorrector); !errors.Is(err, qp.ErrNonconvex) || s.settings.Convex {
			return err
		}
		s.beginDescent()
	}
	err := s.descend()
	if errors.Is(err, kktsolve.ErrIndefinite) { // an iterative back end may find out in any solve
		return s.raiseShift()
	}
	return err
}

func (s *Solver) outOfIterations() nlp.Status {
	limit := convexIterations
	if s.barrier.active {
		limit = nonconvexIterations
	}
	if s.result.Iterations >= cmp.Or(s.settings.MaxIterations, limit) {
		return nlp.IterationLimit
	}
	return nlp.Unsolved
}

func (s *Solver) log() {
	if s.settings.Logger == nil {
		return
	}
	if entry := s.settings.Logger.Check(zap.DebugLevel, "interior iteration"); entry != nil {
		entry.Write(zap.Int("iteration", s.result.Iterations), zap.Float64("objective", s.objective),
			zap.Float64("primal", s.primal), zap.Float64("dual", s.dual), zap.Float64("gap", s.gap),
			zap.Float64("mu", s.mu), zap.Float64("primal_step", s.step.primal), zap.Float64("dual_step", s.step.dual),
			zap.Float64("shift", s.shift))
	}
}
