package framework

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/check/operator"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// evaluator calls a problem as a minimisation and checks what comes back. A
// value that is not finite becomes [nlp.ErrUndefined].
type evaluator struct {
	counter counter
	problem nlp.Differentiable // counter, with missing first derivatives filled in
	n, m    int
	sense   float64 // −1 when maximising

	weights   []float64
	probe     []float64 // scratch for finite
	symmetric bool      // the Hessian has passed its test for symmetry
}

// connect sets e up for p, with storage for one weight per row.
func (e *evaluator) connect(p nlp.Problem, spec *nlp.Spec, weights []float64) {
	e.counter.Problem, e.sense, e.weights = p, 1, weights
	if spec.Maximize {
		e.sense = -1
	}
	e.n, e.m = spec.Dims()
	e.problem = nlp.Complete(&e.counter)
}

// values evaluates f and c at pt.x.
func (e *evaluator) values(pt *point) error {
	f, err := e.problem.Objective(pt.x)
	if err != nil {
		return fmt.Errorf("objective: %w", err)
	}
	if pt.f = e.sense * f; f-f != 0 {
		return nlp.ErrUndefined
	}
	if e.m == 0 {
		return nil
	}
	if err := e.problem.Constraints(pt.c, pt.x); err != nil {
		return fmt.Errorf("constraints: %w", err)
	}
	if vec.FirstNonFinite(pt.c) >= 0 {
		return nlp.ErrUndefined
	}
	return nil
}

// derivatives evaluates ∇f at pt.x, and returns the Jacobian if there are rows.
func (e *evaluator) derivatives(pt *point) (nlp.Matrix, error) {
	if err := e.problem.Gradient(pt.gradient, pt.x); err != nil {
		return nil, fmt.Errorf("gradient: %w", err)
	}
	if e.sense < 0 {
		floats.Scale(-1, pt.gradient)
	}
	if vec.FirstNonFinite(pt.gradient) >= 0 {
		return nil, nlp.ErrUndefined
	} else if e.m == 0 {
		return nil, nil
	}
	return e.jacobian(pt.x)
}

func (e *evaluator) jacobian(x []float64) (nlp.Matrix, error) {
	jacobian, err := e.problem.Jacobian(x)
	if err == nil {
		err = operator.CheckMatrix(jacobian, e.m, e.n)
	}
	if err != nil {
		return nil, fmt.Errorf("jacobian: %w", err)
	}
	if !e.finite(jacobian) {
		return jacobian, nlp.ErrUndefined
	}
	return jacobian, nil
}

// finite reports whether a Jacobian's entries are. If it offers only products,
// the sums of its columns stand for them.
func (e *evaluator) finite(jacobian nlp.Matrix) bool {
	if a := nlp.EntriesOf(jacobian); a != nil {
		return vec.FirstNonFinite(a.Val) < 0
	}
	e.probe = vec.Resize(e.probe, e.m+e.n)
	ones, sums := e.probe[:e.m:e.m], e.probe[e.m:]
	vec.Fill(ones, 1)
	jacobian.MulTrans(sums, ones)
	return vec.FirstNonFinite(sums) < 0
}

// hessian returns sigma·∇²f − Σ y[i]·∇²cᵢ, or nil if that is zero.
func (e *evaluator) hessian(x []float64, sigma float64, y []float64) (nlp.Operator, error) {
	floats.ScaleTo(e.weights, -1, y)
	h, err := e.counter.Hessian(x, e.sense*sigma, e.weights)
	if err == nil {
		err = operator.Check(h, e.n, e.n)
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
// has a gradient but no Hessian; the variable is usually held there anyway.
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
