package nlp

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/check/residual"
)

// Residuals measure how far a point is from a first-order solution. Below,
// s = max(1, ‖∇f‖∞).
type Residuals struct {
	// Primal is the largest violation of a limit, over max(1, |limit|).
	Primal float64
	// Dual is ‖∇f − Jᵀy − z‖∞ / s.
	Dual float64
	// Complementarity is the largest, over multipliers w, of
	// min(|w|/s · min(1, d), d/max(1, |limit|)), where d is the slack to the
	// limit that w's sign names, and infinite if there is none.
	Complementarity float64
}

// Max returns the largest of the three residuals.
func (r Residuals) Max() float64 { return max(r.Primal, r.Dual, r.Complementarity) }

// Evaluation holds what the first-order conditions of a minimisation involve.
type Evaluation struct {
	X, Y, Z  []float64 // the point and its multipliers
	C        []float64 // c(x)
	Gradient []float64 // ∇f(x)
	JTY      []float64 // J(x)ᵀy

	_ struct{} // literals must name their fields, so that more can be added
}

// Residuals measures e against l. A value that is not finite makes all three
// infinite.
func (l *Limits) Residuals(e *Evaluation) Residuals {
	var r Residuals
	scale := 1.0
	poison := 0.0 // NaN once any value is not finite
	for j, g := range e.Gradient {
		d := math.Abs(g - e.JTY[j] - e.Z[j])
		poison += d - d
		if d > r.Dual {
			r.Dual = d
		}
		if a := math.Abs(g); a > scale {
			scale = a
		}
	}
	r.Dual /= scale
	poison += r.measure(e.X, l.XLower, l.XUpper, e.Z, scale)
	poison += r.measure(e.C, l.CLower, l.CUpper, e.Y, scale)
	if poison != 0 {
		return Residuals{math.Inf(1), math.Inf(1), math.Inf(1)}
	}
	return r
}

// measure folds one set of limits into r. It returns NaN if a value or a
// multiplier is not finite, and otherwise zero.
func (r *Residuals) measure(values, lower, upper, multipliers []float64, scale float64) (poison float64) {
	for i, v := range values {
		lo, hi, w := lower[i], upper[i], multipliers[i]
		poison += (v - v) + (w - w)
		r.Primal = max(r.Primal, residual.Primal(v, lo, hi))
		if w != 0 {
			r.Complementarity = max(r.Complementarity, residual.Complementarity(v, lo, hi, w, scale))
		}
	}
	return poison
}
