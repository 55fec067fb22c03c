package fit

import (
	"errors"
	"math"
)

// Loss returns ρ(r) and its derivative, for a weighted residual r. It is r² near zero, and
// never falls as r moves away from there.
type Loss func(r float64) (value, slope float64)

// Huber is r² up to |r| = scale, and grows linearly beyond. It is convex, and limits an
// outlier's pull. A scale of 1.345 times the noise keeps 95% of the square's efficiency.
func Huber(scale float64) Loss {
	return scaled(scale, func(r float64) (value, slope float64) {
		if math.Abs(r) <= scale {
			return r * r, 2 * r
		}
		return scale * (2*math.Abs(r) - scale), math.Copysign(2*scale, r)
	})
}

// Cauchy is scale²·log(1 + (r/scale)²). A far outlier has no pull, but the fit may have more
// local minima. A scale of 2.385 times the noise keeps 95% of the square's efficiency.
func Cauchy(scale float64) Loss {
	return scaled(scale, func(r float64) (value, slope float64) {
		z := r / scale
		return scale * scale * math.Log1p(z*z), 2 * r / (1 + z*z)
	})
}

// scaled returns loss, or one that fails its check if the scale is not valid.
func scaled(scale float64, loss Loss) Loss {
	if scale > 0 && scale <= math.MaxFloat64 {
		return loss
	}
	return func(float64) (value, slope float64) { return math.NaN(), math.NaN() }
}

func (loss Loss) check() error {
	if loss == nil {
		return nil
	}
	if value, slope := loss(0); value != 0 || slope != 0 {
		return errors.New("fit: Loss and its slope must be zero at zero, and its scale positive and finite")
	}
	return nil
}

// root returns the residual whose square is ρ(r), and its derivative. That makes a robust
// fit an ordinary one.
func (loss Loss) root(r float64) (root, derivative float64) {
	value, slope := loss(r)
	if value == 0 {
		return r, 1
	}
	root = math.Copysign(math.Sqrt(value), r)
	return root, slope / (2 * root)
}

// influence returns ψ = ρ′/2 at r, and its derivative.
func (loss Loss) influence(r float64) (psi, derivative float64) {
	if loss == nil || r == 0 {
		return r, 1
	}
	const step = 1e-5
	_, slope := loss(r)
	_, beyond := loss(r * (1 + step))
	return slope / 2, (beyond - slope) / (2 * r * step)
}
