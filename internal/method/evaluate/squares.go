package evaluate

import (
	"errors"
	"fmt"

	"github.com/sqpkit/sqpkit/internal/check/operator"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// SumOfSquares reports whether the problem may have a Gauss–Newton model.
func (e *Problem) SumOfSquares() bool {
	_, ok := e.caller.counter.Problem.(nlp.SumOfSquares)
	return ok
}

// GaussNewton returns the Gauss–Newton model of the Lagrangian's Hessian. It counts as a
// call of Hessian, and is valid as long. A problem without one gives [errors.ErrUnsupported].
func (e *Problem) GaussNewton(x, y []float64) (nlp.Operator, error) {
	p, ok := e.caller.counter.Problem.(nlp.SumOfSquares)
	if !ok {
		return nil, errors.ErrUnsupported
	}
	x, witness := e.UserX(x), &e.caller.counter.witness
	witness.Before(x)
	h, err := p.GaussNewton(x, e.Sense, e.userWeights(y))
	if err = witness.After(x, err); tally(&e.caller.counter.count.Hessian, err) == nil {
		err = operator.Check(h, e.N, e.N)
	}
	if err != nil {
		return nil, fmt.Errorf("the Gauss–Newton model: %w", err)
	}
	if a := nlp.EntriesOf(h); a != nil && vec.FirstNonFinite(a.Val) >= 0 {
		return nil, nlp.ErrUndefined
	}
	return e.ScaleHessian(h), nil
}

// userWeights returns the constraints' weights in the user's Lagrangian.
func (e *Problem) userWeights(y []float64) []float64 {
	e.weights = vec.Resize(e.weights, e.M)
	for i, unit := range e.Units.C {
		e.weights[i] = -y[i] * (e.Units.F / unit)
	}
	return e.weights
}
