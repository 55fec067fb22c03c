package model

import (
	"errors"
	"fmt"

	"github.com/sqpkit/sqpkit/internal/check/claim"
	"github.com/sqpkit/sqpkit/internal/format/expr"
	"github.com/sqpkit/sqpkit/nlp"
)

// inUse refuses a second solve while one is running.
type inUse = claim.Flag //nolint:unused // package claim calls its promoted method

var _ claim.Flagged = (*Instance)(nil)

// Instance is a compiled model, from [Model.Compile]: an [nlp.Differentiable] problem
// whose parameters and bounds can change between solves. A change compiles and allocates
// nothing, and keeps the sparsity patterns, the linear rows and a quadratic objective.
// A change that is refused has no effect.
//
// An instance serves one goroutine at a time. Instances of one model may be used
// side by side, as long as nothing is being added to the model.
type Instance struct {
	inUse   //nolint:unused // as above
	model   *Model
	problem *expr.Problem
}

// SetParam gives a parameter a new value, which must be finite.
func (p *Instance) SetParam(param Expr, value float64) error {
	return p.SetParams([]Expr{param}, []float64{value})
}

// SetParams gives each of the parameters a new value.
func (p *Instance) SetParams(params []Expr, values []float64) error {
	if len(params) != len(values) {
		return fmt.Errorf("model: %d values for %d parameters", len(values), len(params))
	}
	for k, e := range params {
		j := e.ParamIndex()
		if e.model != p.model || j < 0 || j >= len(p.problem.Params()) {
			return fmt.Errorf("model: expression %d is not a parameter of this instance", k)
		}
		if err := checkValue(label{p.model.paramNames[j], parameter}, values[k]); err != nil {
			return err
		}
	}
	for k, e := range params {
		p.problem.SetParam(e.ParamIndex(), values[k])
	}
	return nil
}

// SetVarBounds gives a variable new bounds, which may be infinite or equal.
func (p *Instance) SetVarBounds(v Expr, lower, upper float64) error {
	s, j := p.Spec(), v.Index()
	if v.model != p.model || j < 0 || j >= len(s.Start) {
		return errors.New("model: the expression is not a variable of this instance")
	}
	if err := checkLimits(label{s.XNames[j], variable}, lower, upper); err != nil {
		return err
	}
	s.XLower[j], s.XUpper[j] = lower, upper
	return nil
}

// SetRowBounds does the same for row i, by the index that [Model.Between] returned.
func (p *Instance) SetRowBounds(i int, lower, upper float64) error {
	s := p.Spec()
	if i < 0 || i >= len(s.CNames) {
		return fmt.Errorf("model: there is no row %d among this instance's %d", i, len(s.CNames))
	}
	if err := checkLimits(label{s.CNames[i], row}, lower, upper); err != nil {
		return err
	}
	s.CLower[i], s.CUpper[i] = lower, upper
	return nil
}

// Values evaluates expressions at x, such as a result's, with the present parameters.
// They need not be part of the problem, and may have been built since it was compiled.
// An undefined one gives NaN or an infinity. A call takes a pass over the whole model, so ask for
// many at once.
func (p *Instance) Values(x []float64, exprs ...Expr) ([]float64, error) {
	if n := len(p.Spec().Start); len(x) != n || n == 0 {
		return nil, fmt.Errorf("model: x has length %d, want %d", len(x), n)
	}
	nodes := make([]expr.Node, len(exprs))
	for k, e := range exprs {
		if e.model != nil && e.model != p.model {
			e.fault = foreign
		}
		if e.fault != sound {
			return nil, fmt.Errorf("model: expression %d %v", k, e.fault)
		}
		nodes[k] = e.node
	}
	values, err := p.model.graph.Values(nodes, x, p.problem.Params())
	if err != nil {
		return nil, fmt.Errorf("model: %w", err)
	}
	for k, e := range exprs {
		if e.model == nil {
			values[k] = e.constant
		}
	}
	return values, nil
}

// Spec implements [nlp.Problem]. Its bounds follow later changes.
func (p *Instance) Spec() nlp.Spec {
	if p.problem == nil {
		return nlp.Spec{} // which a solver refuses
	}
	return p.problem.Spec()
}

// Objective implements [nlp.Problem].
func (p *Instance) Objective(x []float64) (float64, error) { return p.problem.Objective(x) }

// Constraints implements [nlp.Problem].
func (p *Instance) Constraints(dst, x []float64) error { return p.problem.Constraints(dst, x) }

// Gradient implements [nlp.Gradienter].
func (p *Instance) Gradient(dst, x []float64) error { return p.problem.Gradient(dst, x) }

// Jacobian implements [nlp.Jacobianer].
func (p *Instance) Jacobian(x []float64) (nlp.Matrix, error) { return p.problem.Jacobian(x) }

// Hessian implements [nlp.Hessianer].
func (p *Instance) Hessian(x []float64, sigma float64, w []float64) (nlp.Operator, error) {
	return p.problem.Hessian(x, sigma, w)
}

// GaussNewton implements [nlp.SumOfSquares].
func (p *Instance) GaussNewton(x []float64, sigma float64, w []float64) (nlp.Operator, error) {
	return p.problem.GaussNewton(x, sigma, w)
}

// ParamDerivatives implements [nlp.Parametric].
func (p *Instance) ParamDerivatives(x, w []float64) (nlp.ParamDerivatives, error) {
	return p.problem.ParamDerivatives(x, w)
}
