package sensitivity

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/internal/check/operator"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// maxDifferenced bounds the order of a dense Hessian by differences.
	maxDifferenced = 4000
	// longerSteps lengthens the usual steps to about 1e-3, for a gradient that comes
	// from differences itself.
	longerSteps = 200
)

// differenceHessian returns sense·∇²f + Σ w[i]·∇²cᵢ as the Jacobian of the
// Lagrangian's gradient.
func (pt *point) differenceHessian(ctx context.Context, x, w []float64) (nlp.Operator, error) {
	n := pt.n
	if n > maxDifferenced {
		return nil, fmt.Errorf("a problem of more than %d variables must give its Hessian", maxDifferenced)
	}
	scale, lengthen := make([]float64, n), 1.0
	if !pt.givesFirstDerivatives(x) {
		lengthen = longerSteps
	}
	copy(scale, pt.spec.XScale)
	for j, given := range scale {
		scale[j] = lengthen * max(math.Abs(x[j]), cmp.Or(given, math.Abs(pt.spec.Start[j]), 1))
	}
	gradient := &lagrangianGradient{
		interrupted: ctx.Err, problem: pt.problem, sense: pt.sense, w: w, term: make([]float64, n),
		spec: nlp.Spec{Start: x, XLower: pt.lower[:n], XUpper: pt.upper[:n], XScale: scale, CLower: make([]float64, n)},
	}
	jacobian, err := nlp.Complete(gradient).Jacobian(x)
	if err != nil {
		return nil, err
	}
	h, entries := mat.NewSymDense(n, nil), nlp.EntriesOf(jacobian)
	for i := range n {
		cols, values := entries.Row(i)
		for t, j := range cols {
			// An entry is the mean of its two estimates, but a fixed variable gives none.
			share := 0.5
			if i == j || pt.equality(i) {
				share = 1
			}
			h.SetSym(i, j, h.At(i, j)+share*values[t])
		}
	}
	return nlp.FromMatrix(h), nil
}

// givesFirstDerivatives reports whether the user's problem has them all.
func (pt *point) givesFirstDerivatives(x []float64) bool {
	g, ok := pt.given.(nlp.Gradienter)
	if !ok || errors.Is(g.Gradient(make([]float64, pt.n), x), errors.ErrUnsupported) {
		return false
	}
	j, ok := pt.given.(nlp.Jacobianer)
	if pt.m == 0 || !ok {
		return pt.m == 0
	}
	_, err := j.Jacobian(x)
	return !errors.Is(err, errors.ErrUnsupported)
}

// lagrangianGradient is a problem whose rows are sense·∇f + Jᵀw of another.
type lagrangianGradient struct {
	problem     nlp.Differentiable
	spec        nlp.Spec
	sense       float64
	w, term     []float64
	interrupted func() error
}

func (g *lagrangianGradient) Spec() nlp.Spec { return g.spec }

func (*lagrangianGradient) Objective([]float64) (float64, error) { return 0, nil }

func (g *lagrangianGradient) Constraints(dst, x []float64) error {
	if err := cmp.Or(g.interrupted(), g.problem.Gradient(dst, x)); err != nil {
		return err
	}
	if floats.Scale(g.sense, dst); len(g.w) == 0 {
		return nil
	}
	a, err := g.problem.Jacobian(x)
	if err != nil {
		return err
	}
	if err := operator.CheckMatrix(a, len(g.w), len(x)); err != nil {
		return fmt.Errorf("the Jacobian: %w", err)
	}
	a.MulTrans(g.term, g.w)
	floats.Add(dst, g.term)
	return nil
}
