package elastic

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/kktsolve"
)

// maxProximal bounds the solves that take δ's effect out of one direction.
const maxProximal = 8

// direction is the solution of the KKT system.
type direction struct {
	rate          []float64 // p, then Ap
	dy            []float64 // the change of y
	rhs, solution []float64

	pulling      bool    // it pulls held rows to their limits, so the unit step is the longest
	inconsistent bool    // it cannot, and some of them must be released
	extend       bool    // it is to be followed by true curvature, past the unit step
	slope        float64 // of the objective along it, if it is to be extended
	curvature    float64 // along it, without Σ
}

// findDirection solves the KKT system, regularised no more than it must be.
func (e *method) findDirection() error {
	e.reduce()
	return e.regularised(e.solveKKT)
}

// solveKKT computes the direction from the factors.
func (e *method) solveKKT() error {
	n := e.n
	e.setRHS()
	e.system.Accuracy = 0
	if e.inexact {
		e.system.Accuracy = vec.Clamp(e.settings.Tolerance*1e-3, 1e-13, 1e-6)
	}
	if err := e.kkt.SolveTo(e.rate, e.rhs); err != nil {
		return err
	}
	floats.ScaleTo(e.dy, -1, e.rate[n:])
	e.inconsistent = false
	if e.regularity.delta > 0 {
		if err := e.removeDelta(); err != nil {
			return err
		}
	}
	p := e.rate[:n]
	if vec.FirstNonFinite(e.rate) >= 0 {
		return kktsolve.ErrSingular
	}
	length := kernel.MaxAbs(p)
	e.reach = max(e.reach, min(1, length)) // or, at the origin, the limits could not give way
	// Σp is the gradient that the unit step leaves. If that is nothing, p is
	// rounding error and must not be magnified.
	if e.extend = e.extend && e.regularity.sigma*e.stiffness*length > e.dualTolerance()/10; e.extend {
		e.conjugateDirection()
	}
	e.measureDirection()
	if e.looksSingular(length) {
		return kktsolve.ErrSingular
	}
	if !e.extend && e.contradictsFactors() {
		return kktsolve.ErrIndefinite
	}
	return nil
}

// measureDirection computes the rows' rates and the true curvature along p.
func (e *method) measureDirection() {
	p, hp := e.rate[:e.n], e.solution[:e.n]
	e.curve(hp, p)
	e.curvature = floats.Dot(p, hp)
	if e.m > 0 {
		e.problem.A.Mul(e.rate[e.n:], p)
	}
	// A large ρ would turn a rate of rounding error into curvature, and hide a ray.
	least := dependent * kernel.MaxAbs(p)
	for k := e.n; k < len(e.side); k++ {
		if e.compliance(k) > 0 && math.Abs(e.rate[k]) > least*e.norm[k] {
			e.curvature += e.rho[k] * e.rate[k] * e.rate[k]
		}
	}
}

// setRHS states the residuals that a unit step removes. Those that degenerate
// steps have left on held rows stay until removeShifts.
func (e *method) setRHS() {
	n := e.n
	floats.ScaleTo(e.rhs[:n], -1, e.mult[:n])
	e.pulling = false
	for i, working := range e.system.Working {
		k, r := n+i, 0.0
		switch {
		case !working || e.extend:
		case e.relaxed[k]:
			r = e.residual(k) - e.mult[k]/e.rho[k]
		case e.significant(k, e.residual(k)):
			r, e.pulling = e.residual(k), true
		case !e.shifted():
			r = e.residual(k)
		}
		e.rhs[k] = r
	}
}

// removeDelta takes the effect of δ out of the direction. The rows fall short of
// their targets by δ·dy, which further solves make up, unless the targets are
// inconsistent. What is still missing is left in rhs.
func (e *method) removeDelta() error {
	n := e.n
	clear(e.rhs[:n])
	w, previous := e.rate[n:], math.Inf(1)
	for round := 0; ; round++ {
		length, excess, significant := kernel.MaxAbs(e.rate[:n]), 0.0, false
		for i, d := range e.system.D {
			k := n + i
			missing := (e.compliance(k) - d) * w[i]
			if e.rhs[k] = missing; missing == 0 {
				continue
			}
			allowed := 1e-12 * e.norm[k] * length
			if !e.extend {
				allowed = max(allowed, 1e-3*e.tolerance(k, e.side[k]))
			}
			excess = max(excess, math.Abs(missing)/max(allowed, 1e-300))
			significant = significant || math.Abs(missing) > allowed && e.significant(k, missing)
		}
		if excess <= 1 || excess > previous/2 || round == maxProximal {
			e.inconsistent = significant && e.pulling
			return nil
		}
		// The correction is small, and needs only the digits that matter to p.
		previous, e.system.Accuracy = excess, max(e.system.Accuracy, min(1e-3/excess, 1e-4))
		if err := e.kkt.SolveTo(e.solution, e.rhs); err != nil {
			return err
		}
		w = e.solution[n:]
		floats.Add(e.rate[:n], e.solution[:n])
		floats.Sub(e.dy, w)
	}
}
