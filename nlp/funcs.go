package nlp

import (
	"errors"
	"fmt"
)

// Funcs is a [Problem] made of plain functions. Only Start and F are required.
// A function says "cannot evaluate here" by giving NaN.
type Funcs struct {
	// These are as in [Spec].
	Start          []float64
	XLower, XUpper []float64
	CLower, CUpper []float64
	Maximize       bool
	XScale, CScale []float64
	ObjectiveScale float64

	// F returns the objective.
	F func(x []float64) float64
	// C stores the rows' values in dst.
	C func(dst, x []float64)
	// Grad stores ∇f in dst.
	Grad func(dst, x []float64)
	// Jac returns the Jacobian, as [Jacobianer] does.
	Jac func(x []float64) Matrix
	// JacPattern speeds up finite differences when Jac is nil: see [Patterner].
	JacPattern *Sparse
	// Hess returns sigma·∇²f + Σ w[i]·∇²cᵢ, as [Hessianer] does.
	Hess func(x []float64, sigma float64, w []float64) Operator

	_ struct{} // literals must name their fields, so that more can be added
}

// Spec implements [Problem].
func (p *Funcs) Spec() Spec {
	return Spec{
		Start: p.Start, Maximize: p.Maximize,
		XLower: p.XLower, XUpper: p.XUpper, CLower: p.CLower, CUpper: p.CUpper,
		XScale: p.XScale, CScale: p.CScale, ObjectiveScale: p.ObjectiveScale,
	}
}

// Objective implements [Problem].
func (p *Funcs) Objective(x []float64) (float64, error) {
	if p.F == nil {
		return 0, errors.New("nlp: Funcs.F is nil")
	}
	if p.C != nil && len(p.CLower) == 0 && len(p.CUpper) == 0 {
		return 0, errors.New("nlp: Funcs.C is set, but CLower and CUpper are both empty")
	}
	return p.F(x), nil
}

// Constraints implements [Problem].
func (p *Funcs) Constraints(dst, x []float64) error {
	if p.C == nil {
		return fmt.Errorf("nlp: Funcs.C is nil, but there are limits for %d rows", len(dst))
	}
	p.C(dst, x)
	return nil
}

// Gradient implements [Gradienter].
func (p *Funcs) Gradient(dst, x []float64) error {
	if p.Grad == nil {
		return errors.ErrUnsupported
	}
	p.Grad(dst, x)
	return nil
}

// Jacobian implements [Jacobianer].
func (p *Funcs) Jacobian(x []float64) (Matrix, error) {
	if p.Jac == nil {
		return nil, errors.ErrUnsupported
	}
	return p.Jac(x), nil
}

// JacobianPattern implements [Patterner].
func (p *Funcs) JacobianPattern() *Sparse { return p.JacPattern }

// Hessian implements [Hessianer].
func (p *Funcs) Hessian(x []float64, sigma float64, w []float64) (Operator, error) {
	if p.Hess == nil {
		return nil, errors.ErrUnsupported
	}
	return p.Hess(x, sigma, w), nil
}
