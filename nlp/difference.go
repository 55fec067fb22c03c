package nlp

import (
	"errors"
	"fmt"

	"github.com/sqpkit/sqpkit/internal/check/callback"
	"github.com/sqpkit/sqpkit/internal/linalg/difference"
)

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
// curvature, more evaluations find a better one. Noise that the Spec gives sets
// the steps instead.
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
	objective, rows *difference.Jacobian
	jacobian        Sparse // the rows' estimate
	value           [1]float64
}

func (c *completed) Objective(x []float64) (float64, error) {
	if c.objective == nil {
		return c.Problem.Objective(x)
	}
	err := c.objective.Evaluate(c.value[:], x)
	return c.value[0], err
}

func (c *completed) Constraints(dst, x []float64) error {
	if c.rows == nil {
		return c.constraints(dst, x)
	}
	return c.rows.Evaluate(dst, x)
}

func (c *completed) constraints(dst, x []float64) error {
	callback.Blank(dst)
	return c.Problem.Constraints(dst, x)
}

func (c *completed) Gradient(dst, x []float64) (err error) {
	if c.objective == nil {
		if c.gradienter != nil {
			callback.Blank(dst)
			if err := c.gradienter.Gradient(dst, x); !errors.Is(err, errors.ErrUnsupported) {
				return err
			}
		}
		if c.objective, err = newDifferenced(c.Spec(), 1, objectiveOf(c.Problem), nil); err != nil {
			return err
		}
		c.objective.Noise = []float64{c.Spec().ObjectiveNoise}
	}
	if err = c.objective.Estimate(x); err == nil {
		copy(dst, c.objective.Val)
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
		if c.rows, err = newDifferenced(spec, m, c.constraints, patternOf(c.Problem)); err != nil {
			return nil, err
		}
		c.rows.Noise = spec.CNoise
		c.jacobian = Sparse{Rows: m, Cols: len(spec.Start), Ptr: c.rows.Ptr, Ind: c.rows.Ind, Val: c.rows.Val}
	}
	if err := c.rows.Estimate(x); err != nil {
		return nil, err
	}
	return &c.jacobian, nil
}

func (c *completed) Hessian(x []float64, sigma float64, w []float64) (Operator, error) {
	if c.hessianer == nil {
		return nil, errors.ErrUnsupported
	}
	return c.hessianer.Hessian(x, sigma, w)
}

// newDifferenced returns an estimator for the m values of f. A nil pattern is dense.
func newDifferenced(spec Spec, m int, f difference.Func, pattern *Sparse) (*difference.Jacobian, error) {
	limits, err := spec.Limits()
	if err != nil {
		return nil, err
	}
	n := len(spec.Start)
	var rows difference.Pattern
	if pattern == nil {
		if err := difference.CheckDense(m, n); err != nil {
			return nil, err
		}
		rows = rows.AppendDense(m, n)
	} else {
		shape := *pattern
		shape.Val = make([]float64, len(shape.Ind))
		if err := shape.Check(m, n); err != nil {
			return nil, fmt.Errorf("nlp: JacobianPattern: %w", err)
		}
		rows = difference.Pattern{Ptr: shape.Ptr, Ind: shape.Ind}
	}
	d := difference.New(f, rows, limits.XLower, limits.XUpper)
	difference.Scales(d.Scales, spec.XScale, spec.Start, limits.XLower, limits.XUpper)
	return d, nil
}

func objectiveOf(p Problem) difference.Func {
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
