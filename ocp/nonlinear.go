package ocp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/deep"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// NonlinearMPC is a model predictive controller that samples once per stage of a
// [Problem]. Its first step solves the problem. Each later one shifts the last
// plan by a stage and improves it by one SQP iteration, so that the plan
// converges while the plant moves: the real-time iteration.
//
// That costs one set of derivatives and one convex QP, whose whole step is taken, and
// allocates nothing.
type NonlinearMPC struct {
	problem    fromState
	solver     framework.Solver
	settings   framework.Settings
	iterations int
	realTime   *realTime // nil if the solver takes every sample
	start      qp.Point
	result     *framework.Result
	control    []float64
}

// fromState is a problem with bounds of its own, which fix the first state.
type fromState struct {
	*Problem
	bounds Range
}

func (p fromState) Spec() nlp.Spec {
	spec := p.Problem.Spec()
	spec.XLower, spec.XUpper = p.bounds.Lower, p.bounds.Upper
	return spec
}

// lasting is a Hessian model that keeps what it has learnt from solve to solve.
type lasting struct{ framework.HessianModel }

func (lasting) Reset(int) {}

// NewNonlinearMPC makes a controller for p, whose Initial range it ignores.
//
// The settings may be nil. Their Start serves the first step, and a Hessian model
// is kept from sample to sample. If they name no back end, and no Hessian model
// but [Problem.BFGS], the back end is [Riccati]; with a model that wraps that one,
// name it.
//
// Their MaxIterations is the number of iterations per sample, 1 by default. If it
// is more, or they set MaxEvaluations, another back end or Hessian model, or any other part
// of the method, each sample is a [framework.Solver]'s solve, whose work has no such bound.
func NewNonlinearMPC(p *Problem, settings *framework.Settings) (*NonlinearMPC, error) {
	if p == nil {
		return nil, errors.New("ocp: the problem is nil")
	}
	c := &NonlinearMPC{problem: fromState{Problem: p}, control: make([]float64, p.layout.nu)}
	c.problem.bounds.extend(Range{p.spec.XLower, p.spec.XUpper})
	if settings != nil {
		c.settings = *settings
	}
	s := &c.settings
	if s.MaxIterations < 0 {
		return nil, fmt.Errorf("ocp: MaxIterations is negative: %d", s.MaxIterations)
	}
	c.iterations, s.MaxIterations = cmp.Or(s.MaxIterations, 1), 0
	if _, structured := s.Hessian.(*stagewise); s.KKT == nil && (structured || s.Hessian == nil) {
		s.KKT = new(Riccati)
	}
	if c.iterations == 1 && suitsRealTime(p, s) {
		c.realTime = newRealTime(c.problem, s)
	}
	return c, nil
}

// Step takes the measured state, and returns the control to apply until the next
// sample. The slice is reused by the next call.
//
// [nlp.IterationLimit] is the usual status after the first step, or [nlp.Optimal] for a
// LinearQuadratic model. Whatever it is, the control is within its bounds.
func (c *NonlinearMPC) Step(ctx context.Context, state []float64) (control []float64, status nlp.Status, err error) {
	p := c.problem
	if err := checkVector("the state", state, p.model.States); err != nil {
		return nil, nlp.Unsolved, err
	}
	copy(p.bounds.Lower, state)
	copy(p.bounds.Upper, state)
	var result *framework.Result
	if warm := c.shift(); warm && c.realTime != nil {
		result, err = c.realTime.step(ctx, &c.start)
	} else {
		result, err = c.solve(ctx, warm)
	}
	if err != nil {
		return nil, nlp.Unsolved, err
	}
	c.result = result
	copy(c.control, result.X[p.layout.nx:])
	return c.control, result.Status, nil
}

// shift makes the last plan the start, and reports whether it has left anything to go on from.
func (c *NonlinearMPC) shift() bool {
	if c.result == nil {
		return false
	}
	deep.CopyPoint(&c.start, &c.result.Point)
	return c.problem.Shift(&c.start) == nil
}

// solve gives a sample to the solver.
func (c *NonlinearMPC) solve(ctx context.Context, warm bool) (*framework.Result, error) {
	s := &c.settings
	if c.result != nil {
		if s.Start, s.MaxIterations = &c.start, c.iterations; !warm {
			s.Start = nil
		}
	}
	result, err := c.solver.Solve(ctx, c.problem, s)
	if err != nil {
		return nil, err
	}
	if c.result == nil && s.Hessian != nil {
		s.Hessian = lasting{s.Hessian}
	}
	if c.realTime != nil {
		deep.CopyPoint(&c.start, &result.Point)
		c.realTime.rehearse(ctx, &c.start)
	}
	return result, nil
}

// Result returns the outcome of the last step, or nil before the first. It is the caller's to
// keep, so it may allocate a copy. [Problem.Trajectory] reads the plan from its X.
//
// After a real-time iteration on a nonlinear model, the Residuals are those of the shifted
// plan, since no derivatives are taken at the new one.
func (c *NonlinearMPC) Result() *framework.Result {
	if c.realTime != nil && c.result == &c.realTime.result { // the next step overwrites that one
		own := *c.result
		own.Point = qp.Point{}
		deep.CopyPoint(&own.Point, &c.result.Point)
		own.C, own.Certificate, own.Ray = slices.Clone(own.C), slices.Clone(own.Certificate), slices.Clone(own.Ray)
		c.result = &own
	}
	return c.result
}

// checkVector reports whether v has n finite entries.
func checkVector(name string, v []float64, n int) error {
	if len(v) != n {
		return fmt.Errorf("ocp: %s has length %d, want %d", name, len(v), n)
	}
	if j := vec.FirstNonFinite(v); j >= 0 {
		return fmt.Errorf("ocp: entry %d of %s is %v", j, name, v[j])
	}
	return nil
}
