// Package evaluate calls a user's problem on behalf of the outer methods. It
// turns a maximisation into a minimisation, fills in missing first derivatives,
// counts the calls and checks what comes back. A value that is not finite becomes
// [nlp.ErrUndefined].
package evaluate

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/check/operator"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/nlp"
)

// Problem is a user's problem as the methods see it. It must not be copied.
type Problem struct {
	Bounds
	Sense float64 // −1 when maximising, and otherwise 1

	counter   counter
	complete  nlp.Differentiable // counter, with missing first derivatives filled in
	serial    int                // of the latest Jacobian
	symmetric bool               // the Hessian has passed its test for symmetry

	weights, probe []float64 // scratch
}

// New checks spec, which is p's, and returns p ready for the methods.
func New(p nlp.Problem, spec *nlp.Spec) (*Problem, error) {
	limits, err := spec.Limits()
	if err != nil {
		return nil, err
	}
	e := &Problem{Bounds: Bounds{Limits: limits, linear: spec.Linear}, Sense: 1, counter: counter{Problem: p}}
	if spec.Maximize {
		e.Sense = -1
	}
	e.N, e.M = spec.Dims()
	e.complete = nlp.Complete(&e.counter)
	return e, nil
}

// Counts returns the calls so far, those for finite differences included.
func (e *Problem) Counts() Counts { return e.counter.count }

// Evaluate evaluates the functions and first derivatives at pt.X.
func (e *Problem) Evaluate(pt *iterate.Point) error {
	if err := e.Values(pt); err != nil {
		return err
	}
	return e.Derivatives(pt)
}

// Values evaluates f and c at pt.X.
func (e *Problem) Values(pt *iterate.Point) error {
	pt.Serial = 0
	f, err := e.complete.Objective(pt.X)
	if err != nil {
		return fmt.Errorf("objective: %w", err)
	}
	if pt.F = e.Sense * f; f-f != 0 {
		return nlp.ErrUndefined
	}
	if e.M == 0 {
		return nil
	}
	if err := e.complete.Constraints(pt.C, pt.X); err != nil {
		return fmt.Errorf("constraints: %w", err)
	}
	if vec.FirstNonFinite(pt.C) >= 0 {
		return nlp.ErrUndefined
	}
	return nil
}

// Derivatives evaluates ∇f and the Jacobian at pt, which has its values.
func (e *Problem) Derivatives(pt *iterate.Point) error {
	if err := e.complete.Gradient(pt.Gradient, pt.X); err != nil {
		return fmt.Errorf("gradient: %w", err)
	}
	if e.Sense < 0 {
		floats.Scale(-1, pt.Gradient)
	}
	if vec.FirstNonFinite(pt.Gradient) >= 0 {
		return nlp.ErrUndefined
	}
	return e.Linearize(pt)
}

// Linearized reports whether pt.Jacobian is still that of pt.X.
func (e *Problem) Linearized(pt *iterate.Point) bool {
	return e.M == 0 || pt.Serial > 0 && pt.Serial == e.serial
}

// Linearize evaluates pt.Jacobian, unless it is still that of pt.X.
func (e *Problem) Linearize(pt *iterate.Point) error {
	if e.Linearized(pt) {
		return nil
	}
	e.serial++
	jacobian, err := e.complete.Jacobian(pt.X)
	if err == nil {
		err = operator.CheckMatrix(jacobian, e.M, e.N)
	}
	if err != nil {
		return fmt.Errorf("jacobian: %w", err)
	}
	if !e.finite(jacobian) {
		return nlp.ErrUndefined
	}
	pt.Jacobian, pt.Serial = jacobian, e.serial
	return nil
}

// finite reports whether a Jacobian's entries are. If it offers only products,
// the sums of its columns stand for them.
func (e *Problem) finite(jacobian nlp.Matrix) bool {
	if a := nlp.EntriesOf(jacobian); a != nil {
		return vec.FirstNonFinite(a.Val) < 0
	}
	e.probe = vec.Resize(e.probe, e.M+e.N)
	ones, sums := e.probe[:e.M:e.M], e.probe[e.M:]
	vec.Fill(ones, 1)
	jacobian.MulTrans(sums, ones)
	return vec.FirstNonFinite(sums) < 0
}

// Hessian returns sigma·∇²f − Σ y[i]·∇²cᵢ, or nil if that is zero. A problem
// without second derivatives gives [errors.ErrUnsupported].
func (e *Problem) Hessian(x []float64, sigma float64, y []float64) (nlp.Operator, error) {
	e.weights = floats.ScaleTo(vec.Resize(e.weights, e.M), -1, y)
	h, err := e.counter.Hessian(x, e.Sense*sigma, e.weights)
	if err == nil {
		err = operator.Check(h, e.N, e.N)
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
	case !e.symmetric:
		if err := operator.CheckSymmetric(a); err != nil {
			return nil, fmt.Errorf("hessian: %w", err)
		}
		e.symmetric = true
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
