package ocp

import (
	"cmp"
	"context"
	"errors"
	"math"
	"time"

	"go.uber.org/zap"
	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/internal/check/claim"
	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/deep"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// maxTrials bounds the points that are tried for one at which the functions are defined.
const maxTrials = 8

// realTime improves a shifted plan by one QP. It has no line search: the next sample
// corrects what a step has overshot.
type realTime struct {
	problem  fromState
	settings *framework.Settings
	qp       *sampleQP
	inner    qp.Settings
	result   framework.Result
	shown    framework.Iteration
}

// suitsRealTime reports whether s chooses no part of the method that a real-time iteration lacks.
func suitsRealTime(p *Problem, s *framework.Settings) bool {
	_, riccati := s.KKT.(*Riccati)
	model, _ := s.Hessian.(*stagewise)
	return riccati && (s.Hessian == nil || model != nil && model.hessian.layout == p.layout) &&
		s.MaxEvaluations == 0 && s.Method != framework.Barrier && s.Globalization == framework.Auto &&
		(s.Correction == framework.AutoCorrection || s.Correction == framework.NoCorrection) &&
		guard.Nil(s.QP) && guard.Nil(s.Acceptor) && guard.Nil(s.Corrector) && guard.Nil(s.Restorer)
}

func newRealTime(p fromState, s *framework.Settings) *realTime {
	model, _ := s.Hessian.(*stagewise)
	r := &realTime{problem: p, settings: s, qp: newSampleQP(p.Problem, model)}
	r.qp.limits = nlp.Limits{XLower: p.bounds.Lower, XUpper: p.bounds.Upper, CLower: p.spec.CLower, CUpper: p.spec.CUpper}
	return r
}

// rehearse sizes every workspace by a step from a plan, which is then forgotten.
func (r *realTime) rehearse(ctx context.Context, plan *qp.Point) {
	if plan.Check(r.problem.layout.dims()) != nil || !claim.Take(&r.problem.inUse) {
		return
	}
	defer claim.Release(&r.problem.inUse)
	r.inner = qp.Settings{Tolerance: cmp.Or(r.settings.Tolerance, 1e-6), MaxIterations: r.settings.MaxInnerIterations}
	// What fails here fails in the next step too, which reports it.
	if _ = r.improve(ctx, plan); r.qp.whole != nil {
		_ = r.improve(ctx, plan) // that solver takes turns between two results
	}
	if r.qp.learner != nil {
		r.qp.learner.known = false
	}
}

// step takes a sample's iteration from a shifted plan.
func (r *realTime) step(ctx context.Context, plan *qp.Point) (*framework.Result, error) {
	if ctx == nil {
		return nil, errors.New("ocp: the context is nil")
	}
	if !claim.Take(&r.problem.inUse) {
		return nil, errors.New("ocp: the problem is in use by another solve: make one for each")
	}
	defer claim.Release(&r.problem.inUse)
	s, begin := r.settings, time.Now()
	if s.TimeLimit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, s.TimeLimit)
		defer cancel()
	}
	r.inner = qp.Settings{Tolerance: cmp.Or(s.Tolerance, 1e-6), MaxIterations: s.MaxInnerIterations, Logger: s.Logger}
	if err := r.improve(ctx, plan); err != nil {
		return nil, err
	}
	if !r.show(plan.X) {
		r.result.Status = nlp.Canceled
	}
	r.result.Elapsed = time.Since(begin)
	return &r.result, nil
}

// improve sets the result. That is the plan itself if there is no step from it.
func (r *realTime) improve(ctx context.Context, plan *qp.Point) (err error) {
	p, q, result := r.problem, r.qp, &r.result
	for j, x := range plan.X {
		plan.X[j] = vec.Clamp(x, p.bounds.Lower[j], p.bounds.Upper[j])
	}
	*result = framework.Result{Point: result.Point, C: result.C, Status: nlp.EvaluationError}
	result.Evaluations = framework.Evaluations{Objective: 1, Constraints: 1, Gradient: 1, Jacobian: 1}
	if q.learner == nil {
		result.Evaluations.Hessian = 1
	}
	r.shown = framework.Iteration{}
	result.Residuals, err = q.build(plan)
	if r.adopt(plan); errors.Is(err, nlp.ErrUndefined) {
		result.Reason, result.Residuals = "the model is undefined on the shifted plan", nlp.Residuals{Primal: math.Inf(1), Dual: math.Inf(1), Complementarity: math.Inf(1)}
		return nil
	} else if err != nil {
		return err
	}
	r.inner.Start = plan
	found, err := q.solve(ctx, &r.inner)
	if result.Iterations, result.InnerIterations = 1, q.solution.Iterations; !found {
		result.Status, result.Reason = nlp.Stalled, "the sample's QP has given no step"
		return err
	}
	if q.whole == nil && q.solution.Status != nlp.Optimal {
		// These multipliers may be as large as a penalty, and would swamp the next Hessian.
		clear(q.solution.Y)
		clear(q.solution.Z)
	}
	if q.learner != nil {
		q.learner.remember(plan.X, p.gradient, p.jacobian, q.solution.Y)
	}
	if r.move(plan.X) {
		r.conclude()
	} else {
		result.Reason = "the model is undefined along the step"
	}
	return nil
}

// adopt makes a point the result. The problem's values have just been evaluated there.
func (r *realTime) adopt(pt *qp.Point) {
	deep.CopyPoint(&r.result.Point, pt)
	r.result.Objective, r.result.C = r.problem.cost(), append(r.result.C[:0], r.problem.rows...)
}

// move adopts the QP's solution, or else a point nearer to x at which the functions are defined.
func (r *realTime) move(x []float64) bool {
	p, to, count := r.problem, &r.qp.solution.Point, &r.result.Evaluations
	for trial := range maxTrials {
		count.Objective, count.Constraints = count.Objective+1, count.Constraints+1
		if p.evaluate(task{values: true, x: to.X}) == nil && kernel.Finite(p.costs) && kernel.Finite(p.rows) {
			r.adopt(to)
			r.shown.Step, r.shown.StepLength, r.shown.Trials = framework.NewtonStep, math.Ldexp(1, -trial), trial+1
			return true
		}
		for j, from := range x {
			to.X[j] = (from + to.X[j]) / 2
		}
	}
	return false
}

// conclude gives the result its status, after a step.
func (r *realTime) conclude() {
	solution, result := &r.qp.solution, &r.result
	switch status := solution.Status; {
	case r.qp.whole != nil && r.shown.Trials == 1:
		result.Status, result.Residuals, result.Exact, result.SecondOrder = status, solution.Residuals, solution.Exact, status == nlp.Optimal
		result.Certificate, result.Ray = solution.Certificate, solution.Ray
		result.Conflict = vec.Heaviest(solution.Certificate)
	case status == nlp.Optimal:
		result.Status = nlp.IterationLimit
	case status == nlp.IterationLimit:
		result.Status, result.Reason = status, "the sample's QP is unfinished"
	case status == nlp.Infeasible:
		result.Status, result.Reason = nlp.Stalled, "the linearised limits seem to conflict, so those on states and rows have given way"
		r.shown.Step = framework.ElasticStep
	default:
		result.Status = status
	}
}

// show gives the result of a step from x to the log and the callback, and returns the callback's answer.
func (r *realTime) show(x []float64) (proceed bool) {
	s, it, result := r.settings, &r.shown, &r.result
	if s.Logger != nil {
		if entry := s.Logger.Check(zap.InfoLevel, "sample"); entry != nil {
			entry.Write(zap.Stringer("status", result.Status), zap.Float64("objective", result.Objective),
				zap.Float64("residual", result.Residuals.Max()), zap.Int("inner_iterations", result.InnerIterations))
		}
	}
	if s.Callback == nil {
		return true
	}
	it.Index, it.Objective, it.Residuals, it.InnerIterations = result.Iterations, result.Objective, result.Residuals, result.InnerIterations
	it.X, it.Y, it.Z = result.X, result.Y, result.Z
	it.StepNorm, it.Shift = floats.Distance(x, result.X, math.Inf(1)), vec.NormInf(r.qp.Diagonal)
	return s.Callback(it)
}
