package nlp

import (
	"errors"
	"fmt"
)

// Funcs is a [Problem] made of plain functions. Only Start, and F or FC, are required.
// A function says "cannot evaluate here" by giving NaN.
type Funcs struct {
	// These are as in [Spec].
	Start          []float64
	XLower, XUpper []float64
	CLower, CUpper []float64
	Maximize       bool
	XScale, CScale []float64
	ObjectiveScale float64
	ObjectiveNoise float64
	CNoise         []float64
	Linear         []bool

	// F returns the objective.
	F func(x []float64) float64
	// C stores the rows' values in dst.
	C func(dst, x []float64)
	// FC does the work of F and C in one call, and replaces both: see [Evaluator].
	FC func(dst, x []float64) float64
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
		ObjectiveNoise: p.ObjectiveNoise, CNoise: p.CNoise, Linear: p.Linear,
	}
}

// Objective implements [Problem].
func (p *Funcs) Objective(x []float64) (float64, error) {
	if p.FC != nil {
		return p.ObjectiveAndConstraints(make([]float64, max(len(p.CLower), len(p.CUpper))), x)
	}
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
	if p.FC != nil {
		_, err := p.ObjectiveAndConstraints(dst, x)
		return err
	}
	if p.C == nil {
		return fmt.Errorf("nlp: Funcs.C is nil, but there are limits for %d rows", len(dst))
	}
	p.C(dst, x)
	return nil
}

// ObjectiveAndConstraints implements [Evaluator].
func (p *Funcs) ObjectiveAndConstraints(dst, x []float64) (float64, error) {
	switch {
	case p.FC == nil:
		return 0, errors.ErrUnsupported
	case p.F != nil || p.C != nil:
		return 0, errors.New("nlp: Funcs.FC is set, and so is F or C")
	case len(dst) == 0:
		return 0, errors.New("nlp: Funcs.FC is set, but CLower and CUpper are both empty")
	}
	return p.FC(dst, x), nil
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
