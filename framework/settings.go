package framework

import (
	"cmp"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// Settings choose a solve's limits and building blocks. The zero value gives
// the defaults. Building blocks hold state, so solves that run at the same time
// must not share them, and get an error if they do. A later solve that reuses
// them saves their set-up.
type Settings struct {
	// Tolerance bounds each of the [nlp.Residuals] at an optimal point. The
	// default is 1e-6.
	Tolerance float64
	// MaxIterations limits the outer iterations. The default is 10,000.
	MaxIterations int
	// MaxInnerIterations limits the iterations of each QP. The default is the
	// QP solver's.
	MaxInnerIterations int
	// MaxEvaluations, if positive, limits the calls of the objective, and those of the
	// constraints, finite differences included. The solve then ends as
	// [nlp.IterationLimit], at its best feasible iterate if it has one.
	MaxEvaluations int
	// TimeLimit, if positive, limits the solve's wall time.
	TimeLimit time.Duration

	// Workers, if more than 1, is the number of goroutines that share the evaluations for
	// finite differences. The objective and the constraints must then be safe to call
	// concurrently. The result does not depend on it.
	Workers int

	// Start is a warm start, such as the Point of an earlier result. It
	// replaces the problem's own start. Any of its parts may be empty.
	Start *qp.Point

	// Method is the outer method. QP, Globalization, Acceptor and Correction belong to
	// SQP, so by default a solve that sets one of them uses nothing else.
	Method Method
	// BarrierStart says where the barrier method begins, if it is used.
	BarrierStart BarrierStart
	// QP solves the subproblems. The default is package qp/auto's, over KKT.
	// It also takes over those of restoration, elastic steps and the search for
	// negative curvature if QP refuses their soft rows or their curvature.
	QP qp.Solver
	// KKT is the back end of the default QP solver and of the barrier method. The
	// default is a [kktsolve.Auto].
	KKT kktsolve.Solver
	// Hessian replaces the problem's second derivatives. By default a problem
	// that has none gets [BFGS], or [LBFGS] beyond 200 variables.
	Hessian HessianModel
	// Globalization is the way to make progress far from a solution.
	Globalization Globalization
	// Acceptor replaces the line search's test of trial points.
	Acceptor Acceptor
	// Correction is what to try when a full step is rejected.
	Correction Correction
	// Corrector replaces the second-order corrections.
	Corrector Corrector
	// Restorer has the first turn at restoring feasibility.
	Restorer Restorer

	// Logger receives an Info record per outer iteration and a Debug record per
	// inner one. Nil is silent.
	Logger *zap.Logger
	// Callback sees the start and each iterate. If it returns false, the solve
	// ends as [nlp.Canceled].
	Callback func(*Iteration) bool

	_ struct{} // literals must name their fields, so that more can be added
}

// BarrierStart holds the barrier method's first values. It chooses those that are zero.
type BarrierStart struct {
	// Mu is the first barrier parameter, in the objective's units. The default is
	// the objective's largest slope, and less for a warm start.
	Mu float64
	// Margin is how far the start moves inside its bounds, as a share of their size or
	// of their distance. The default is 0.1, and at most 0.001 for a warm start.
	Margin float64

	_ struct{} // literals must name their fields, so that more can be added
}

// Method is an outer method.
type Method uint8

// The methods.
const (
	AutoMethod Method = iota // one of the others, and then the other if that crawls
	SQP                      // a QP at each iteration
	Barrier                  // a primal-dual interior-point method, whose answer SQP may make exact
)

// String returns the name that the command and the logs use.
func (m Method) String() string {
	if m > Barrier {
		return fmt.Sprintf("Method(%d)", uint8(m))
	}
	return [...]string{"auto", "sqp", "barrier"}[m]
}

// Globalization is a way to make progress far from a solution.
type Globalization uint8

// The globalisations.
const (
	Auto        Globalization = iota // Filter, and then the others if it stalls
	Filter                           // filter line search
	Merit                            // line search on the ℓ1 merit function
	TrustRegion                      // trust-region Sℓ1QP
)

// String returns the name that the command and the logs use.
func (g Globalization) String() string {
	if g > TrustRegion {
		return fmt.Sprintf("Globalization(%d)", uint8(g))
	}
	return [...]string{"auto", "filter", "merit", "trust"}[g]
}

// Correction is a kind of second-order correction. Near a solution, curved
// constraints can make a good step look bad (the Maratos effect); a correction
// keeps the full step.
type Correction uint8

// The corrections.
const (
	AutoCorrection Correction = iota // LookAhead, and Composite for a while after it fails
	Composite                        // solve the same QP again, with the rows' values at the trial point
	LookAhead                        // take the next SQP step from the trial point, and judge both together
	NoCorrection                     // shorten the step at once
)

// Acceptor judges the trial points of a line search. A [*filter.Filter] is one.
// Objectives and the ℓ1 norms of violations are in the solver's units, and objectives are
// negated when maximising. Reset is called whenever those units change.
// An Acceptor may also be a [LengthLimiter].
type Acceptor interface {
	// Reset forgets the past and begins at start.
	Reset(start filter.Pair)
	// Accept reports whether t is progress. If so, the move is made, unless the
	// derivatives prove undefined at its end.
	Accept(t filter.Trial) bool
}

// LengthLimiter is an [Acceptor] that knows when a search is hopeless. Without
// one, the search goes on until the step is lost in rounding or, far from
// feasibility, is 1e-4 of its full length.
type LengthLimiter interface {
	// MinLength returns the share of the step t below which the search should
	// turn to restoration. t has no end point and no length.
	MinLength(t filter.Trial) float64
}

// HessianModel approximates the Hessian of the Lagrangian f − yᵀc from changes
// in its gradient, in the problem's own units. It should also be a [ScaledModel].
type HessianModel interface {
	// Reset forgets all updates, for a problem with n variables.
	Reset(n int)
	// Update takes in a step and the change in the gradient along it. It must
	// not keep the slices.
	Update(step, change []float64)
	// Operator returns the model, which stays valid until the next call of any
	// method.
	Operator() nlp.Operator
}

// ScaledModel is a [HessianModel] that can begin in the units that the solver has
// chosen. Any other begins in the problem's own, and learns slowly if those differ widely.
type ScaledModel interface {
	// SetScale follows Reset. The model should begin as this positive diagonal, and use it
	// wherever it would use the identity. It must not keep the slice.
	SetScale(diagonal []float64)
}

// InverseModel is a positive definite [HessianModel] that can apply its inverse. On a problem
// whose only constraints are bounds, a line search then takes its steps from SolveTo and solves
// no QP.
type InverseModel interface {
	// SolveTo stores in dst about what the inverse of the model's rows and columns for the free
	// variables makes of the gradient, and zero for the others. The result must have a positive
	// product with the gradient. It must not keep the slices.
	SolveTo(dst, gradient []float64, free []bool)
}

// resolved checks s and returns a copy with the default limits filled in.
func (s *Settings) resolved() (Settings, error) {
	if s == nil {
		s = new(Settings)
	}
	switch {
	case !(s.Tolerance >= 0 && s.Tolerance < 1):
		return *s, fmt.Errorf("framework: Tolerance is %v, want a number between 0 and 1", s.Tolerance)
	case s.MaxIterations < 0:
		return *s, fmt.Errorf("framework: MaxIterations is negative: %d", s.MaxIterations)
	case s.MaxInnerIterations < 0:
		return *s, fmt.Errorf("framework: MaxInnerIterations is negative: %d", s.MaxInnerIterations)
	case s.MaxEvaluations < 0:
		return *s, fmt.Errorf("framework: MaxEvaluations is negative: %d", s.MaxEvaluations)
	case s.Workers < 0:
		return *s, fmt.Errorf("framework: Workers is negative: %d", s.Workers)
	case s.TimeLimit < 0:
		return *s, fmt.Errorf("framework: TimeLimit is negative: %v", s.TimeLimit)
	case !guard.Nil(s.Corrector) && s.Correction != AutoCorrection:
		return *s, fmt.Errorf("framework: Corrector and Correction are both set")
	case !(s.BarrierStart.Mu >= 0 && s.BarrierStart.Mu <= 1e20):
		return *s, fmt.Errorf("framework: BarrierStart.Mu is %v, want a number between 0 and 1e20", s.BarrierStart.Mu)
	case !(s.BarrierStart.Margin >= 0 && s.BarrierStart.Margin <= 1):
		return *s, fmt.Errorf("framework: BarrierStart.Margin is %v, want a number between 0 and 1", s.BarrierStart.Margin)
	case s.Method > Barrier:
		return *s, fmt.Errorf("framework: Method is unknown: %d", s.Method)
	case s.Globalization > TrustRegion:
		return *s, fmt.Errorf("framework: Globalization is unknown: %d", s.Globalization)
	case s.Correction > NoCorrection:
		return *s, fmt.Errorf("framework: Correction is unknown: %d", s.Correction)
	case !guard.Nil(s.Acceptor) && s.Globalization == TrustRegion:
		return *s, fmt.Errorf("framework: Acceptor is set, but TrustRegion has no line search")
	}
	r := *s
	r.QP, r.KKT = guard.Optional(r.QP), guard.Optional(r.KKT)
	r.Hessian, r.Acceptor = guard.Optional(r.Hessian), guard.Optional(r.Acceptor)
	if r.Method == AutoMethod && (r.QP != nil || r.Acceptor != nil || r.Globalization != Auto || r.Correction != AutoCorrection) {
		r.Method = SQP
	}
	r.Restorer, r.Corrector = guard.Optional(r.Restorer), guard.Optional(r.Corrector)
	r.Tolerance = cmp.Or(r.Tolerance, 1e-6)
	r.MaxIterations = cmp.Or(r.MaxIterations, 10_000)
	return r, nil
}
