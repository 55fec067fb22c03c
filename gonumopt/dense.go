package gonumopt

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/internal/check/callback"
	"github.com/sqpkit/sqpkit/nlp"
)

// dense is a problem whose Jacobian and Hessian come from functions that fill gonum's matrices.
type dense struct {
	*nlp.Funcs
	objective func(hess *mat.SymDense, x []float64)
	rows      *Constraints

	// Each is nil if its derivative is absent.
	jac         *mat.Dense
	total, part *mat.SymDense
}

func (d *dense) Jacobian(x []float64) (nlp.Matrix, error) {
	if d.jac == nil {
		return nil, errors.ErrUnsupported
	}
	d.jac.Zero()
	own := d.jac.RawMatrix()
	d.rows.Jac(d.jac, x)
	if err := callback.RestoreDense(d.jac, own); err != nil {
		return nil, fmt.Errorf("gonumopt: Constraints.Jac: %w", err)
	}
	return nlp.FromMatrix(d.jac), nil
}

func (d *dense) Hessian(x []float64, sigma float64, w []float64) (nlp.Operator, error) {
	if d.total == nil {
		return nil, errors.ErrUnsupported
	}
	d.total.Zero()
	if sigma != 0 { // restoration needs no objective, which may be undefined there
		own := d.total.RawSymmetric()
		d.objective(d.total, x)
		if err := callback.RestoreSym(d.total, own); err != nil {
			return nil, fmt.Errorf("gonumopt: Problem.Hess: %w", err)
		}
		d.total.ScaleSym(sigma, d.total)
	}
	if len(w) > 0 {
		d.part.Zero()
		own := d.part.RawSymmetric()
		d.rows.Hess(d.part, x, w)
		if err := callback.RestoreSym(d.part, own); err != nil {
			return nil, fmt.Errorf("gonumopt: Constraints.Hess: %w", err)
		}
		d.total.AddSym(d.total, d.part)
	}
	return nlp.FromMatrix(d.total), nil
}
