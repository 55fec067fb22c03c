package termination

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/check/residual"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/nlp"
)

// Measure completes it from x and y: it chooses z, and computes the residuals.
func (t *Test) Measure(it *iterate.Iterate) {
	it.MulTrans(it.JTY, it.Y)
	n := len(it.X)
	lower, upper, gradient, jty, multipliers := t.Problem.XLower[:n], t.Problem.XUpper[:n], it.Gradient[:n], it.JTY[:n], it.Z[:n]
	for j, x := range it.X {
		z := gradient[j] - jty[j]
		slack := vec.Select(z < 0, upper[j]-x, x-lower[j])
		// An interior-point method leaves a variable near its bound, not on it.
		near := 1.0
		if it.Exact {
			near = t.Tolerance * iterate.Size(x)
		}
		multipliers[j] = vec.Select(slack > near, 0, z)
	}
	t.Residuals(it)
}

// Residuals computes both kinds of residuals, with z and Jᵀy as they are.
func (t *Test) Residuals(it *iterate.Iterate) {
	p, u := t.Problem, it.Units
	own, user, scale := t.dual(it)
	s := sides{scale: scale, objective: u.F}
	gap := s.measure(it.X, it.Z, u.X, p.XLower, p.XUpper, p.Given.XLower, p.Given.XUpper) +
		s.measure(it.C, it.Y, u.C, p.CLower, p.CUpper, p.Given.CLower, p.Given.CUpper)
	it.Residuals = nlp.Residuals{Primal: s.primal, Dual: own, Complementarity: gap / (gapFactor * max(1, math.Abs(it.F)))}
	it.Promised = nlp.Residuals{Primal: s.user.Primal, Dual: user, Complementarity: s.user.Complementarity}
	if math.IsNaN(user) || s.poison != 0 {
		it.Promised = nlp.Residuals{Primal: math.Inf(1), Dual: math.Inf(1), Complementarity: math.Inf(1)}
		it.Residuals = it.Promised
	}
}

// dual returns the dual residual in the method's units and in the user's, which is NaN if anything is not
// finite, and the scale of the user's gradient.
func (t *Test) dual(it *iterate.Iterate) (own, user, scale float64) {
	n := len(it.X)
	gradient, jty, z, units := it.Gradient[:n], it.JTY[:n], it.Z[:n], it.Units.X[:n]
	slope, scale, poison := 1.0, 1.0, 0.0
	for j, x := range it.X {
		g, d := math.Abs(gradient[j]), math.Abs(gradient[j]-jty[j]-z[j])
		size, toUser := iterate.Size(x), it.Units.F/units[j]
		if v := g * size; v > slope && !t.Problem.Holds(j, x, z[j]) {
			slope = v
		}
		// No residual can be less than the rounding of its own terms.
		if v := (d - 4*iterate.Epsilon*g) * size; v > own {
			own = v
		}
		if g *= toUser; g > scale {
			scale = g
		}
		if d *= toUser; d > user {
			user = d
		}
		poison += d - d
	}
	return own / slope, user/scale + poison + (scale - scale), scale
}

// sides gathers what the limits of variables and rows show.
type sides struct {
	scale, objective float64 // of the user's gradient, and the objective's unit

	primal float64       // in the method's units
	user   nlp.Residuals // without the dual one
	poison float64       // NaN once anything is not finite
}

// measure takes in values with their multipliers and units, and their limits in those units and in the
// user's. It returns their duality gap: the multipliers' products with the slacks of the inequalities
// that they name. Many small ones add up to an error in f.
func (s *sides) measure(values, multipliers, units, lower, upper, userLower, userUpper []float64) (gap float64) {
	n, poison := len(values), 0.0
	multipliers, lower, upper = multipliers[:n], lower[:n], upper[:n]
	for i, v := range values {
		lo, hi, w := lower[i], upper[i], multipliers[i]
		poison += (v - v) + (w - w)
		if v < lo || v > hi {
			s.primal = max(s.primal, residual.Primal(v, lo, hi))
			s.user.Primal = max(s.user.Primal, residual.Primal(v*units[i], userLower[i], userUpper[i]))
		}
		slack := vec.Select(w < 0, hi-v, v-lo)
		if !(math.Abs(w)*slack > 0) {
			continue
		}
		if c := residual.Complementarity(v*units[i], userLower[i], userUpper[i], w*(s.objective/units[i]), s.scale); c > s.user.Complementarity {
			s.user.Complementarity = c
		}
		if lo != hi {
			gap += math.Abs(w) * vec.Clamp(slack, 0, iterate.Size(v))
		}
	}
	s.poison += poison
	return gap
}
