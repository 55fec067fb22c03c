package expr

import "math"

// sincos stores the sines and cosines of a, which may be either destination. The
// two share their reduction to the first octant.
func sincos(sin, cos, a []float64) {
	sin, cos = sin[:len(a)], cos[:len(a)]
	for i, v := range a {
		sin[i], cos[i] = math.Sincos(v)
	}
}

// maxWholePower is the largest exponent that is applied by multiplying.
const maxWholePower = 32

// pow is math.Pow, with much faster paths for the small exponents that nearly
// all models use.
func pow(a, b float64) float64 {
	if !(math.Abs(b) <= maxWholePower) {
		return math.Pow(a, b)
	}
	whole := math.RoundToEven(b)
	if whole == b {
		return wholePower(a, int(whole))
	}
	if !(a > 0x1p-30 && a < 0x1p30) { // no partial result can then overflow
		return math.Pow(a, b)
	}
	if math.Abs(b-whole) == 0.5 {
		return wholePower(a, int(b-0.5)) * math.Sqrt(a)
	}
	return wholePower(a, int(whole)) * math.Exp((b-whole)*math.Log(a))
}

func wholePower(a float64, exponent int) float64 {
	power := 1.0
	for n := max(exponent, -exponent); n > 0; n >>= 1 {
		if n&1 != 0 {
			power *= a
		}
		a *= a
	}
	if exponent < 0 {
		return 1 / power
	}
	return power
}

// lowerPower returns aᵇ, given the next higher power. A division does, unless
// that has lost a's digits.
func lowerPower(a, b, higher float64) float64 {
	if size := math.Abs(higher); size > 0x1p-1000 && size <= math.MaxFloat64 && b != 0 && b != 1 && b != -1 {
		return higher / a
	}
	return pow(a, b)
}
