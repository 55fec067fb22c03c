// Package mps reads linear and quadratic programs in MPS format and its QPS
// extension, fixed or free:
//
//	minimise or maximise  ½xᵀQx + cᵀx + constant
//	subject to            limits on Ax and on x.
//
// A row may have a quadratic term too. docs/mps.md states the dialect.
package mps

import (
	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// Problem is a file's problem, with all derivatives.
type Problem struct {
	nlp.Differentiable
	// Warnings lists the places where another reader might see another problem.
	Warnings []string
}

// quadratic is a problem whose rows are all linear.
type quadratic struct {
	spec     nlp.Spec
	q, a     *nlp.Sparse
	c        []float64
	constant float64
	scaled   nlp.Sparse // a multiple of q, on q's pattern
}

// Spec implements [nlp.Problem].
func (p *quadratic) Spec() nlp.Spec { return p.spec }

// Objective implements [nlp.Problem].
func (p *quadratic) Objective(x []float64) (float64, error) {
	f := 0.0
	for i, xi := range x {
		if xi == 0 {
			continue
		}
		cols, values := p.q.Row(i)
		qx := 0.0
		for k, j := range cols {
			qx += values[k] * x[j]
		}
		f += xi * (qx/2 + p.c[i])
	}
	return f + p.constant, nil
}

// Constraints implements [nlp.Problem].
func (p *quadratic) Constraints(dst, x []float64) error {
	p.a.Mul(dst, x)
	return nil
}

// Gradient implements [nlp.Gradienter].
func (p *quadratic) Gradient(dst, x []float64) error {
	p.q.Mul(dst, x)
	floats.Add(dst, p.c)
	return nil
}

// Jacobian implements [nlp.Jacobianer].
func (p *quadratic) Jacobian([]float64) (nlp.Matrix, error) { return p.a, nil }

// Hessian implements [nlp.Hessianer]. It copies nothing when sigma is 1.
func (p *quadratic) Hessian(_ []float64, sigma float64, _ []float64) (nlp.Operator, error) {
	if sigma == 1 {
		return p.q, nil
	}
	values := vec.Resize(p.scaled.Val, len(p.q.Val))
	p.scaled = *p.q
	p.scaled.Val = floats.ScaleTo(values, sigma, p.q.Val)
	return &p.scaled, nil
}
