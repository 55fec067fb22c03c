// Package residual has the terms of nlp.Residuals for one variable or row.
package residual

import "math"

// Primal returns the violation of the limits by v, over the size of the one that it passes.
func Primal(v, lower, upper float64) float64 {
	if v < lower {
		return (lower - v) / max(1, math.Abs(lower))
	} else if v > upper {
		return (v - upper) / max(1, math.Abs(upper))
	}
	return 0
}

// Complementarity returns the error of the multiplier w at v, where scale is that of the gradient.
func Complementarity(v, lower, upper, w, scale float64) float64 {
	slack, limit := v-lower, lower
	if w < 0 {
		slack, limit = upper-v, upper
	}
	if w == 0 || slack <= 0 {
		return 0
	}
	gap := math.Abs(w) / scale
	if slack < 1 {
		gap *= slack
	}
	// An infinite limit gives NaN here, which is never less.
	if size := math.Abs(limit); size <= 1 && slack < gap {
		return slack
	} else if size > 1 && slack/size < gap {
		return slack / size
	}
	return gap
}
