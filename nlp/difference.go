package nlp

import "errors"

// Differentiable is a [Problem] with all the derivative methods.
type Differentiable interface {
	Problem
	Gradienter
	Jacobianer
	Hessianer
}

// Patterner tells where the Jacobian may be nonzero. Finite differences then
// move many variables at once, and give a sparse Jacobian.
type Patterner interface {
	// JacobianPattern returns an m×n matrix whose values are ignored, or nil if
	// the pattern is unknown.
	JacobianPattern() *Sparse
}

// Complete gives p the first derivatives that it lacks, by second-order finite
// differences. Those that p has pass through, and Hessian returns
// [errors.ErrUnsupported] if p has none.
//
// Differences are central where they can be. They turn one-sided near a bound
// or where p is undefined, and never leave the bounds; so the derivative with
// respect to a fixed variable cannot be measured, and is given as zero. A
// gradient costs 2n evaluations. A Jacobian costs the same or, if p is a
// [Patterner], two for each group of columns that share no row.
//
// A variable's step is about 6e-6 of its value or of its scale, whichever is
// larger. The scale is that of [Spec], or else the magnitude of the start. Where
// the values show that a step is lost in rounding, or too long for the
// curvature, more evaluations find a better one.
func Complete(p Problem) Differentiable {
	if c, ok := p.(*completed); ok {
		return c
	}
	c := &completed{Problem: p}
	c.gradienter, _ = p.(Gradienter)
	c.jacobianer, _ = p.(Jacobianer)
	c.hessianer, _ = p.(Hessianer)
	return c
}

type completed struct {
	Problem
	gradienter Gradienter
	jacobianer Jacobianer
	hessianer  Hessianer

	// These are set up when a derivative first proves to be absent.
	objective, rows *differenced
	value           [1]float64
}

func (c *completed) Objective(x []float64) (float64, error) {
	if c.objective == nil {
		return c.Problem.Objective(x)
	}
	err := c.objective.evaluate(c.value[:], x)
	return c.value[0], err
}

func (c *completed) Constraints(dst, x []float64) error {
	if c.rows == nil {
		return c.Problem.Constraints(dst, x)
	}
	return c.rows.evaluate(dst, x)
}

func (c *completed) Gradient(dst, x []float64) (err error) {
	if c.objective == nil {
		if c.gradienter != nil {
			if err := c.gradienter.Gradient(dst, x); !errors.Is(err, errors.ErrUnsupported) {
				return err
			}
		}
		if c.objective, err = newDifferenced(c.Spec(), 1, objectiveOf(c.Problem), nil); err != nil {
			return err
		}
	}
	g, err := c.objective.jacobian(x)
	if err == nil {
		copy(dst, g.Val)
	}
	return err
}

func (c *completed) Jacobian(x []float64) (Matrix, error) {
	if c.rows == nil {
		if c.jacobianer != nil {
			if j, err := c.jacobianer.Jacobian(x); !errors.Is(err, errors.ErrUnsupported) {
				return j, err
			}
		}
		var err error
		spec := c.Spec()
		_, m := spec.Dims()
		if c.rows, err = newDifferenced(spec, m, c.Problem.Constraints, patternOf(c.Problem)); err != nil {
			return nil, err
		}
	}
	j, err := c.rows.jacobian(x)
	if err != nil {
		return nil, err
	}
	return j, nil
}

func (c *completed) Hessian(x []float64, sigma float64, w []float64) (Operator, error) {
	if c.hessianer == nil {
		return nil, errors.ErrUnsupported
	}
	return c.hessianer.Hessian(x, sigma, w)
}

// vectorFunc stores a function's values at x in dst.
type vectorFunc func(dst, x []float64) error

func objectiveOf(p Problem) vectorFunc {
	return func(dst, x []float64) (err error) {
		dst[0], err = p.Objective(x)
		return err
	}
}

func patternOf(p Problem) *Sparse {
	if patterner, ok := p.(Patterner); ok {
		return patterner.JacobianPattern()
	}
	return nil
}
