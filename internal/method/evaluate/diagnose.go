package evaluate

import (
	"cmp"
	"errors"
	"slices"

	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/nlp"
)

// WrongDerivative checks the derivatives that the solve was given, and returns the worst entry
// of the lowest order that is plainly wrong, or nil. It looks a little way from x, which is in
// the user's units, since a solve also stalls on kinks. The work is that of a fixed number of
// variables, and it ends with no verdict at the limits of the solve.
func (e *Problem) WrongDerivative(x []float64) *nlp.Mismatch {
	const mostVariables, plainly = 30, 1e-3
	c := &e.caller
	if count := c.counter.count; count.Gradient+count.Jacobian == 0 || e.Noisy() {
		return nil
	}
	report, err := nlp.CheckDerivatives(&metered{c, x}, &nlp.CheckSettings{Tolerance: plainly, MaxVariables: mostVariables})
	if err != nil || report.Failures == 0 {
		return nil
	}
	worst := slices.MinFunc(report.Worst, func(a, b nlp.Mismatch) int { return cmp.Compare(a.Derivative, b.Derivative) })
	return &worst
}

// metered is the user's problem from another start, with its calls counted and limited.
type metered struct {
	caller *caller
	start  []float64
}

func (p *metered) Spec() nlp.Spec {
	spec := p.caller.counter.spec
	spec.Start = p.start
	return spec
}

func (p *metered) interrupted() error {
	if halt.Closed(p.caller.sampler.Done) {
		return halt.ErrInterrupted
	}
	return nil
}

func (p *metered) Objective(x []float64) (float64, error) {
	if err := p.interrupted(); err != nil {
		return 0, err
	}
	return p.caller.sampler.sample(nil, x, objective)
}

func (p *metered) Constraints(dst, x []float64) error {
	err := p.interrupted()
	if err == nil {
		_, err = p.caller.sampler.sample(dst, x, constraints)
	}
	return err
}

func (p *metered) Gradient(dst, x []float64) error {
	if err := p.interrupted(); err != nil {
		return err
	}
	return p.caller.counter.Gradient(dst, x)
}

func (p *metered) Jacobian(x []float64) (nlp.Matrix, error) {
	if err := p.interrupted(); err != nil {
		return nil, err
	}
	return p.caller.counter.Jacobian(x)
}

// Hessian is absent unless the solve has used it, and there are first derivatives to difference.
func (p *metered) Hessian(x []float64, sigma float64, w []float64) (nlp.Operator, error) {
	c := p.caller
	if c.counter.count.Hessian == 0 || c.differences.ofObjective.of|c.differences.ofConstraints.of != 0 {
		return nil, errors.ErrUnsupported
	}
	if err := p.interrupted(); err != nil {
		return nil, err
	}
	return c.counter.Hessian(x, sigma, w)
}
