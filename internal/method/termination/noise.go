package termination

import (
	"cmp"
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// A constraint holds if it is within feasibleNoise standard deviations of its noise, and a
	// slope is zero within levelNoise of its own. A Newton step leaves two samples of each.
	feasibleNoise, levelNoise = 4, 3
	// A point is near the floor if its slopes promise less than nearNoise times the noise.
	nearNoise = 100
	// A run may take noisePatience iterations that gain nothing, and one more for each variable,
	// up to mostPatience. Far from the floor it may take farPatience times as many.
	noisePatience, mostPatience, farPatience = 4, 20, 3
)

// withinNoise reports whether there is noise, and every constraint holds but for it and for
// the tolerance.
func (t *Test) withinNoise(it *iterate.Iterate) bool {
	p := t.Problem
	if !p.Noisy() || it.Units != p.Units {
		return false
	}
	for i, c := range it.C {
		if math.Abs(p.Excess(i, c)) > feasibleNoise*p.ConstraintNoise(i)+t.Tolerance*max(min(1, 1/it.Units.C[i]), math.Abs(c)) {
			return false
		}
	}
	return true
}

// Rounding returns the rounding error of f − yᵀc at it, from the sizes of its terms.
func (t *Test) Rounding(it *iterate.Iterate) float64 {
	size := math.Abs(it.F)
	for i, y := range it.Y {
		size += math.Abs(y * it.C[i])
	}
	for j, x := range it.X {
		size += max(math.Abs(it.Gradient[j]), math.Abs(it.JTY[j])) * math.Abs(x)
	}
	return iterate.Epsilon / 2 * size
}

// DualShare returns the share of the tolerance, in the method's units or the user's, that an
// error in each slope takes up. The error is given times the variable's size.
func (t *Test) DualShare(it *iterate.Iterate, err float64) float64 {
	t.errors = vec.Resize(t.errors, len(it.X))
	for j, x := range it.X {
		t.errors[j] = err / iterate.Size(x)
	}
	return t.dualShare(it, t.errors)
}

func (t *Test) dualShare(it *iterate.Iterate, errors []float64) float64 {
	own, slope, user, userSlope := 0.0, 1.0, 0.0, 1.0
	for j, x := range it.X {
		g, size, toUser := math.Abs(it.Gradient[j]), iterate.Size(x), it.Units.F/it.Units.X[j]
		userSlope = max(userSlope, g*toUser)
		held := t.Problem.Holds(j, x, it.Z[j])
		if !held {
			slope = max(slope, g*size)
		}
		if !t.Problem.Fixed(j) {
			own, user = max(own, errors[j]*size), max(user, errors[j]*toUser)
		}
	}
	return max(own/slope, user/userSlope) / t.Tolerance
}

// slopeNoise returns the noise in each entry of ∇f − Jᵀy. It is valid until the next call on t.
func (t *Test) slopeNoise(it *iterate.Iterate) []float64 {
	t.errors = vec.Resize(t.errors, len(it.X))
	t.Problem.SlopeNoise(t.errors, it.Y)
	return t.errors
}

// Resolves reports whether the noise is too small to spoil the residuals at the tolerance.
func (t *Test) Resolves(it *iterate.Iterate) bool {
	for i, c := range it.C {
		noise := feasibleNoise * t.Problem.ConstraintNoise(i)
		near := min(c-t.Problem.CLower[i], t.Problem.CUpper[i]-c) <= noise
		if near && noise > t.Tolerance*max(min(1, 1/it.Units.C[i]), math.Abs(c)) {
			return false
		}
	}
	return levelNoise*t.dualShare(it, t.slopeNoise(it)) <= 1
}

// gapWithin reports whether the duality gap is within a multiple of the noise, or the tolerance.
func (t *Test) gapWithin(it *iterate.Iterate, multiple float64) bool {
	gap := it.Residuals.Complementarity * gapFactor * max(1, math.Abs(it.F))
	return it.Residuals.Complementarity <= t.Tolerance || gap <= multiple*t.Problem.LagrangianNoise(it.Y)
}

// level reports whether noise explains all the residuals. A slope without any must meet the
// tolerance.
func (t *Test) level(it *iterate.Iterate) bool {
	if !t.withinNoise(it) || !t.gapWithin(it, feasibleNoise) {
		return false
	}
	for j, noise := range t.slopeNoise(it) {
		if math.Abs(it.Gradient[j]-it.JTY[j]-it.Z[j]) > cmp.Or(levelNoise*noise, t.Tolerance/iterate.Size(it.X[j])) {
			return false
		}
	}
	return true
}

// NearNoiseFloor reports whether it is feasible but for noise, and its slopes are so small that
// at a curvature of 1 they would gain little more than the noise.
func (t *Test) NearNoiseFloor(it *iterate.Iterate) bool {
	dual := it.Residuals.Dual
	return t.level(it) || t.withinNoise(it) && t.gapWithin(it, nearNoise) && dual*dual/2 <= nearNoise*t.Problem.LagrangianNoise(it.Y)
}

// NoiseFloor watches for iterates that noise lets go no further. The zero value is ready to use.
type NoiseFloor struct {
	begun bool
	since int // the iteration of the last gain
	// These are of that iterate, and the objective is in the user's units.
	objective, violation float64
	stride               float64 // the longest step since then
}

// Observe takes in the next iterate. It returns Acceptable at the floor, Stalled far from it
// if nothing is gained, and otherwise Unsolved.
func (f *NoiseFloor) Observe(t *Test, it *iterate.Iterate) nlp.Status {
	if t.level(it) && !t.Resolves(it) {
		return nlp.Acceptable
	}
	p := t.Problem
	// The Lagrangian discounts what a violation has bought.
	value, violation := it.F, p.TrialPair(&it.Point).Violation
	for i, y := range it.Y {
		value -= y * p.Excess(i, it.C[i])
	}
	value *= it.Units.F
	if !f.begun || math.Abs(value-f.objective) > feasibleNoise*p.LagrangianNoise(it.Y)*it.Units.F || violation < f.violation/2 {
		*f = NoiseFloor{true, it.Index, value, violation, it.Step.Norm}
	} else if it.Step.Norm > 2*f.stride { // a model that was too stiff is finding its stride
		f.since, f.stride = it.Index, it.Step.Norm
	}
	switch idle, patience := it.Index-f.since, min(noisePatience+p.N, mostPatience); {
	case idle >= patience && t.NearNoiseFloor(it):
		return nlp.Acceptable
	case idle >= farPatience*patience:
		return nlp.Stalled
	}
	return nlp.Unsolved
}
