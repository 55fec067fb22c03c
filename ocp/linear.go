package ocp

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/internal/linalg/smallmat"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/auto"
)

// LinearModel is the problem that a [LinearMPC] solves from the state x₀:
//
//	minimise   ½ Σₖ (xₖᵀQxₖ + uₖᵀRuₖ) + ½ x_NᵀPx_N,   k = 0, …, N−1
//	subject to xₖ₊₁ = Axₖ + Buₖ
//
// and limits. A, B and Horizon are required.
type LinearModel struct {
	A, B mat.Matrix
	// Horizon is the number N of samples that the controller plans for.
	Horizon int
	// Q and R weigh the states and the controls; nil is zero. P weighs the last
	// state; nil is Q.
	Q, R, P mat.Symmetric

	// X, U and Y limit the states, the controls and the outputs Cxₖ + Duₖ, at each
	// sample of the horizon where a control has any effect on them. Nil C or D is
	// zero.
	X, U, Y Range
	C, D    mat.Matrix

	// QP is the method. The default is package qp/auto's.
	QP qp.Resolver
	// Settings are passed to it at each step.
	Settings qp.Settings

	_ struct{} // literals must name their fields, so that more can be added
}

// LinearMPC is a linear model predictive controller. It eliminates the states
// (condensing), which leaves a dense QP in the controls. Only the gradient and
// the limits of that QP depend on the measured state, so each step is a hot
// start, and allocates nothing.
//
// The QP holds powers of A up to the horizon. If A is very unstable or the
// horizon is very long, use a LinearQuadratic [Model] with [NonlinearMPC].
type LinearMPC struct {
	method   qp.Resolver
	settings qp.Settings
	problem  qp.Problem
	result   qp.Result
	started  bool

	// The gradient is fromState·x₀ + bias, and bias is fromReference·(x̄, ū).
	fromState, fromReference smallmat.Matrix
	bias                     []float64
	// The rows' limits are those of rows less drift·x₀.
	rows  Range
	drift smallmat.Matrix

	argument, control []float64 // the argument of a product is padded
}

// NewLinearMPC checks and condenses a model.
func NewLinearMPC(model LinearModel) (*LinearMPC, error) {
	m, err := model.checked()
	if err != nil {
		return nil, err
	}
	c := &LinearMPC{method: model.QP, settings: model.Settings}
	if guard.Nil(c.method) {
		c.method = new(auto.Solver)
	}
	m.condense(c)
	if _, err := c.problem.Limits(); err != nil || vec.FirstNonFinite(c.fromState.Data) >= 0 || vec.FirstNonFinite(c.drift.Data) >= 0 {
		return nil, fmt.Errorf("ocp: the powers of A overflow within a Horizon of %d", m.horizon)
	}
	c.bias = make([]float64, len(c.problem.G))
	c.argument, c.control = make([]float64, smallmat.Pad(m.nx+m.nu)), make([]float64, m.nu)
	return c, nil
}

// Track sets the state and the control from which the cost measures, in place of
// zero. They should be a steady state.
func (c *LinearMPC) Track(state, control []float64) error {
	if err := errors.Join(checkVector("the state", state, c.fromState.Cols), checkVector("the control", control, len(c.control))); err != nil {
		return err
	}
	copy(c.argument[copy(c.argument, state):], control)
	c.fromReference.MulVec(c.bias, c.argument)
	return nil
}

// Step takes the measured state, and returns the control to apply until the next
// sample. The slice is reused by the next call.
//
// The status is the QP's. Whatever it is, the control is within U.
func (c *LinearMPC) Step(ctx context.Context, state []float64) (control []float64, status nlp.Status, err error) {
	if err := checkVector("the state", state, c.fromState.Cols); err != nil {
		return nil, nlp.Unsolved, err
	}
	p := &c.problem
	copy(c.argument, state)
	c.fromState.MulVec(p.G, c.argument)
	for j, b := range c.bias {
		p.G[j] += b
	}
	c.drift.MulVec(p.CUpper, c.argument)
	for i, drift := range p.CUpper {
		p.CLower[i], p.CUpper[i] = c.rows.Lower[i]-drift, c.rows.Upper[i]-drift
	}
	if c.started {
		err = c.method.Resolve(ctx, &c.result, p, &c.settings)
	} else {
		err = c.method.Solve(ctx, &c.result, p, &c.settings) // the method may have served another problem
	}
	if c.started = err == nil; err != nil {
		return nil, nlp.Unsolved, err
	}
	for j := range c.control {
		c.control[j] = vec.Clamp(c.result.X[j], p.XLower[j], p.XUpper[j])
	}
	return c.control, c.result.Status, nil
}

// Result returns the QP's last result, which the next step overwrites. Its X is
// the plan u₀, u₁, …, and its objective leaves out the terms that are constant.
func (c *LinearMPC) Result() *qp.Result { return &c.result }

// Discretize returns the A and B of a [LinearModel] for the plant ẋ = ax + bu,
// when the control is held for the sampling period. They are exact: the top rows
// of the exponential of [a b; 0 0]·period.
func Discretize(a, b mat.Matrix, period float64) (ad, bd *mat.Dense, err error) {
	nx, nu, err := plantDims(a, b)
	if err != nil {
		return nil, nil, err
	}
	joint := mat.NewDense(nx+nu, nx+nu, nil)
	part(joint, 0, nx, nx).Scale(period, a)
	part(joint, nx, nx, nu).Scale(period, b)
	if !(period > 0 && mat.Norm(joint, 1) < math.MaxFloat64) {
		return nil, nil, fmt.Errorf("ocp: the sampling period is %v, want a finite, positive number", period)
	}
	var exp mat.Dense
	exp.Exp(joint)
	return mat.DenseCopyOf(part(&exp, 0, nx, nx)), mat.DenseCopyOf(part(&exp, nx, nx, nu)), nil
}
