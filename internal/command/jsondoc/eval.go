package jsondoc

import (
	"errors"
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// Evaluation is the output of `sqp eval`.
type Evaluation struct {
	Maximize    bool   `json:"maximize"`
	X           Vector `json:"x"`
	XLower      Vector `json:"x_lower"`
	XUpper      Vector `json:"x_upper"`
	C           Vector `json:"c"`
	CLower      Vector `json:"c_lower"`
	CUpper      Vector `json:"c_upper"`
	Objective   Number `json:"objective"`
	Gradient    Vector `json:"gradient"`
	JTY         Vector `json:"jty"`
	HessianOnes Vector `json:"hessian_ones"`
}

// Evaluate evaluates p at x and y, which have p's dimensions. What is undefined
// there, or is not offered, is NaN.
func Evaluate(p nlp.Problem, x, y []float64) (*Evaluation, error) {
	spec, d := p.Spec(), nlp.Complete(p)
	limits, err := spec.Limits()
	if err != nil {
		return nil, err
	}
	n, m := spec.Dims()
	e := &Evaluation{
		Maximize: spec.Maximize, X: x,
		XLower: limits.XLower, XUpper: limits.XUpper, CLower: limits.CLower, CUpper: limits.CUpper,
		C: make(Vector, m), Gradient: make(Vector, n), JTY: make(Vector, n), HessianOnes: make(Vector, n),
	}
	var fault error
	ok := func(err error, dst []float64) bool {
		if err != nil {
			vec.Fill(dst, math.NaN())
			if !errors.Is(err, nlp.ErrUndefined) && !errors.Is(err, errors.ErrUnsupported) {
				fault = err
			}
		}
		return err == nil
	}
	f, err := d.Objective(x)
	if e.Objective = Number(f); !ok(err, nil) {
		e.Objective = Number(math.NaN())
	}
	ok(d.Gradient(e.Gradient, x), e.Gradient)
	if m > 0 {
		ok(d.Constraints(e.C, x), e.C)
		if jacobian, err := d.Jacobian(x); ok(err, e.JTY) {
			jacobian.MulTrans(e.JTY, y)
		}
	}
	if hessian, err := d.Hessian(x, 1, y); ok(err, e.HessianOnes) {
		hessian.Mul(e.HessianOnes, slices.Repeat([]float64{1}, n))
	}
	return e, fault
}

// Residuals measures the evaluated point with the multipliers y, which must be
// those of the evaluation, and z.
func (e *Evaluation) Residuals(y, z []float64) nlp.Residuals {
	signed := func(v []float64) []float64 {
		if e.Maximize {
			v = slices.Clone(v)
			for i := range v {
				v[i] = -v[i]
			}
		}
		return v
	}
	limits := nlp.Limits{XLower: e.XLower, XUpper: e.XUpper, CLower: e.CLower, CUpper: e.CUpper}
	return limits.Residuals(&nlp.Evaluation{
		X: e.X, C: e.C, Y: signed(y), Z: signed(z), Gradient: signed(e.Gradient), JTY: signed(e.JTY),
	})
}
