package evaluate

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sqpkit/sqpkit/internal/check/operator"
	"github.com/sqpkit/sqpkit/internal/linalg/difference"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// caller calls a problem in the user's units, with missing first derivatives filled
// in, and checks what comes back.
type caller struct {
	counter     counter
	sampler     sampler
	differences differences
	unfilled    unfilled
	limits      *nlp.Limits
	scales      []float64 // of the variables, as far as they are known; may be empty
	units       []float64 // replace them when they are next needed; may be nil
	symmetric   bool      // the Hessian has passed its test for symmetry
	probe       []float64 // scratch
}

// reset begins a solve of p.
func (c *caller) reset(p nlp.Problem, spec *nlp.Spec, limits *nlp.Limits, o Options) {
	c.counter = counter{Problem: p, spec: *spec, witness: c.counter.witness}
	c.unfilled.gradient.reset()
	c.unfilled.rows.reset()
	c.unfilled.jacobian = false
	c.sampler.reset(&c.counter, len(limits.CLower), o)
	c.differences.reset(spec, len(limits.CLower))
	c.limits, c.scales, c.units, c.symmetric = limits, append(c.scales[:0], spec.XScale...), nil, false
}

// followUnits makes finite differences follow the given units of the variables. A unit of 1
// may only mean that nothing is known, which differences can tell from their own probes.
func (c *caller) followUnits(units []float64) {
	c.units = units
	c.setScales()
}

func (c *caller) setScales() {
	for e := range c.differences.inUse {
		if c.units != nil {
			c.scales = vec.Resize(c.scales, len(c.units))
			for j, size := range c.units {
				c.scales[j] = vec.Select(size == 1, 0, size)
			}
			c.units = nil
		}
		difference.Scales(e.Scales, c.scales, c.counter.spec.Start, c.limits.XLower, c.limits.XUpper)
	}
}

// difference makes e stand in for the derivatives of the given functions.
func (c *caller) difference(e *estimator, of functions) error {
	if err := e.start(&c.sampler, of, c.limits, c.counter.JacobianPattern()); err != nil {
		return err
	}
	c.sampler.direct = false
	c.setScales()
	c.differences.revise()
	return nil
}

func (c *caller) values(dst, x []float64) (f float64, err error) {
	if f, err = c.sampler.sample(dst, x, objective|constraints); err != nil {
		return f, err
	} else if f-f != 0 {
		return f, undefined{&c.counter.spec, -1, -1}
	} else if i := vec.FirstNonFinite(dst); i >= 0 {
		return f, undefined{&c.counter.spec, i, -1}
	}
	c.unfilled.rows.observe(dst)
	return f, nil
}

func (c *caller) gradient(dst, x []float64) error {
	if err := c.anyGradient(dst, x); err != nil {
		return fmt.Errorf("gradient: %w", err)
	}
	if j := vec.FirstNonFinite(dst); j >= 0 {
		return undefined{&c.counter.spec, -1, j}
	}
	return nil
}

// anyGradient gets the problem's own gradient, or else differences.
func (c *caller) anyGradient(dst, x []float64) error {
	e := &c.differences.ofObjective
	if e.of == 0 {
		if err := c.counter.Gradient(dst, x); err == nil || !errors.Is(err, errors.ErrUnsupported) {
			if c.settle(constraints); err == nil {
				c.unfilled.gradient.observe(dst)
			}
			return err
		}
		of := objective
		if c.sharesProbes(x) {
			of |= constraints
		}
		if err := c.difference(e, of); err != nil {
			return err
		}
	}
	if err := e.estimate(x); err != nil {
		return err
	}
	copy(dst, e.Val)
	return nil
}

// sharesProbes reports whether the constraints should be differenced at the objective's
// probes. With a pattern they need fewer, if they have a call of their own.
func (c *caller) sharesProbes(x []float64) bool {
	if c.sampler.all&constraints == 0 || c.differences.ofConstraints.of != 0 || c.sampler.joint == nil && c.counter.JacobianPattern() != nil {
		return false
	}
	_, err := c.counter.Jacobian(x)
	return errors.Is(err, errors.ErrUnsupported)
}

// settle drops the memo if no derivative is missing. Those of the open functions are yet to be
// asked for.
func (c *caller) settle(open functions) {
	if d, s := &c.differences, &c.sampler; s.all&open == 0 && s.counter.count.Objective > 0 {
		s.direct = s.joint == nil && d.ofObjective.of|d.ofConstraints.of == 0
	}
}

// anyJacobian gets the problem's own Jacobian, or else differences.
func (c *caller) anyJacobian(x []float64) (nlp.Matrix, error) {
	e := c.differences.serving(constraints)
	if e == nil {
		if jacobian, err := c.counter.Jacobian(x); err == nil || !errors.Is(err, errors.ErrUnsupported) {
			c.settle(0)
			return jacobian, err
		}
		e = &c.differences.ofConstraints
		if err := c.difference(e, constraints); err != nil {
			return nil, err
		}
	}
	return &e.matrix, e.estimate(x)
}

// jacobian returns the m rows of J(x). If it offers only products, the sums of its
// columns stand for its entries in the check that they are finite.
func (c *caller) jacobian(x []float64, m int) (nlp.Matrix, error) {
	jacobian, err := c.anyJacobian(x)
	if err == nil {
		err = operator.CheckMatrix(jacobian, m, len(x))
	}
	if err != nil {
		return nil, fmt.Errorf("jacobian: %w", err)
	}
	a := nlp.EntriesOf(jacobian)
	c.unfilled.jacobian = c.unfilled.jacobian || a == nil || hasNonzero(a)
	if a != nil {
		if k := vec.FirstNonFinite(a.Val); k >= 0 {
			return nil, undefinedEntry(&c.counter.spec, a, k)
		}
		return jacobian, nil
	}
	c.probe = vec.Resize(c.probe, m+len(x))
	ones, sums := c.probe[:m:m], c.probe[m:]
	vec.Fill(ones, 1)
	jacobian.MulTrans(sums, ones)
	if j := vec.FirstNonFinite(sums); j >= 0 {
		return nil, undefined{&c.counter.spec, unknownRow, j}
	}
	return jacobian, nil
}

// hessian returns sigma·∇²f + Σ w[i]·∇²cᵢ, or nil if that is zero.
func (c *caller) hessian(x []float64, sigma float64, w []float64) (nlp.Operator, error) {
	h, err := c.counter.Hessian(x, sigma, w)
	if err == nil {
		err = operator.Check(h, len(x), len(x))
	}
	if err != nil {
		return nil, fmt.Errorf("hessian: %w", err)
	}
	a := nlp.EntriesOf(h)
	switch {
	case a == nil:
		return h, nil
	case vec.FirstNonFinite(a.Val) >= 0:
		return withoutPoles(a), nil
	case !hasNonzero(a):
		return nil, nil
	case !c.symmetric:
		if err := operator.CheckSymmetric(a); err != nil {
			return nil, fmt.Errorf("hessian: %w", err)
		}
		c.symmetric = true
	}
	return h, nil
}

func hasNonzero(a *nlp.Sparse) bool {
	return slices.ContainsFunc(a.Val, func(v float64) bool { return v != 0 })
}

// withoutPoles returns a copy of h with zero for each entry that is not finite.
// An active-set method lands exactly on bounds, where a function such as x^1.5
// has a gradient but no Hessian; the bound is usually active there anyway.
func withoutPoles(h *nlp.Sparse) *nlp.Sparse {
	clean := *h
	clean.Val = slices.Clone(h.Val)
	for k, v := range clean.Val {
		if v-v != 0 {
			clean.Val[k] = 0
		}
	}
	return &clean
}
