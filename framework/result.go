package framework

import (
	"fmt"
	"time"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// Result is the outcome of a solve, in the problem's own units and sense.
type Result struct {
	// Point is the latest point, whatever the status, unless an earlier one was much
	// better. It can start another solve.
	qp.Point
	Status nlp.Status
	// Reason says why the solve ended, where the status alone does not: what keeps a
	// point from being optimal, which value is undefined, or which derivative is wrong. It
	// may be empty.
	Reason    string
	Objective float64
	C         []float64 // the rows' values
	Residuals nlp.Residuals
	// Exact says that an active-set method ended on Working. Otherwise Working
	// is an estimate.
	Exact bool
	// SecondOrder says that the solver had second derivatives, and found no way
	// down from an optimal point along negative curvature. Without them,
	// Optimal promises a first-order point only.
	SecondOrder bool

	// Conflict lists rows of an infeasible problem, worst first: those in the
	// certificate of a QP, and otherwise those that are still violated.
	Conflict []int
	// Certificate and Ray are as in [qp.Result]. Only a problem that went
	// straight to the QP solver has them.
	Certificate, Ray []float64

	Iterations      int // outer iterations, restoration included
	InnerIterations int // QP iterations
	Evaluations     Evaluations
	Elapsed         time.Duration
}

// Evaluations counts the calls of a problem's methods, those for finite
// differences included. One call of an [nlp.Evaluator] counts for each function that it gives.
type Evaluations struct {
	Objective, Constraints, Gradient, Jacobian, Hessian int
}

// Iteration describes an iterate and the step that led to it. It and its slices
// are valid during the callback only, and must not be changed.
type Iteration struct {
	Index     int // 0 at the start
	X, Y, Z   []float64
	Objective float64
	Residuals nlp.Residuals
	// Pair is the iterate as an [Acceptor] sees it.
	Pair filter.Pair
	// Filter holds the filter's pairs, if one is in use.
	Filter []filter.Pair

	Step            StepKind
	StepNorm        float64 // the largest change in a variable
	StepLength      float64 // the share of the full step that was taken
	Shift           float64 // the multiple of the identity that was added to the scaled Hessian
	Barrier         float64 // the barrier parameter μ of a BarrierStep, in the objective's units
	Trials          int     // trial points evaluated
	InnerIterations int
}

// StepKind says how an iterate was reached.
type StepKind uint8

// The kinds of step.
const (
	StartStep       StepKind = iota // none: this is where a run begins
	NewtonStep                      // along the solution of the QP
	CorrectedStep                   // with a second-order correction
	ElasticStep                     // along the solution of a QP with soft rows
	RestorationStep                 // towards feasibility, whatever the objective
	CurvatureStep                   // away from a stationary point that is no minimum
	BarrierStep                     // along the barrier method's direction
)

// String returns the name that the logs use.
func (k StepKind) String() string {
	if k > BarrierStep {
		return fmt.Sprintf("StepKind(%d)", uint8(k))
	}
	return [...]string{"start", "newton", "corrected", "elastic", "restoration", "curvature", "barrier"}[k]
}
