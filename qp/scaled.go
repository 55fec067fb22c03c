package qp

import (
	"context"
	"errors"
	"fmt"

	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/internal/linalg/scaled"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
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
// with singleton rows turned into bounds and empty rows taken out. Limits that stand
// for infinity and the bulk of huge penalties are left out unless they prove to matter.
//
// Starts, results and tolerances are in the caller's units. [Verifier.Grade] decides
// whether a point is optimal, and a certificate or a ray is checked again. A KKT solver
// still receives the problem's own H and A, unless its traits ask for scaled entries.
type Scaled struct {
	// Solver solves the scaled problem. It is required.
	Solver Solver
	// Scaling chooses the units. The default is Equilibration.
	Scaling Scaling

	verifier  Verifier
	presolve  presolver
	moderator moderator
	scales    scales
	h         scaled.Hessian
	a         scaled.Matrix

	given      Settings // the caller's, filled
	iterations int      // of this call so far
	suited     bool     // the scales come from the natural units of this very problem

	problem  Problem // as Solver sees it, like the three below
	settings Settings
	start    Point
	result   Result

	tighter, second Result // later results, in the caller's units
	solved          bool   // whether there is a last call to go on from
}

// Solve implements [Solver].
//
// Scaling starts from the natural units. From a warm start it takes the caller's, which
// is cheaper. If either fails, the other has its turn. With [Settings.WellScaled] only
// the caller's are tried, so that noise in the data is not magnified.
func (s *Scaled) Solve(ctx context.Context, dst *Result, p *Problem, settings *Settings) error {
	s.solved = false
	if err := s.prepare(ctx, dst, p, settings); err != nil {
		return err
	}
	start := s.given.Start
	if err := start.Check(p.Dims()); err != nil {
		return err
	}
	warm := start != nil && len(start.Working.X)+len(start.Working.C) > 0
	natural := !warm && !s.given.WellScaled
	s.restart(natural, start)
	return s.conclude(ctx, dst, s.solve(ctx, start))
}

// Resolve implements [Resolver]. It keeps the last call's units while they serve.
func (s *Scaled) Resolve(ctx context.Context, dst *Result, p *Problem, settings *Settings) error {
	if !s.solved || p == nil {
		return s.Solve(ctx, dst, p, settings)
	}
	if n, m := p.Dims(); n != len(s.scales.col) || m != len(s.scales.row) {
		return s.Solve(ctx, dst, p, settings)
	}
	fitted := s.verifier.units.fitted
	if err := s.prepare(ctx, dst, p, settings); err != nil {
		return err
	}
	s.verifier.units.fitted, s.suited = fitted, false
	s.reduce()
	s.scaleVectors(s.moderator.costs(p.G, &s.presolve.limits))
	return s.conclude(ctx, dst, s.resume(ctx, s.given.Tolerance))
}

// prepare checks the arguments.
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
	if s.given, err = settings.Filled(); err != nil {
		return err
	}
	if _, err := s.verifier.Reset(p); err != nil {
		return err
	}
	s.iterations = 0
	return nil
}

// reduce drops the far limits, and presolves.
func (s *Scaled) reduce() {
	s.presolve.load(&s.verifier.limits)
	s.moderator.loosen(&s.presolve.limits)
	s.presolve.reduce(s.verifier.p, s.given.Tolerance/10)
}

// restart forgets what earlier solves have shown, and says which units scaling is to
// start from.
func (s *Scaled) restart(natural bool, start *Point) {
	v := &s.verifier
	n, m := v.p.Dims()
	s.moderator.reset(start != nil && vec.NormInf(start.X) >= farLimit)
	s.reduce()
	if s.suited = natural; !natural {
		s.scales.startFrom(nil, n, m)
		s.moderator.findHeldPenalties(v.p, &s.presolve.limits, start)
		return
	}
	v.units.update(v.p, &v.limits)
	s.scales.startFrom(&v.units, n, m)
	s.moderator.findPenalties(v.p, &s.presolve.limits, &v.units)
}

// solve moderates and scales the presolved problem, and solves it from start.
func (s *Scaled) solve(ctx context.Context, start *Point) error {
	p := s.verifier.p
	g := s.moderator.costs(p.G, &s.presolve.limits)
	s.scales.colMax, s.scales.colMin, s.scales.rowMax = s.verifier.gradient, s.verifier.aty, s.verifier.c
	s.scales.choose(s.Scaling, p, g, &s.presolve.limits)
	if s.moderator.follow(s.scales.growth) {
		g = s.moderator.costs(p.G, &s.presolve.limits)
		s.scales.choose(s.Scaling, p, g, &s.presolve.limits)
	}
	s.scaleOperators(p)
	s.scaleVectors(g)
	if s.configure(s.given.Tolerance); start != nil {
		s.scaleStart(start)
	}
	return s.account(s.Solver.Solve(ctx, &s.result, &s.problem, &s.settings))
}

// resume solves the scaled problem from where the last solve ended.
func (s *Scaled) resume(ctx context.Context, tol float64) error {
	if s.configure(tol); s.result.Check(s.problem.Dims()) == nil { // or the last solve overflowed
		s.settings.Start = &s.result.Point
	}
	if r, ok := s.Solver.(Resolver); ok {
		return s.account(r.Resolve(ctx, &s.result, &s.problem, &s.settings))
	}
	return s.account(s.Solver.Solve(ctx, &s.result, &s.problem, &s.settings))
}

// configure prepares for a call of Solver, with no start.
func (s *Scaled) configure(tol float64) {
	s.settings, s.result.Iterations = s.given, 0
	s.settings.Start, s.settings.Tolerance, s.settings.WellScaled = nil, tol, true
	if s.given.MaxIterations > 0 {
		s.settings.MaxIterations = max(1, s.given.MaxIterations-s.iterations)
	}
}

// account counts a call of Solver that ended with err, and returns err.
func (s *Scaled) account(err error) error {
	s.iterations += s.result.Iterations
	s.solved = err == nil
	return err
}

// conclude makes dst the answer, after a first solve that ended with err. If that
// falls short, it solves again from the natural units or from the caller's.
func (s *Scaled) conclude(ctx context.Context, dst *Result, err error) error {
	var first assessment
	if err == nil {
		first, err = s.finish(ctx, dst)
	}
	if err == nil && s.worthRetrying(dst, first) {
		var start *Point
		if first.miss() <= halt.Acceptable || dst.Exact {
			start = &dst.Point
		}
		err = s.retry(ctx, dst, first, start)
	}
	dst.Iterations = s.iterations
	return err
}

// worthRetrying reports whether other units might improve on r. They cannot where only
// rounding is left.
func (s *Scaled) worthRetrying(r *Result, a assessment) bool {
	failed := r.Status == nlp.Acceptable || r.Status == nlp.Stalled || r.Status == nlp.IterationLimit
	return failed && !s.exhausted() && !s.given.WellScaled && !(a.relative <= 1 && r.Exact)
}

func (s *Scaled) exhausted() bool {
	return s.given.MaxIterations > 0 && s.iterations >= s.given.MaxIterations
}

// retry solves in other units, and keeps in dst the better result. A point that is
// feasible to the tolerance outweighs a certificate.
func (s *Scaled) retry(ctx context.Context, dst *Result, first assessment, start *Point) error {
	s.restart(!s.suited, start)
	var second assessment
	err := s.solve(ctx, start)
	if err == nil {
		second, err = s.finish(ctx, &s.second)
	}
	switch status := s.second.Status; {
	case errors.Is(err, ErrNonconvex): // at the level of rounding, or the first solve would have met it
	case err != nil:
		return err
	case status == nlp.Infeasible && dst.Residuals.Primal <= s.given.Tolerance:
	case status == nlp.Optimal || status == nlp.Infeasible || status == nlp.Unbounded || second.miss() < first.miss():
		*dst, s.second = s.second, *dst
	case status == nlp.TimeLimit || status == nlp.Canceled:
		dst.Status = status
	}
	return nil
}

// finish brings the last result back to the caller's units. It solves again while that
// shows the moderation to matter, and takes back any claim that does not hold.
func (s *Scaled) finish(ctx context.Context, dst *Result) (assessment, error) {
	v := &s.verifier
	for {
		held, err := s.unscale(dst)
		if err != nil {
			return assessment{}, err
		}
		a := v.assess(dst, &s.given)
		far := s.moderator.dropped && max(vec.NormInf(dst.X), vec.NormInf(v.c)) >= farLimit
		if s.exhausted() || !s.moderator.retreat(dst.Status, held, far) {
			return s.confirm(ctx, dst, a)
		}
		start := &dst.Point
		if far || dst.Status == nlp.Unbounded || start.Check(v.p.Dims()) != nil {
			start = nil
		}
		s.reduce()
		if err := s.solve(ctx, start); err != nil {
			return a, err
		}
	}
}

// confirm checks the status of r, whose assessment is a, against the caller's problem.
func (s *Scaled) confirm(ctx context.Context, r *Result, a assessment) (assessment, error) {
	v := &s.verifier
	switch r.Status {
	case nlp.Optimal:
		return s.tighten(ctx, r, a)
	case nlp.Acceptable:
		if r.Exact || a.status() != nlp.Optimal {
			r.Status = a.status()
		}
	case nlp.Infeasible:
		if !v.infeasible(r.Certificate, 0, rescaledZero) {
			r.Status, r.Certificate = nlp.Stalled, r.Certificate[:0]
		}
	case nlp.Unbounded:
		v.priceSoftRows(r)
		if !(r.Residuals.Primal <= s.given.Tolerance) || !v.unbounded(r.X, r.Ray, rescaledZero) {
			r.Status, r.Ray = nlp.Stalled, r.Ray[:0]
		}
	}
	return a, nil
}

// tighten goes on from a point that is optimal in the scaled units until it is
// in the caller's too, keeping in dst the best point so far.
func (s *Scaled) tighten(ctx context.Context, dst *Result, best assessment) (assessment, error) {
	status := nlp.Optimal // of the last attempt
	for range tightenings {
		tol := s.settings.Tolerance
		misled := !s.suited && best.relative > halt.Acceptable // other units are the quicker cure
		if best.miss() <= 1 || misled || status != nlp.Optimal || tol <= tightest {
			break
		}
		if err := s.resume(ctx, max(tightest, min(tol, s.result.Residuals.Max())/(4*best.miss()))); err != nil {
			return best, err
		}
		if _, err := s.unscale(&s.tighter); err != nil {
			return best, err
		}
		status = s.result.Status
		if a := s.verifier.assess(&s.tighter, &s.given); a.miss() < best.miss() && s.result.Residuals.Max() <= s.given.Tolerance {
			*dst, s.tighter, best = s.tighter, *dst, a
		}
	}
	dst.Status, dst.Certificate, dst.Ray = best.status(), dst.Certificate[:0], dst.Ray[:0]
	if stopped := status == nlp.IterationLimit || status == nlp.TimeLimit || status == nlp.Canceled; stopped && dst.Status != nlp.Optimal {
		dst.Status = status
	}
	return best, nil
}
