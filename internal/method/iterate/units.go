package iterate

import "math"

// Units are the sizes that count as 1 in an iterate: the user's x is X∘x̃, c is C∘c̃
// and f is ±F·f̃. Each is a power of two, so that changing units is exact. Units are
// never changed once an iterate refers to them.
type Units struct {
	X, C []float64
	F    float64
}

// Convert restates it in other units, all but its Jacobian and its residuals.
func (it *Iterate) Convert(to *Units) {
	from := it.Units
	if from == to {
		return
	}
	objective := from.F / to.F
	for j := range it.X {
		ratio := from.X[j] / to.X[j]
		slope := objective / ratio
		it.X[j] *= ratio
		it.Gradient[j] *= slope
		it.Z[j] *= slope
		it.JTY[j] *= slope
	}
	for i := range it.C {
		ratio := from.C[i] / to.C[i]
		it.C[i] *= ratio
		it.Y[i] *= objective / ratio
	}
	it.F *= objective
	it.Units = to
}

// Objective returns f in the user's units, negated when maximising.
func (p *Point) Objective() float64 { return p.F * p.Units.F }

// Size returns the size against which a change in a variable at x is judged: its
// magnitude, or its unit if that is larger.
func Size(x float64) float64 {
	if a := math.Abs(x); a > 1 {
		return a
	}
	return 1
}
