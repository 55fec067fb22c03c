package ipopt

import (
	"errors"
	"math"

	"github.com/sqpkit/sqpkit/nlp"
)

var undefined = nlp.Residuals{Primal: math.Inf(1), Dual: math.Inf(1), Complementarity: math.Inf(1)}

// absolute returns a point's residuals in the model's units, divided by nothing. They are
// infinite if the model is undefined there.
func (p *Problem) absolute(x, y, z []float64) nlp.Residuals {
	n, m := p.spec.Dims()
	if len(x) != n || len(y) != m || len(z) != n {
		return undefined
	}
	c, gradient, jty := make([]float64, m), make([]float64, n), make([]float64, n)
	valueErr := errors.Join(p.Problem.Constraints(c, x), p.Problem.Gradient(gradient, x))
	jacobian, err := p.Problem.Jacobian(x)
	if err != nil || valueErr != nil {
		return undefined
	}
	jacobian.MulTrans(jty, y)
	var r nlp.Residuals
	for j, g := range gradient {
		r.Dual = max(r.Dual, math.Abs(g-jty[j]-z[j]))
	}
	p.measure(&r, x, p.spec.XLower, p.spec.XUpper, z)
	p.measure(&r, c, p.spec.CLower, p.spec.CUpper, y)
	if math.IsNaN(r.Max()) {
		return undefined
	}
	return r
}

// measure folds one set of limits into r. A multiplier that names no limit counts whole.
func (p *Problem) measure(r *nlp.Residuals, values, lower, upper, multipliers []float64) {
	for i, v := range values {
		r.Primal = max(r.Primal, lower[i]-v, v-upper[i])
		slack := v - lower[i]
		if (multipliers[i] < 0) != p.spec.Maximize {
			slack = upper[i] - v
		}
		if math.IsInf(slack, 1) {
			slack = 1
		}
		if lower[i] < upper[i] {
			r.Complementarity = max(r.Complementarity, math.Abs(multipliers[i])*slack)
		}
	}
}

// excess is the residual that is furthest beyond its bound.
type excess struct {
	option string
	ratio  float64 // to the bound
}

// worst compares residuals with their bounds, where a zero bound is none.
func worst(r, bounds nlp.Residuals) (e excess) {
	for _, c := range []struct {
		option       string
		value, bound float64
	}{
		{"constr_viol_tol", r.Primal, bounds.Primal},
		{"dual_inf_tol", r.Dual, bounds.Dual},
		{"compl_inf_tol", r.Complementarity, bounds.Complementarity},
	} {
		if c.bound > 0 && c.value/c.bound > e.ratio {
			e = excess{c.option, c.value / c.bound}
		}
	}
	return e
}
