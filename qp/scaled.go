package qp

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/internal/linalg/scaled"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// tightenings bounds the times that a solve goes on at a tighter tolerance,
	// and tightest is the tolerance that rounding leaves no hope of passing.
	tightenings = 4
	tightest    = 1e-15
	// rescaledZero allows for the shift in norms when a certificate or a ray
	// that has passed in the scaled units is checked in the caller's.
	rescaledZero = 100 * negligible
)

// Scaled is a [Resolver] that gives another solver the problem in better units,
// with singleton rows turned into bounds and empty rows taken out.
//
// Starts, results and tolerances are in the caller's units. A point is optimal
// only if it passes in both sets of units, and a certificate or a ray is
// checked again in the caller's. A KKT solver still receives the problem's own
// H and A, unless its traits ask for scaled entries.
type Scaled struct {
	// Solver solves the scaled problem. It is required.
	Solver Solver
	// Scaling chooses the units. The default is Equilibration.
	Scaling Scaling

	verifier Verifier
	presolve presolver
	scales   scales
	h        scaled.Hessian
	a        scaled.Matrix

	problem  Problem // as Solver sees it, like the three below
	settings Settings
	start    Point
	result   Result
	spare    Result // in the caller's units
	solved   bool   // whether there is a last call to go on from
}

// Solve implements [Solver].
func (s *Scaled) Solve(ctx context.Context, dst *Result, p *Problem, settings *Settings) error {
	s.solved = false
	if err := s.prepare(ctx, dst, p, settings); err != nil {
		return err
	}
	if err := s.settings.Start.Check(p.Dims()); err != nil {
		return err
	}
	s.scales.choose(s.Scaling, p, &s.presolve.limits)
	s.scaleOperators(p)
	s.scaleVectors(p)
	if s.settings.Start != nil {
		s.scaleStart(s.settings.Start)
	}
	s.result.Iterations = 0
	if err := s.Solver.Solve(ctx, &s.result, &s.problem, &s.settings); err != nil {
		dst.Iterations = s.result.Iterations
		return err
	}
	return s.report(ctx, dst)
}

// Resolve implements [Resolver]. It keeps the last call's units.
func (s *Scaled) Resolve(ctx context.Context, dst *Result, p *Problem, settings *Settings) error {
	if !s.solved || p == nil {
		return s.Solve(ctx, dst, p, settings)
	}
	if n, m := p.Dims(); n != len(s.scales.col) || m != len(s.scales.row) {
		return s.Solve(ctx, dst, p, settings)
	}
	if err := s.prepare(ctx, dst, p, settings); err != nil {
		return err
	}
	s.scaleVectors(p)
	if err := s.resume(ctx); err != nil {
		dst.Iterations = s.result.Iterations
		return err
	}
	return s.report(ctx, dst)
}

// prepare checks the arguments, and presolves.
func (s *Scaled) prepare(ctx context.Context, dst *Result, p *Problem, settings *Settings) (err error) {
	if err := guard.Call(ctx, dst, p); err != nil {
		return err
	}
	switch {
	case guard.Nil(s.Solver):
		return errors.New("qp: Scaled.Solver is nil")
	case s.Scaling > GeometricMean:
		return fmt.Errorf("qp: Scaled.Scaling is unknown: %d", s.Scaling)
	}
	if s.settings, err = settings.Filled(); err != nil {
		return err
	}
	limits, err := s.verifier.Reset(p)
	if err != nil {
		return err
	}
	s.presolve.reduce(p, &limits, s.settings.Tolerance/10)
	return nil
}

// resume solves the scaled problem from where the last solve ended.
func (s *Scaled) resume(ctx context.Context) (err error) {
	if s.settings.Start = &s.result.Point; s.settings.Start.Check(s.problem.Dims()) != nil {
		s.settings.Start = nil // the last solve overflowed
	}
	s.result.Iterations = 0
	if r, ok := s.Solver.(Resolver); ok {
		err = r.Resolve(ctx, &s.result, &s.problem, &s.settings)
	} else {
		err = s.Solver.Solve(ctx, &s.result, &s.problem, &s.settings)
	}
	s.solved = err == nil
	return err
}

// report brings the result back to the caller's units, and takes back any claim
// that does not hold in them.
func (s *Scaled) report(ctx context.Context, dst *Result) error {
	tol := s.settings.Tolerance
	if err := s.unscale(dst); err != nil {
		return err
	}
	s.solved = true
	switch dst.Status {
	case nlp.Optimal:
		return s.tighten(ctx, dst)
	case nlp.Infeasible:
		if !s.verifier.infeasible(dst.Certificate, 0, rescaledZero) {
			dst.Status, dst.Certificate = nlp.Stalled, dst.Certificate[:0]
		}
	case nlp.Unbounded:
		s.verifier.priceSoftRows(dst)
		if !(dst.Residuals.Primal <= tol) || !s.verifier.unbounded(dst.X, dst.Ray, rescaledZero) {
			dst.Status, dst.Ray = nlp.Stalled, dst.Ray[:0]
		}
	}
	return nil
}

// tighten goes on from a point that is optimal in the scaled units until it is
// in the caller's too, keeping in dst the best point so far.
func (s *Scaled) tighten(ctx context.Context, dst *Result) error {
	settings := &s.settings
	tol, budget, iterations := settings.Tolerance, settings.MaxIterations, dst.Iterations
	status := nlp.Optimal // of the last attempt
	for range tightenings {
		miss := dst.Residuals.Max() / tol
		if miss <= 1 || status != nlp.Optimal || settings.Tolerance <= tightest {
			break
		}
		settings.Tolerance = max(tightest, min(settings.Tolerance, s.result.Residuals.Max())/(4*miss))
		if budget > 0 {
			settings.MaxIterations = max(1, budget-iterations)
		}
		err := cmp.Or(s.resume(ctx), s.unscale(&s.spare))
		status, iterations = s.result.Status, iterations+s.result.Iterations
		if err != nil {
			dst.Iterations = iterations
			return err
		}
		if s.spare.Residuals.Max() < dst.Residuals.Max() && s.result.Residuals.Max() <= tol {
			_ = s.unscale(dst) // it has just succeeded on the same result
		}
	}
	dst.Iterations, dst.Certificate, dst.Ray = iterations, dst.Certificate[:0], dst.Ray[:0]
	dst.Status = halt.Grade(dst.Residuals.Max(), tol, halt.Acceptable)
	if stopped := status == nlp.IterationLimit || status == nlp.TimeLimit || status == nlp.Canceled; stopped && dst.Status != nlp.Optimal {
		dst.Status = status
	}
	return nil
}
