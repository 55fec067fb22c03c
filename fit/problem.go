package fit

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/nlp"
)

// Problem is a least-squares problem. Only Start, Count and Residuals are required.
//
// Its functions are called from one goroutine, and only inside the bounds. They must not
// keep or change x, and say "cannot evaluate here" by giving NaN.
type Problem struct {
	// Start is the first guess at the n parameters.
	Start []float64
	// Count is the number of residuals.
	Count int
	// Residuals stores them in dst.
	Residuals func(dst, x []float64)

	// DenseJacobian stores the derivative of residual i with respect to x[j] in dst[i*n+j].
	// Entries that it never sets are zero.
	DenseJacobian func(dst, x []float64)
	// Jacobian is the alternative for one that is sparse, or known by its products. The
	// result must stay valid until the next call. With neither, finite differences serve.
	Jacobian func(x []float64) nlp.Matrix
	// JacobianPattern makes finite differences sparse: see [nlp.Patterner].
	JacobianPattern *nlp.Sparse

	// Weights multiply the squares: 1/σ² for an observation whose error is σ, and zero to
	// leave one out. Nil means ones.
	Weights []float64
	// Loss replaces the square, so that outliers count for less.
	Loss Loss

	// These limit the parameters and the constraints' values, as in [nlp.Spec].
	XLower, XUpper []float64
	CLower, CUpper []float64
	// Constraints stores the constraints' values in dst.
	Constraints func(dst, x []float64)
	// ConstraintJacobian returns their Jacobian. Without it, finite differences serve.
	ConstraintJacobian func(x []float64) nlp.Matrix

	_ struct{} // literals must name their fields, so that more can be added
}

// NLP returns p as a problem for package framework, with its settings, logs and building
// blocks. The objective is half the sum that [Solve] minimises. It has a gradient, and is an
// [nlp.SumOfSquares].
func (p *Problem) NLP() (nlp.Problem, error) {
	if _, err := p.check(); err != nil {
		return nil, err
	}
	return newProgram(newEvaluator(p)), nil
}

func (p *Problem) spec() nlp.Spec {
	return nlp.Spec{Start: p.Start, XLower: p.XLower, XUpper: p.XUpper, CLower: p.CLower, CUpper: p.CUpper}
}

// maxDense is the most entries in a dense matrix.
const maxDense = 1 << 28

// check returns p's limits at their full lengths, or the first mistake in p.
func (p *Problem) check() (limits nlp.Limits, err error) {
	if p == nil {
		return limits, errors.New("fit: the problem is nil")
	}
	spec := p.spec()
	if limits, err = spec.Limits(); err != nil {
		return limits, fmt.Errorf("fit: %w", err)
	}
	switch n, m := spec.Dims(); {
	case p.Residuals == nil:
		err = errors.New("fit: Residuals is nil")
	case p.Count <= 0 || p.Count > maxDense:
		err = fmt.Errorf("fit: Count is %d, want the number of residuals, from 1 to %d", p.Count, maxDense)
	case p.DenseJacobian != nil && p.Jacobian != nil:
		err = errors.New("fit: DenseJacobian and Jacobian are both set")
	case p.DenseJacobian != nil && p.Count > maxDense/n:
		err = fmt.Errorf("fit: a dense %d×%d Jacobian is too large: give Jacobian", p.Count, n)
	case m > 0 && p.Constraints == nil:
		err = fmt.Errorf("fit: Constraints is nil, but there are limits for %d of them", m)
	case m == 0 && p.Constraints != nil:
		err = errors.New("fit: Constraints is set, but CLower and CUpper are both empty")
	}
	return limits, cmp.Or(err, p.checkWeights(), p.Loss.check())
}

func (p *Problem) checkWeights() error {
	if p.Weights == nil {
		return nil
	} else if len(p.Weights) != p.Count {
		return fmt.Errorf("fit: Weights has length %d, want %d", len(p.Weights), p.Count)
	}
	if i := slices.IndexFunc(p.Weights, func(w float64) bool { return !(w >= 0 && w <= math.MaxFloat64) }); i >= 0 {
		return fmt.Errorf("fit: Weights[%d] is %v, want a finite number that is not negative", i, p.Weights[i])
	}
	if slices.Max(p.Weights) == 0 {
		return errors.New("fit: all Weights are zero")
	}
	return nil
}
