package evaluate

import (
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
)

// doubt is the multiple of its noise by which a value may be out when two are compared.
const doubt = 3

// Differenced reports whether some first derivative comes from finite differences.
func (e *Problem) Differenced() bool {
	d := &e.caller.differences
	return d.ofObjective.of|d.ofConstraints.of != 0
}

// Forward reports whether some differences may be of first order.
func (e *Problem) Forward() bool { return e.Differenced() && !e.caller.differences.central }

// UseCentral makes all later differences second-order.
func (e *Problem) UseCentral() {
	e.caller.differences.central = true
	e.caller.differences.revise()
}

// Noisy reports whether some function is known to have noise.
func (e *Problem) Noisy() bool { return len(e.caller.differences.noise) > 0 }

// ObjectiveNoise returns the standard deviation of f in the present units.
func (e *Problem) ObjectiveNoise() float64 {
	if !e.Noisy() {
		return 0
	}
	return e.caller.differences.noise[0] / e.Units.F
}

// ConstraintNoise returns that of constraint i.
func (e *Problem) ConstraintNoise(i int) float64 {
	if !e.Noisy() {
		return 0
	}
	return e.caller.differences.noise[1+i] / e.Units.C[i]
}

// LagrangianNoise returns that of f − yᵀc.
func (e *Problem) LagrangianNoise(y []float64) float64 {
	return math.Hypot(e.ObjectiveNoise(), e.weightedNoise(y))
}

func (e *Problem) weightedNoise(y []float64) float64 {
	sum := 0.0
	for i, w := range y {
		sum = math.Hypot(sum, w*e.ConstraintNoise(i))
	}
	return sum
}

// SlopeNoise stores in dst the standard deviation of each entry of ∇f − Jᵀy, by the steps of
// the latest differences.
func (e *Problem) SlopeNoise(dst, y []float64) {
	clear(dst)
	d := &e.caller.differences
	for f, sigma := range [...]float64{objective: e.ObjectiveNoise(), constraints: e.weightedNoise(y)} {
		if estimator := d.serving(functions(f)); estimator != nil {
			for j, unit := range e.Units.X {
				dst[j] = math.Hypot(dst[j], sigma*estimator.Amplification(j)*unit)
			}
		}
	}
}

// NoisyStep returns the step of variable j's differences under noise, or zero without any.
func (e *Problem) NoisyStep(j int) (step float64) {
	for estimator := range e.caller.differences.inUse {
		if a := estimator.Amplification(j); a > 0 && e.Noisy() {
			step = max(step, 1/(a*e.Units.X[j]))
		}
	}
	return step
}

// TrialPair is [Bounds.Pair] for a trial point, which gets the benefit of the doubt that noise
// leaves. Otherwise no step could beat an iterate whose values were low by chance.
func (e *Problem) TrialPair(pt *iterate.Point) filter.Pair {
	if !e.Noisy() {
		return e.Pair(pt)
	}
	pair := filter.Pair{Objective: pt.F - doubt*e.ObjectiveNoise()}
	for i, c := range pt.C {
		pair.Violation += max(0, math.Abs(e.Excess(i, c))-doubt*e.ConstraintNoise(i))
	}
	return pair
}

// Denoise zeroes the values at pt that noise alone may explain. They show no size.
func (e *Problem) Denoise(pt *iterate.Point) {
	const explained = 10
	if math.Abs(pt.F) < explained*e.ObjectiveNoise() {
		pt.F = 0
	}
	for i, c := range pt.C {
		if math.Abs(c) < explained*e.ConstraintNoise(i) {
			pt.C[i] = 0
		}
	}
}

// functionUnits returns the units of the objective and the constraints: the present ones or the
// user's, whichever are less, since a solution must pass in both.
func (e *Problem) functionUnits() []float64 {
	e.weights = append(e.weights[:0], min(1, e.Units.F))
	for _, unit := range e.Units.C {
		e.weights = append(e.weights, min(1, unit))
	}
	return e.weights
}

// Rough reports whether the probes of the latest differences suggest noise.
func (e *Problem) Rough() bool {
	for estimator := range e.caller.differences.inUse {
		if estimator.Rough(estimator.own(e.functionUnits())) {
			return true
		}
	}
	return false
}

// MeasureNoise estimates near x the noise of each differenced function for which the user gave
// none. It reports whether that has changed enough to matter, and only then adopts it.
func (e *Problem) MeasureNoise(x []float64) (changed bool, err error) {
	const tolerated = 5 // two estimates of the same noise seldom differ by more
	d, spec := &e.caller.differences, &e.caller.counter.spec
	d.scratch = vec.Zeros(d.scratch, 2*(1+e.M))
	given, found := d.scratch[:1+e.M], d.scratch[1+e.M:]
	given[0] = spec.ObjectiveNoise
	copy(given[1:], spec.CNoise)
	for estimator := range d.inUse {
		if !slices.Contains(estimator.own(given), 0) {
			continue
		}
		if err := estimator.MeasureNoise(estimator.own(found), e.UserX(x), estimator.own(e.functionUnits())); err != nil {
			return false, err
		}
	}
	known := d.noise
	if len(known) == 0 {
		known = given
	}
	for i, sigma := range found {
		// A table may miss noise, so none is no evidence against an earlier one.
		if given[i] == 0 && sigma > 0 && (sigma > tolerated*known[i] || sigma < known[i]/tolerated) {
			known[i], changed = sigma, true
		}
	}
	if changed {
		d.noise = append(d.noise[:0], known...)
		e.UseCentral()
	}
	return changed, nil
}
