package fit

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/mathext"

	"github.com/sqpkit/sqpkit/internal/check/operator"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// Uncertainty says how well the data determine the parameters, to first order, if the
// residuals' errors are independent and their variances are in inverse proportion to the
// weights. Bounds and constraints that hold the solution count as equations, so a
// parameter on its bound has no error.
type Uncertainty struct {
	// StandardErrors has one for each parameter. It is +Inf for an unidentifiable one.
	StandardErrors []float64
	// Covariance is Sigma²·(JᵀWJ)⁻¹. An unidentifiable parameter has +Inf on the diagonal, and
	// NaN in the rest of its row and column.
	Covariance *mat.SymDense
	// Unidentifiable lists the parameters that can change, alone or together, with no effect
	// on the residuals.
	Unidentifiable []int
	// Sigma estimates the error of a residual whose weight is 1. If the weights are truly
	// 1/σ², divide the standard errors by it. With no degree of freedom it is NaN, and so are they.
	Sigma float64
	// DegreesOfFreedom is the number of residuals with a positive weight, less that of the
	// combinations of parameters that they determine.
	DegreesOfFreedom int

	at         nlp.Spec // the solution as its start, with the bounds
	directions *directions
}

// Uncertainty evaluates the Jacobian at r.X, so the problem's data must not have changed.
// It needs a solution, and room for a dense Jacobian.
func (r *Result) Uncertainty() (*Uncertainty, error) {
	switch {
	case r == nil || r.problem == nil || len(r.X) != len(r.problem.Start):
		return nil, errors.New("fit: the result is not from Solve")
	case r.Status != nlp.Optimal && r.Status != nlp.Acceptable:
		return nil, fmt.Errorf("fit: the status is %v, and only a solution has standard errors", r.Status)
	case len(r.X) > manyColumns || r.problem.Count > maxDense/len(r.X):
		return nil, fmt.Errorf("fit: a %d×%d Jacobian is too large for a dense covariance", r.problem.Count, len(r.X))
	}
	e, m, n := newEvaluator(r.problem), r.problem.Count, len(r.X)
	columns := make([]float64, m*n)
	if err := e.columns(columns, r.X, e.roots); err != nil {
		return nil, err
	}
	held, err := r.heldDirections()
	if err != nil {
		return nil, err
	}
	d, err := findDirections(mat.NewDense(n, m, columns), held, e.accuracy())
	if err != nil {
		return nil, err
	}
	u := &Uncertainty{at: nlp.Spec{Start: slices.Clone(r.X), XLower: r.problem.XLower, XUpper: r.problem.XUpper}, directions: d}
	u.Sigma, u.DegreesOfFreedom = estimateNoise(e, r.X, len(d.determined))
	u.setCovariance()
	return u, nil
}

// heldDirections returns the gradients of the bounds and constraints that hold r.X.
func (r *Result) heldDirections() (gradients [][]float64, err error) {
	p, n := r.problem, len(r.X)
	for j, x := range r.X {
		if len(p.XLower) > 0 && x <= p.XLower[j] || len(p.XUpper) > 0 && x >= p.XUpper[j] {
			gradients = append(gradients, axis(n, j))
		}
	}
	if len(r.binding) == 0 {
		return gradients, nil
	}
	m := max(len(p.CLower), len(p.CUpper))
	jacobian, err := nlp.Complete(newProgram(newEvaluator(p))).Jacobian(r.X)
	if err == nil {
		err = operator.CheckMatrix(jacobian, m, n)
	}
	if err != nil {
		return nil, fmt.Errorf("fit: the constraints' Jacobian: %w", err)
	}
	for _, i := range r.binding {
		row := make([]float64, n)
		jacobian.MulTrans(row, axis(m, i))
		gradients = append(gradients, row)
	}
	return gradients, nil
}

func axis(n, j int) []float64 {
	v := make([]float64, n)
	v[j] = 1
	return v
}

// estimateNoise returns Sigma and the degrees of freedom. For a robust loss it is that of [Hub81]:
// the spread of the residuals' influence ψ, over its mean slope.
func estimateNoise(e *evaluator, x []float64, rank int) (sigma float64, freedom int) {
	influences, slopes := make([]float64, 0, e.problem.Count), 0.0
	for i := range e.visit(x) {
		if e.roots == nil || e.roots[i] > 0 {
			psi, slope := e.problem.Loss.influence(e.weighted(i))
			influences, slopes = append(influences, psi), slopes+slope
		}
	}
	if freedom = len(influences) - rank; freedom == 0 {
		return math.NaN(), 0
	}
	return floats.Norm(influences, 2) / math.Sqrt(float64(freedom)) * float64(len(influences)) / max(slopes, 0), freedom
}

func (u *Uncertainty) setCovariance() {
	n := len(u.at.Start)
	u.StandardErrors, u.Covariance = make([]float64, n), mat.NewSymDense(n, nil)
	for _, v := range u.directions.determined {
		u.Covariance.SymRankOne(u.Covariance, 1, mat.NewVecDense(n, floats.ScaleTo(make([]float64, n), u.Sigma, v)))
	}
	for j := range n {
		if u.StandardErrors[j] = u.deviation(axis(n, j)); math.IsInf(u.StandardErrors[j], 1) {
			u.Unidentifiable = append(u.Unidentifiable, j)
			for k := range n {
				u.Covariance.SetSym(j, k, math.NaN())
			}
			u.Covariance.SetSym(j, j, math.Inf(1))
		}
	}
}

// deviation returns the standard error of a quantity with the given gradient.
func (u *Uncertainty) deviation(gradient []float64) float64 {
	spread := u.directions.spread(gradient)
	if math.IsInf(spread, 1) {
		return spread
	}
	return u.Sigma * spread
}

// Interval returns a confidence interval for a function of the parameters, such as the
// fitted curve at some point, by the delta method and Student's t. level is the confidence,
// such as 0.95. The interval is infinite if the data do not determine the function, and
// NaN if that is nil or undefined, or the level is not between 0 and 1.
func (u *Uncertainty) Interval(f func(x []float64) float64, level float64) (lower, upper float64) {
	if u == nil || u.directions == nil || f == nil || u.DegreesOfFreedom <= 0 || !(level > 0 && level < 1) {
		return math.NaN(), math.NaN()
	}
	x := u.at.Start
	p := nlp.Complete(&nlp.Funcs{Start: x, XLower: u.at.XLower, XUpper: u.at.XUpper, F: f})
	gradient := make([]float64, len(x))
	if err := p.Gradient(gradient, x); err != nil || vec.FirstNonFinite(gradient) >= 0 {
		return math.NaN(), math.NaN()
	}
	freedom := float64(u.DegreesOfFreedom)
	share := mathext.InvRegIncBeta(0.5, freedom/2, level) // t²/(freedom + t²)
	value, half := f(x), math.Sqrt(freedom*share/(1-share))*u.deviation(gradient)
	return value - half, value + half
}
