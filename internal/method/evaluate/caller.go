package evaluate

import (
	"fmt"
	"slices"

	"github.com/sqpkit/sqpkit/internal/check/operator"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// caller calls a problem in the user's units, with missing first derivatives filled
// in, and checks what comes back.
type caller struct {
	counter   counter
	complete  nlp.Differentiable // counter, with finite differences
	symmetric bool               // the Hessian has passed its test for symmetry
	probe     []float64          // scratch
}

// setScales makes finite differences follow the given sizes of the variables.
func (c *caller) setScales(x []float64) {
	c.counter.spec.XScale = x
	c.complete = nlp.Complete(&c.counter)
}

func (c *caller) values(dst, x []float64) (f float64, err error) {
	if f, err = c.complete.Objective(x); err != nil {
		return f, fmt.Errorf("objective: %w", err)
	} else if f-f != 0 {
		return f, undefined{&c.counter.spec, -1, -1}
	} else if len(dst) == 0 {
		return f, nil
	}
	if err := c.complete.Constraints(dst, x); err != nil {
		return f, fmt.Errorf("constraints: %w", err)
	}
	if i := vec.FirstNonFinite(dst); i >= 0 {
		return f, undefined{&c.counter.spec, i, -1}
	}
	return f, nil
}

func (c *caller) gradient(dst, x []float64) error {
	if err := c.complete.Gradient(dst, x); err != nil {
		return fmt.Errorf("gradient: %w", err)
	}
	if j := vec.FirstNonFinite(dst); j >= 0 {
		return undefined{&c.counter.spec, -1, j}
	}
	return nil
}

// jacobian returns the m rows of J(x). If it offers only products, the sums of its
// columns stand for its entries in the check that they are finite.
func (c *caller) jacobian(x []float64, m int) (nlp.Matrix, error) {
	jacobian, err := c.complete.Jacobian(x)
	if err == nil {
		err = operator.CheckMatrix(jacobian, m, len(x))
	}
	if err != nil {
		return nil, fmt.Errorf("jacobian: %w", err)
	}
	if a := nlp.EntriesOf(jacobian); a != nil {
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
	case !slices.ContainsFunc(a.Val, func(v float64) bool { return v != 0 }):
		return nil, nil
	case !c.symmetric:
		if err := operator.CheckSymmetric(a); err != nil {
			return nil, fmt.Errorf("hessian: %w", err)
		}
		c.symmetric = true
	}
	return h, nil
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
