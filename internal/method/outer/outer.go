// Package outer wires together the parts that the outer methods share.
package outer

import (
	"context"
	"errors"
	"slices"

	"go.uber.org/zap"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/internal/method/hessian"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/multiplier"
	"github.com/sqpkit/sqpkit/internal/method/scaling"
	"github.com/sqpkit/sqpkit/internal/method/step"
	"github.com/sqpkit/sqpkit/internal/method/subproblem"
	"github.com/sqpkit/sqpkit/internal/method/termination"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// Settings are those of a solve, checked and with their defaults filled in.
type Settings struct {
	Tolerance                         float64
	MaxIterations, MaxInnerIterations int
	Scales                            scaling.Given
	BarrierStart                      BarrierStart

	QP                  qp.Solver
	KKT                 kktsolve.Solver
	Model               hessian.Model
	DefaultModel        func(n int) hessian.Model
	Restorer, Corrector step.Proposer
	Logger              *zap.Logger
	Observer            Observer
	// Recycle says that later solves may reuse this one's storage, and Keep its QP and KKT solvers.
	Recycle, Keep bool
}

// BarrierStart holds the barrier method's first μ, in the user's units, and its margin from
// the bounds. A zero leaves the choice to the method.
type BarrierStart struct{ Mu, Margin float64 }

// Observer is told what a solve does.
type Observer interface {
	// Iterate shows a new iterate, with the filter if one is in use. It returns
	// false to end the solve.
	Iterate(it *iterate.Iterate, f *filter.Filter) (proceed bool)
	// Switch says that another run begins at the given iteration.
	Switch(iteration int, method, globalization string)
}

// Parts are the parts of a solve. They point to each other, so Parts must not
// be copied. A method hands each of its components the parts that it needs.
type Parts struct {
	Problem     *evaluate.Problem
	Arena       iterate.Arena
	Scaler      scaling.Scaler
	Test        termination.Test
	Hessian     hessian.Source
	Subproblems subproblem.Solver
	Mover       step.Mover
	Multipliers multiplier.Estimator
	Origin      termination.Origin
	Incumbent   Incumbent
	Precision   Precision

	Observer      Observer
	MaxIterations int
	BarrierStart  BarrierStart

	kept *subproblem.Kept
}

// New returns new parts for a problem.
func New(problem *evaluate.Problem, s *Settings) *Parts {
	p := new(Parts)
	p.Load(problem, s)
	return p
}

// Load readies p, which may be the zero value, for a solve of the problem. Of earlier solves it
// keeps only what the settings allow.
func (p *Parts) Load(problem *evaluate.Problem, s *Settings) {
	if p.Arena.N != problem.N || p.Arena.M != problem.M {
		*p = Parts{Arena: iterate.Arena{N: problem.N, M: problem.M}}
	}
	p.Problem, p.Observer, p.MaxIterations, p.Origin = problem, s.Observer, s.MaxIterations, termination.Origin{}
	p.BarrierStart = s.BarrierStart
	p.Scaler.Problem, p.Scaler.Hessian, p.Scaler.Arena = problem, &p.Hessian, &p.Arena
	p.Scaler.Reset(s.Scales)
	p.Test.Problem, p.Test.Tolerance = problem, s.Tolerance
	p.Hessian = hessian.Source{Problem: problem, Model: s.Model, Default: s.DefaultModel}
	p.Subproblems = subproblem.Solver{Arena: &p.Arena, Test: &p.Test, Hessian: &p.Hessian, Method: s.QP, KKT: s.KKT, Logger: s.Logger, MaxIterations: s.MaxInnerIterations}
	p.Mover = step.Mover{Arena: &p.Arena, Problem: problem, Test: &p.Test, Hessian: &p.Hessian, Restorer: s.Restorer, Corrector: s.Corrector}
	p.Multipliers.Problem, p.Multipliers.Test, p.Multipliers.Subproblems = problem, &p.Test, &p.Subproblems
	p.Incumbent = Incumbent{parts: p}
	p.Precision = Precision{parts: p}
	if s.Recycle {
		p.Arena.Recycle()
	}
	if s.Keep {
		if p.kept == nil {
			p.kept = new(subproblem.Kept)
		}
		p.kept.Lend(&p.Subproblems)
	}
}

// Arrive takes in a new iterate, which is the start or follows previous. It returns
// false if the user asks to stop there.
func (p *Parts) Arrive(it, previous *iterate.Iterate, f *filter.Filter) (proceed bool) {
	if previous != nil {
		p.Hessian.Update(it.Secant)
		p.Scaler.Observe(it, previous)
		it.Index = previous.Index + 1
	}
	p.Incumbent.Observe(&p.Test, it)
	return p.Observer.Iterate(it, f)
}

// Rescale revises the units at it, if that has left them behind, and reports whether it
// did. A method must then forget what it knows in the old ones.
func (p *Parts) Rescale(it *iterate.Iterate) bool {
	old := it.Units
	if stationary := it.Residuals.Max() <= p.Test.Tolerance; !p.Scaler.Revise(it, stationary) {
		return false
	}
	p.Test.Residuals(it)
	if !slices.Equal(old.X, it.Units.X) {
		p.Hessian.Reset()
	}
	return true
}

// End says how a run has ended. The iterate says where.
type End struct {
	// Status is Unsolved after a fault, and for a run that gave way to another.
	Status nlp.Status
	// Final says that the iterate is a solution, which no other run can improve on.
	Final bool
	// These are as in framework.Result.
	Reason           string
	SecondOrder      bool
	Certificate, Ray []float64
}

// The reasons for a status.
const (
	RoundingFloor   = "the point is a solution, but in the problem's own units rounding keeps its residuals above the tolerance"
	ReducedAccuracy = "no step makes progress, and the residuals are within 100 times the tolerance"
	Outdone         = "this is the best feasible point that was found; every run from it ended at a worse one"
)

// Conclude has the last word on a solve that has ended at it. If the evaluations have run out, it
// goes back to the best feasible iterate, unless it is nearly feasible and better.
// It also withholds Optimal where noise makes that unknowable.
func (p *Parts) Conclude(end End, it *iterate.Iterate) End {
	if end.Status == nlp.Optimal && p.Problem.Noisy() && !p.Test.Resolves(it) {
		return noiseFloor(p, it)
	}
	if end.Status != nlp.IterationLimit || !p.Problem.LimitReached() {
		return end
	}
	if best := p.Incumbent.Best(); best != nil && (!p.Test.NearlyFeasible(it) || best.Objective() < it.Objective()) {
		_ = p.Revisit(it, best) // the limit may refuse its derivatives too
	}
	end.Reason = evaluate.ErrLimit.Error()
	return end
}

// Classify separates the errors that stand for a status from true faults.
func Classify(ctx context.Context, err error) (End, error) {
	switch {
	case errors.Is(err, halt.ErrInterrupted):
		return End{Status: halt.Status(ctx)}, nil
	case errors.Is(err, evaluate.ErrLimit):
		return End{Status: nlp.IterationLimit}, nil
	case errors.Is(err, nlp.ErrUndefined):
		return End{Status: nlp.EvaluationError, Reason: err.Error()}, nil
	}
	return End{}, err
}
