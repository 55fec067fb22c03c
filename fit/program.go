package fit

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/check/claim"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/normal"
	"github.com/sqpkit/sqpkit/nlp"
)

// program is a fit as a nonlinear program, whose objective is half the sum of squares.
type program struct {
	claim.Flag
	evaluator *evaluator
	rows      nlp.Funcs // the constraints
	residuals []float64

	point    []float64  // at which these hold, or empty:
	jacobian nlp.Matrix // the user's
	factors  []float64  // on its rows
	gradient []float64

	normal normal.Matrix
	// at is the point of the latest Gauss–Newton model. One by products uses the user's
	// Jacobian, which must be evaluated there again if it has been overwritten.
	at []float64
}

func newProgram(e *evaluator) *program {
	p := &e.problem
	return &program{
		evaluator: e, rows: nlp.Funcs{C: p.Constraints, Jac: p.ConstraintJacobian},
		residuals: make([]float64, p.Count), factors: slices.Repeat([]float64{1}, p.Count), gradient: make([]float64, len(p.Start)),
	}
}

func (p *program) Spec() nlp.Spec { return p.evaluator.problem.spec() }

func (p *program) Constraints(dst, x []float64) error { return p.rows.Constraints(dst, x) }

func (p *program) Jacobian(x []float64) (nlp.Matrix, error) { return p.rows.Jacobian(x) }

func (p *program) Objective(x []float64) (float64, error) {
	p.evaluator.Residuals(p.residuals, x)
	return floats.Dot(p.residuals, p.residuals) / 2, nil
}

func (p *program) Gradient(dst, x []float64) error {
	err := p.linearise(x)
	copy(dst, p.gradient)
	return err
}

// linearise evaluates the Jacobian and the gradient at x, unless they are of x already.
func (p *program) linearise(x []float64) (err error) {
	if vec.Identical(x, p.point) {
		return nil
	}
	p.point = p.point[:0]
	p.evaluator.Residuals(p.residuals, x)
	copy(p.factors, p.evaluator.rowFactors(x))
	if p.jacobian, err = p.evaluator.matrix(x); err != nil {
		return err
	}
	floats.Mul(p.residuals, p.factors)
	normal.MulTrans(p.gradient, p.jacobian, p.residuals)
	p.point = append(p.point, x...)
	return nil
}

// GaussNewton implements [nlp.SumOfSquares], without the constraints' curvature.
func (p *program) GaussNewton(x []float64, sigma float64, _ []float64) (nlp.Operator, error) {
	if err := p.linearise(x); err != nil {
		return nil, err
	}
	if entries := nlp.EntriesOf(p.jacobian); entries != nil {
		if h := p.normal.Form(entries, p.factors, sigma); h != nil {
			return h, nil
		}
	}
	p.at = append(p.at[:0], x...)
	return nlp.Products{Forward: func(dst, v []float64) {
		if p.linearise(p.at) != nil {
			clear(dst)
			return
		}
		p.jacobian.Mul(p.residuals, v)
		for i, factor := range p.factors {
			p.residuals[i] = times(sigma*factor*factor, p.residuals[i])
		}
		normal.MulTrans(dst, p.jacobian, p.residuals)
	}}, nil
}
