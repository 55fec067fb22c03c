// Package gonumopt solves a problem of gonum's package optimize under
// constraints, which that package lacks:
//
//	minimise f(x)  subject to  CLower ≤ c(x) ≤ CUpper  and  XLower ≤ x ≤ XUpper.
//
// Missing first derivatives come from finite differences, and a missing Hessian
// from a quasi-Newton model. Matrices are dense, as they are in gonum; a large
// sparse problem is better stated as an [nlp.Funcs].
package gonumopt

import (
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/nlp"
)

// Constraints are the bounds, rows, scales and noise of a problem. Every field is
// optional. A function says "cannot evaluate here" by giving NaN, and must not
// change x.
type Constraints struct {
	// These are as in [nlp.Spec].
	XLower, XUpper []float64
	CLower, CUpper []float64
	XScale, CScale []float64
	ObjectiveScale float64
	ObjectiveNoise float64
	CNoise         []float64

	// Func stores c(x) in dst.
	Func func(dst, x []float64)
	// Jac stores the m×n Jacobian of c in jac, which begins as zero.
	Jac func(jac *mat.Dense, x []float64)
	// Hess stores Σ w[i]·∇²cᵢ(x) in hess, which begins as zero. If there are
	// rows, the problem's own Hess is used only together with this one; for
	// linear rows it need do nothing.
	Hess func(hess *mat.SymDense, x, w []float64)

	_ struct{} // literals must name their fields, so that more can be added
}

// Minimize finds a local minimum of p from start, as [framework.Solve] does. Nil
// constraints mean none, and nil settings the defaults.
//
// If p has a Status function, it is asked at each iterate. An error from it is
// returned with the result; any status but [optimize.NotTerminated] ends the
// solve as [nlp.Canceled].
func Minimize(ctx context.Context, p optimize.Problem, start []float64, c *Constraints, settings *framework.Settings) (*framework.Result, error) {
	if c == nil {
		c = new(Constraints)
	}
	funcs, err := c.funcs(p, start)
	if err != nil {
		return nil, err
	}
	var s framework.Settings
	if settings != nil {
		s = *settings
	}
	var statusErr error
	if callback := s.Callback; p.Status != nil {
		s.Callback = func(it *framework.Iteration) bool {
			var status optimize.Status
			status, statusErr = p.Status()
			return (callback == nil || callback(it)) && status == optimize.NotTerminated && statusErr == nil
		}
	}
	result, err := framework.Solve(ctx, funcs, &s)
	if err == nil {
		err = statusErr
	}
	return result, err
}

func (c *Constraints) funcs(p optimize.Problem, start []float64) (nlp.Problem, error) {
	n, m := len(start), max(len(c.CLower), len(c.CUpper))
	switch {
	case p.Func == nil:
		return nil, errors.New("gonumopt: Problem.Func is nil")
	case n == 0:
		return nil, errors.New("gonumopt: start is empty: it needs one entry per variable")
	case c.Func == nil && m > 0:
		return nil, fmt.Errorf("gonumopt: Constraints.Func is nil, but there are limits for %d rows", m)
	case c.Func != nil && m == 0:
		return nil, errors.New("gonumopt: Constraints.Func is set, but CLower and CUpper are both empty")
	}
	f := &nlp.Funcs{
		Start: start, XLower: c.XLower, XUpper: c.XUpper, CLower: c.CLower, CUpper: c.CUpper,
		XScale: c.XScale, CScale: c.CScale, ObjectiveScale: c.ObjectiveScale,
		ObjectiveNoise: c.ObjectiveNoise, CNoise: c.CNoise,
		F: p.Func, Grad: p.Grad, C: c.Func,
	}
	d := &dense{Funcs: f, objective: p.Hess, rows: c}
	if c.Jac != nil && m > 0 {
		d.jac = mat.NewDense(m, n, nil)
	}
	if p.Hess != nil && (m == 0 || c.Hess != nil) {
		d.total, d.part = mat.NewSymDense(n, nil), mat.NewSymDense(n, nil)
	}
	return d, nil
}
