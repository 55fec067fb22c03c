package evaluate

import (
	"errors"

	"github.com/sqpkit/sqpkit/internal/check/callback"
	"github.com/sqpkit/sqpkit/nlp"
)

// Counts are the calls of a problem's methods.
type Counts struct {
	Objective, Constraints, Gradient, Jacobian, Hessian int
}

// counter is a problem that counts the calls of its derivative methods. A [sampler] counts the others.
type counter struct {
	nlp.Problem
	spec    nlp.Spec
	count   Counts
	witness callback.Witness
}

func (c *counter) Gradient(dst, x []float64) error {
	p, ok := c.Problem.(nlp.Gradienter)
	if !ok {
		return errors.ErrUnsupported
	}
	callback.Blank(dst)
	c.witness.Before(x)
	return tally(&c.count.Gradient, c.witness.After(x, p.Gradient(dst, x)))
}

func (c *counter) Jacobian(x []float64) (nlp.Matrix, error) {
	p, ok := c.Problem.(nlp.Jacobianer)
	if !ok {
		return nil, errors.ErrUnsupported
	}
	c.witness.Before(x)
	jacobian, err := p.Jacobian(x)
	return jacobian, tally(&c.count.Jacobian, c.witness.After(x, err))
}

func (c *counter) Hessian(x []float64, sigma float64, w []float64) (nlp.Operator, error) {
	p, ok := c.Problem.(nlp.Hessianer)
	if !ok {
		return nil, errors.ErrUnsupported
	}
	c.witness.Before(x)
	h, err := p.Hessian(x, sigma, w)
	return h, tally(&c.count.Hessian, c.witness.After(x, err))
}

func (c *counter) JacobianPattern() *nlp.Sparse {
	if p, ok := c.Problem.(nlp.Patterner); ok {
		return p.JacobianPattern()
	}
	return nil
}

// tally counts a call, unless err says that the method is absent.
func tally(count *int, err error) error {
	if err == nil || !errors.Is(err, errors.ErrUnsupported) {
		*count++
	}
	return err
}
