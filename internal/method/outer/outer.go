// Package outer wires together the parts that the outer methods share.
package outer

import (
	"go.uber.org/zap"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/method/evaluate"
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

	QP           qp.Solver
	KKT          kktsolve.Solver
	Model        hessian.Model
	DefaultModel func(n int) hessian.Model
	Logger       *zap.Logger
}

// Observer is told what a solve does.
type Observer interface {
	// Iterate shows a new iterate, with the filter if one is in use. It returns
	// false to end the solve.
	Iterate(it *iterate.Iterate, f *filter.Filter) (proceed bool)
	// Switch says that another run begins at the given iteration.
	Switch(iteration int, globalization string)
}

// Parts are the parts of one solve. They point to each other, so Parts must not
// be copied. It has no behaviour of its own: a method hands each of its components
// the parts that it needs.
type Parts struct {
	Problem     *evaluate.Problem
	Arena       iterate.Arena
	Scale       scaling.Scaling
	Test        termination.Test
	Hessian     hessian.Source
	QPs         subproblem.Solver
	Mover       step.Mover
	Multipliers multiplier.Estimator

	Observer      Observer
	MaxIterations int
}

// New returns the parts for a problem. The caller sets the Observer.
func New(problem *evaluate.Problem, s *Settings) *Parts {
	p := &Parts{Problem: problem, MaxIterations: s.MaxIterations}
	p.Arena = iterate.Arena{N: problem.N, M: problem.M}
	p.Scale = scaling.Scaling{Bounds: &problem.Bounds}
	p.Test = termination.Test{Bounds: &problem.Bounds, Scale: &p.Scale, Tolerance: s.Tolerance}
	p.Hessian = hessian.Source{Problem: problem, Model: s.Model, Default: s.DefaultModel}
	p.QPs = subproblem.Solver{Arena: &p.Arena, Test: &p.Test, Method: s.QP, KKT: s.KKT, Logger: s.Logger, MaxIterations: s.MaxInnerIterations}
	p.Mover = step.Mover{Arena: &p.Arena, Problem: problem, Test: &p.Test, Hessian: &p.Hessian}
	p.Multipliers = multiplier.Estimator{Problem: problem, Test: &p.Test, QPs: &p.QPs}
	return p
}

// End says how a run has ended. The iterate says where.
type End struct {
	// Status is Unsolved after a fault, and for a run that gave way to another.
	Status nlp.Status
	// These are as in framework.Result.
	SecondOrder      bool
	Certificate, Ray []float64
}
