package framework

import (
	"cmp"
	"context"
	"errors"
	"math"
	"time"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/internal/method/evaluate"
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
	if ctx == nil {
		return nil, errors.New("framework: the context is nil")
	} else if guard.Nil(p) {
		return nil, errors.New("framework: the problem is nil")
	}
	begin := time.Now()
	s, err := settings.resolved()
	if err != nil {
		return nil, err
	}
	spec := p.Spec()
	problem, err := evaluate.New(p, &spec)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(s.Start.Check(problem.N, problem.M), checkSize(s.Hessian, problem.N)); err != nil {
		return nil, err
	}
	if s.TimeLimit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, s.TimeLimit)
		defer cancel()
	}

	parts := outer.New(problem, &outer.Settings{
		Tolerance: s.Tolerance, MaxIterations: s.MaxIterations, MaxInnerIterations: s.MaxInnerIterations,
		Scales: scaling.Given{X: spec.XScale, C: spec.CScale, F: spec.ObjectiveScale},
		QP:     s.QP, KKT: s.KKT, Model: s.Hessian, DefaultModel: defaultModel, Logger: s.Logger,
	})
	parts.Observer = &reporter{parts: parts, logger: s.Logger, callback: s.Callback}
	_, hasHessian := p.(nlp.Hessianer)
	it := parts.Arena.Iterate()
	it.Promised = nlp.Residuals{Primal: math.Inf(1), Dual: math.Inf(1), Complementarity: math.Inf(1)}
	end, err := strategy.Solve(ctx, parts, &strategy.Request{
		Guess:     start.Guess{X: spec.Start, Warm: s.Start},
		Method:    strategy.Method(s.Method),
		Quadratic: s.Method != Barrier && hasHessian && spec.Quadratic && s.Hessian == nil && !problem.AnyNonlinear(),
		Plan:      sqp.Plan{Acceptor: s.acceptor(), Correction: sqp.Correction(s.Correction)},
		Name:      max(s.Globalization, Filter).String(),
		InTurn:    s.Globalization == Auto && s.Acceptor == nil,
	}, &it)
	result := newResult(parts, &it, end)
	result.Elapsed = time.Since(begin)
	return result, err
}

// acceptor returns the first run's test of trial points, or nil for a trust region.
func (s *Settings) acceptor() sqp.Acceptor {
	switch {
	case s.Acceptor != nil:
		return s.Acceptor
	case s.Globalization == TrustRegion:
		return nil
	case s.Globalization == Merit:
		return new(sqp.Merit)
	}
	return new(filter.Filter)
}
