// Package mps reads linear and quadratic programs in MPS format and its QPS
// extension, fixed or free:
//
//	minimise or maximise  ½xᵀQx + cᵀx + constant
//	subject to            limits on Ax and on x.
//
// docs/mps.md states the dialect.
package mps

import (
	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// Problem is a file's quadratic program, as an [nlp.Problem] with all
// derivatives.
type Problem struct {
	// Warnings lists the places where another reader might see another problem.
	Warnings []string

	spec     nlp.Spec
	q, a     *nlp.Sparse
	c        []float64
	constant float64
	scaled   nlp.Sparse // a multiple of q, on q's pattern
}

// Spec implements [nlp.Problem].
func (p *Problem) Spec() nlp.Spec { return p.spec }

// Objective implements [nlp.Problem].
func (p *Problem) Objective(x []float64) (float64, error) {
	f := 0.0
	for i, xi := range x {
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
func (p *Problem) Constraints(dst, x []float64) error {
	p.a.Mul(dst, x)
	return nil
}

// Gradient implements [nlp.Gradienter].
func (p *Problem) Gradient(dst, x []float64) error {
	p.q.Mul(dst, x)
	floats.Add(dst, p.c)
	return nil
}

// Jacobian implements [nlp.Jacobianer].
func (p *Problem) Jacobian([]float64) (nlp.Matrix, error) { return p.a, nil }

// Hessian implements [nlp.Hessianer]. It copies nothing when sigma is 1.
func (p *Problem) Hessian(_ []float64, sigma float64, _ []float64) (nlp.Operator, error) {
	if sigma == 1 {
		return p.q, nil
	}
	values := vec.Resize(p.scaled.Val, len(p.q.Val))
	p.scaled = *p.q
	p.scaled.Val = floats.ScaleTo(values, sigma, p.q.Val)
	return &p.scaled, nil
}
