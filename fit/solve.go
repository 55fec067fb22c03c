package fit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/internal/check/callback"
	"github.com/sqpkit/sqpkit/internal/method/levmar"
	"github.com/sqpkit/sqpkit/nlp"
)

// Settings limit a fit. The zero value gives the defaults. A context's deadline limits
// its time.
type Settings struct {
	// Tolerance bounds the cosine of the angle between the residuals and any change that the
	// parameters can make in them. The default is 1e-6, and 1e-15 asks for all that rounding
	// allows. For a fit that goes to package framework, it is that package's tolerance.
	Tolerance float64
	// MaxIterations limits the steps. The default is 10,000.
	MaxIterations int

	_ struct{} // literals must name their fields, so that more can be added
}

func (s *Settings) resolved() (r Settings, err error) {
	if s != nil {
		r = *s
	}
	if !(r.Tolerance >= 0 && r.Tolerance < 1) {
		return r, fmt.Errorf("fit: Tolerance is %v, want a number from 0 to less than 1", r.Tolerance)
	} else if r.MaxIterations < 0 {
		return r, fmt.Errorf("fit: MaxIterations is %d, want 0 or more", r.MaxIterations)
	}
	return Settings{Tolerance: cmp.Or(r.Tolerance, 1e-6), MaxIterations: cmp.Or(r.MaxIterations, 10_000)}, nil
}

// Result is the outcome of a fit.
type Result struct {
	// X holds the parameters at the latest point, whatever the status.
	X      []float64
	Status nlp.Status
	// Reason says why the fit ended, where the status alone does not. It may be empty.
	Reason string
	// Residuals are those at X, without weights.
	Residuals []float64
	// SumOfSquares is what was minimised, with the weights and the loss.
	SumOfSquares float64

	Iterations int
	// Evaluations counts the calls of Residuals, those for finite differences included, and
	// Jacobians those of DenseJacobian or Jacobian.
	Evaluations, Jacobians int

	problem *Problem
	binding []int // the constraints that hold X
}

// Solve finds a local solution of p. Nil settings mean the defaults.
//
// Limits, infeasibility and the end of ctx are statuses, which come with the latest point.
// An error means bad input.
func Solve(ctx context.Context, p *Problem, settings *Settings) (*Result, error) {
	if ctx == nil {
		return nil, errors.New("fit: the context is nil")
	}
	limits, problemErr := p.check()
	s, err := settings.resolved()
	if err = cmp.Or(problemErr, err); err != nil {
		return nil, err
	}
	e := newEvaluator(p)
	r := &Result{problem: &e.problem}
	if p.suitsQR() {
		err = r.solveByQR(ctx, e, &limits, &s)
	} else {
		err = r.solveBySQP(ctx, e, &limits, &s)
	}
	if err == nil {
		err = e.checkFilled(r.X)
	}
	if err != nil {
		return nil, err
	}
	if r.Status == nlp.Stalled && e.jacobians > 0 && p.DenseJacobian != nil && callback.AllBlank(e.dense.Val) {
		r.Reason = "DenseJacobian leaves all of dst unfilled here (" + callback.HowToFill + ")"
	}
	r.Residuals = make([]float64, p.Count)
	e.Residuals(r.Residuals, r.X)
	r.SumOfSquares = floats.Dot(r.Residuals, r.Residuals)
	copy(r.Residuals, e.raw)
	r.Evaluations, r.Jacobians = e.evaluations, e.jacobians
	return r, nil
}

// Dense factors serve for up to fewColumns parameters, and up to manyColumns if the
// Jacobian is dense itself.
const fewColumns, manyColumns = 50, 2000

func (p *Problem) suitsQR() bool {
	n, dense := len(p.Start), p.DenseJacobian != nil || p.Jacobian == nil && p.JacobianPattern == nil
	return p.Constraints == nil && (n <= fewColumns || dense && n <= manyColumns) && p.Count <= maxDense/n
}

func (r *Result) solveByQR(ctx context.Context, e *evaluator, limits *nlp.Limits, s *Settings) error {
	p := &e.problem
	settings := levmar.Settings{Residuals: p.Count, Tolerance: s.Tolerance, MaxIterations: s.MaxIterations, Accuracy: e.accuracy()}
	if len(p.XLower)+len(p.XUpper) > 0 {
		settings.Lower, settings.Upper = limits.XLower, limits.XUpper
	}
	r.X = slices.Clone(p.Start)
	end, err := levmar.Solve(ctx, e, r.X, &settings)
	r.Status, r.Reason, r.Iterations = end.Status, end.Reason, end.Iterations
	return err
}

func (r *Result) solveBySQP(ctx context.Context, e *evaluator, limits *nlp.Limits, s *Settings) error {
	end, err := framework.Solve(ctx, newProgram(e), &framework.Settings{Tolerance: s.Tolerance, MaxIterations: s.MaxIterations})
	if err != nil {
		return err
	}
	r.X, r.Status, r.Reason, r.Iterations = end.X, end.Status, end.Reason, end.Iterations
	for i, y := range end.Y {
		if y != 0 || limits.CLower[i] == limits.CUpper[i] {
			r.binding = append(r.binding, i)
		}
	}
	return nil
}
