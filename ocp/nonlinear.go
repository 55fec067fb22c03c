package ocp

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// NonlinearMPC is a model predictive controller that samples once per stage of a
// [Problem]. Its first step solves the problem. Each later one shifts the last
// plan by a stage and improves it by one SQP iteration, so that the plan
// converges while the plant moves: the real-time iteration.
//
// An iteration usually costs one QP and one Hessian, but there is no such bound: it
// may shift the Hessian, correct or shorten its step, or restore feasibility.
type NonlinearMPC struct {
	problem    fromState
	solver     framework.Solver
	settings   framework.Settings
	iterations int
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
// The settings may be nil. Their MaxIterations is the number of iterations per
// sample, 1 by default, and their Start serves the first step. A Hessian model
// is kept from sample to sample. If they name no back end, and no Hessian model
// but [Problem.BFGS], the back end is [Riccati]; with a model that wraps that one,
// name it.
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
	return c, nil
}

// Step takes the measured state, and returns the control to apply until the next
// sample. The slice is reused by the next call.
//
// The status is that of the solve, so [nlp.IterationLimit] is usual. Whatever it
// is, the control is within its bounds.
func (c *NonlinearMPC) Step(ctx context.Context, state []float64) (control []float64, status nlp.Status, err error) {
	p, s := c.problem, &c.settings
	if err := checkVector("the state", state, p.model.States); err != nil {
		return nil, nlp.Unsolved, err
	}
	copy(p.bounds.Lower, state)
	copy(p.bounds.Upper, state)
	if last := c.result; last != nil {
		from, sides := &c.start, &c.start.Working
		from.X, from.Y, from.Z = append(from.X[:0], last.X...), append(from.Y[:0], last.Y...), append(from.Z[:0], last.Z...)
		sides.X, sides.C = append(sides.X[:0], last.Working.X...), append(sides.C[:0], last.Working.C...)
		s.Start, s.MaxIterations = &c.start, c.iterations
		if p.Shift(&c.start) != nil {
			s.Start = nil // the last solve left nothing to go on from
		}
	}
	result, err := c.solver.Solve(ctx, p, s)
	if err != nil {
		return nil, nlp.Unsolved, err
	}
	if c.result == nil && s.Hessian != nil {
		s.Hessian = lasting{s.Hessian}
	}
	c.result = result
	copy(c.control, result.X[p.layout.nx:])
	return c.control, result.Status, nil
}

// Result returns the outcome of the last step, or nil before the first.
// [Problem.Trajectory] reads the plan from its X.
func (c *NonlinearMPC) Result() *framework.Result { return c.result }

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
