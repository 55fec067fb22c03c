package qp

import (
	"context"
	"errors"

	"go.uber.org/zap"

	"github.com/sqpkit/sqpkit/nlp"
)

// ErrNonconvex reports curvature that the method cannot handle or, with
// [Settings.Convex], was told not to. A larger [Problem.Diagonal] cures it.
var ErrNonconvex = errors.New("qp: the Hessian is not positive definite where it must be")

// Solver is a QP method. It keeps its workspace between calls, and serves one
// goroutine at a time.
type Solver interface {
	// Solve solves p into dst, whose slices it reuses. Nil settings mean the
	// defaults. Infeasibility, limits and the end of ctx are statuses, which
	// come with the latest point; an error means bad input, ErrNonconvex or a
	// failure of the KKT solver. The last two leave the work done in dst.Iterations.
	Solve(ctx context.Context, dst *Result, p *Problem, settings *Settings) error
}

// Resolver is a [Solver] that can keep its factors for the next problem.
type Resolver interface {
	Solver
	// Resolve is Solve for a problem that differs from the last one in G and
	// the limits only. It goes on from where the last call ended, and ignores
	// settings.Start. With no last call, or one of another size, it is Solve.
	// Other changes go unnoticed, and the result may be that of the old matrices.
	Resolve(ctx context.Context, dst *Result, p *Problem, settings *Settings) error
}

// Settings control one solve, whatever the method.
type Settings struct {
	// Start is a warm start. Any of its parts may be empty, it need not be
	// feasible, and it may be the Point of the destination.
	Start *Point
	// Tolerance bounds the residuals of an optimal point. The default is 1e-6;
	// an active-set method usually ends far below it.
	Tolerance float64
	// MaxIterations limits the iterations. The default depends on the method.
	MaxIterations int
	// Convex makes the solver return ErrNonconvex when it meets negative
	// curvature on a working set, where it would otherwise follow it.
	Convex bool
	// WellScaled says that the problem is in units where 1 is a typical size, so that
	// the residuals alone decide whether a point is optimal: see [Verifier.Grade].
	// It suits a subproblem, whose data may be tiny without being significant.
	WellScaled bool
	// Logger receives one Debug record per iteration. Nil is silent.
	Logger *zap.Logger

	_ struct{} // literals must name their fields, so that more can be added
}

// Side says which limit of a variable or row is active.
type Side int8

// The sides. An equality is active at Lower.
const (
	Lower Side = -1
	Free  Side = 0
	Upper Side = 1
)

// WorkingSet lists the variables and rows that are active at a limit.
type WorkingSet struct {
	X, C []Side
}

// Point is a primal-dual point with its working set.
type Point struct {
	X       []float64
	Y, Z    []float64 // multipliers of the rows and of the bounds
	Working WorkingSet

	_ struct{} // literals must name their fields, so that more can be added
}

// Result is the outcome of a solve.
type Result struct {
	Point
	Status     nlp.Status
	Objective  float64 // with the cost of soft rows
	Residuals  nlp.Residuals
	Iterations int
	// Exact says that an active-set method ended on Working. Otherwise Working
	// is an estimate.
	Exact bool
	// Certificate, when the status is Infeasible, has a weight for each row,
	// signed like a multiplier, such that no x within the bounds satisfies the
	// weighted sum of the rows. Its nonzeros are the rows in conflict.
	Certificate []float64
	// Ray, when the status is Unbounded, is a direction from X that stays
	// feasible while the objective falls without limit.
	Ray []float64

	_ struct{} // literals must name their fields, so that more can be added
}
