package framework

import (
	"cmp"
	"context"
	"errors"
	"math"
	"sync"
	"time"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/check/claim"
	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/hessian"
	"github.com/sqpkit/sqpkit/internal/method/outer"
	"github.com/sqpkit/sqpkit/internal/method/scaling"
	"github.com/sqpkit/sqpkit/internal/method/sqp"
	"github.com/sqpkit/sqpkit/internal/method/start"
	"github.com/sqpkit/sqpkit/internal/method/strategy"
	"github.com/sqpkit/sqpkit/nlp"
)

// Solve finds a local solution of p. Nil settings mean the defaults.
//
// Infeasibility, limits and the end of ctx are statuses, which come with the
// latest point and its residuals. An error means bad input or a failed
// callback; if the solve had begun, the result still holds the latest point.
func Solve(ctx context.Context, p nlp.Problem, settings *Settings) (*Result, error) {
	if settings != nil && (settings.QP != nil || settings.KKT != nil) { // these may hold on to the workspace
		return (&Solver{once: true}).Solve(ctx, p, settings)
	}
	s := workspaces.Get().(*Solver)
	result, err := s.Solve(ctx, p, settings)
	if s.small() {
		workspaces.Put(s)
	}
	return result, err
}

// workspaces spares small solves the cost of their storage. Their QP solvers are new each
// time, so no result depends on an earlier solve.
var workspaces = sync.Pool{New: func() any { return &Solver{once: true} }}

// small reports whether the workspace of the last problem is worth pooling.
func (s *Solver) small() bool { return s.problem.N+s.problem.M <= 200 }

// recycles reports whether a later solve may reuse the workspace of the last problem.
func (s *Solver) recycles() bool { return !s.once || s.small() }

// Solver solves one problem after another, and keeps what does not depend on their numbers:
// the QP solver, the orderings and analyses of the KKT systems, the colouring for finite
// differences and the workspace. Each is built anew only when a problem's size or pattern, or
// Settings.KKT, is no longer the one that it was built for.
//
// No point, multiplier, unit or Hessian model is carried over; Settings.Start does that. But
// the QP and KKT solvers remember elimination orders and what their methods have cost, and
// choose by them. On a problem that is large enough for sparse factors, a result may therefore
// differ from that of [Solve] as it would with another back end. The same series of calls
// gives the same bits.
//
// The zero value is ready to use. It must not be copied after that, nor used by two goroutines
// at once. Results share no memory with it.
type Solver struct {
	once  bool // no QP or KKT solver is kept
	busy  claim.Flag
	lease lease

	problem  evaluate.Problem
	parts    outer.Parts
	reporter reporter
	filter   filter.Filter
	model    hessian.Model // the default one,
	modelFor int           // for so many variables
}

// Solve is [Solve], with what s has kept.
func (s *Solver) Solve(ctx context.Context, p nlp.Problem, settings *Settings) (*Result, error) {
	switch {
	case s == nil:
		return nil, errors.New("framework: the solver is nil")
	case ctx == nil:
		return nil, errors.New("framework: the context is nil")
	case guard.Nil(p):
		return nil, errors.New("framework: the problem is nil")
	case !claim.Take(&s.busy):
		return nil, errors.New("framework: the solver is in the middle of another solve")
	}
	defer claim.Release(&s.busy)
	begin := time.Now()
	o, err := settings.resolved()
	if err != nil {
		return nil, err
	}
	if err := s.lease.take(p, &o); err != nil {
		return nil, err
	}
	defer s.lease.release()
	if o.TimeLimit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, o.TimeLimit)
		defer cancel()
	}
	spec := p.Spec()
	if err := s.load(ctx, p, &spec, &o); err != nil {
		return nil, err
	}

	_, hasHessian := p.(nlp.Hessianer)
	it := s.parts.Arena.Iterate()
	it.Promised = nlp.Residuals{Primal: math.Inf(1), Dual: math.Inf(1), Complementarity: math.Inf(1)}
	end, err := strategy.Solve(ctx, &s.parts, &strategy.Request{
		Guess:     start.Guess{X: spec.Start, Warm: o.Start},
		Method:    strategy.Method(o.Method),
		Quadratic: o.Method != Barrier && hasHessian && spec.Quadratic && o.Hessian == nil && !s.problem.AnyNonlinear(),
		Plan:      sqp.Plan{Acceptor: s.acceptor(&o), Correction: sqp.Correction(o.Correction)},
		Name:      max(o.Globalization, Filter).String(),
		InTurn:    o.Globalization == Auto && o.Acceptor == nil,
	}, &it)
	result := newResult(&s.parts, &it, s.parts.Conclude(end, &it), s.recycles())
	if err == nil {
		err = review(&s.problem, result)
	}
	result.Elapsed = time.Since(begin)
	return result, err
}

// load checks p against the settings, and readies the parts for it.
func (s *Solver) load(ctx context.Context, p nlp.Problem, spec *nlp.Spec, o *Settings) error {
	problem := &s.problem
	if err := problem.Load(p, spec, evaluate.Options{MaxEvaluations: o.MaxEvaluations, Workers: o.Workers, Done: ctx.Done()}); err != nil {
		return err
	}
	if err := cmp.Or(o.Start.Check(problem.N, problem.M), checkSize(o.Hessian, problem.N)); err != nil {
		return err
	}
	s.reporter = reporter{parts: &s.parts, logger: o.Logger, callback: o.Callback, user: s.reporter.user}
	s.parts.Load(problem, &outer.Settings{
		Tolerance: o.Tolerance, MaxIterations: o.MaxIterations, MaxInnerIterations: o.MaxInnerIterations,
		Scales: scaling.Given{X: spec.XScale, C: spec.CScale, F: spec.ObjectiveScale},
		QP:     o.QP, KKT: o.KKT, Model: o.Hessian, DefaultModel: s.defaultModel, Logger: o.Logger,
		Restorer: restorerProposals(o.Restorer), Corrector: correctorProposals(o.Corrector),
		BarrierStart: outer.BarrierStart{Mu: o.BarrierStart.Mu, Margin: o.BarrierStart.Margin},
		Observer:     &s.reporter, Recycle: s.recycles(), Keep: !s.once,
	})
	return nil
}

// defaultModel returns the model for a problem without second derivatives. Its user resets it.
func (s *Solver) defaultModel(n int) hessian.Model {
	if s.modelFor != n {
		s.model, s.modelFor = defaultModel(n), n
	}
	return s.model
}

// acceptor returns the first run's test of trial points, or nil for a trust region.
func (s *Solver) acceptor(o *Settings) sqp.Acceptor {
	switch {
	case o.Acceptor != nil:
		return o.Acceptor
	case o.Globalization == TrustRegion:
		return nil
	case o.Globalization == Merit:
		return new(sqp.Merit)
	}
	return &s.filter
}
