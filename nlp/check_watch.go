package nlp

import (
	"errors"

	"github.com/sqpkit/sqpkit/internal/check/callback"
)

// watched calls a problem as a solver does: destinations arrive zeroed, and a change to x is an error.
type watched struct {
	Problem
	witness callback.Witness
}

func (p *watched) Objective(x []float64) (float64, error) {
	p.witness.Before(x)
	f, err := p.Problem.Objective(x)
	return f, p.witness.After(x, err)
}

func (p *watched) Constraints(dst, x []float64) error {
	clear(dst)
	p.witness.Before(x)
	return p.witness.After(x, p.Problem.Constraints(dst, x))
}

func (p *watched) Gradient(dst, x []float64) error {
	given, ok := p.Problem.(Gradienter)
	if !ok {
		return errors.ErrUnsupported
	}
	clear(dst)
	p.witness.Before(x)
	return p.witness.After(x, given.Gradient(dst, x))
}

func (p *watched) Jacobian(x []float64) (Matrix, error) {
	given, ok := p.Problem.(Jacobianer)
	if !ok {
		return nil, errors.ErrUnsupported
	}
	p.witness.Before(x)
	jacobian, err := given.Jacobian(x)
	return jacobian, p.witness.After(x, err)
}

func (p *watched) Hessian(x []float64, sigma float64, w []float64) (Operator, error) {
	given, ok := p.Problem.(Hessianer)
	if !ok {
		return nil, errors.ErrUnsupported
	}
	p.witness.Before(x)
	hessian, err := given.Hessian(x, sigma, w)
	return hessian, p.witness.After(x, err)
}

func (p *watched) JacobianPattern() *Sparse { return patternOf(p.Problem) }
