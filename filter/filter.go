// Package filter decides whether a trial point is progress, for a method that
// minimises an objective f and a constraint violation θ at once.
//
// A filter is a set of pairs (θ, f), none of which is better than another in
// both. A trial point must improve, by a margin, on θ or on f of every pair.
// It must also improve on the current point, by one of two rules. Let m < 0 be
// the change in f that the step's linear model predicts at length α = 1. If θ
// is small and the switching rule
//
//	α·(−m)^2.3 > θ^1.1
//
// holds, the step is there to lower f and must pass Armijo's test. Otherwise it
// must lower θ or f by the margin, and the current pair joins the filter, so
// that the iterates cannot come back to it.
//
// The rules and constants are those of [WB06], as in section 3.2.2 of [Rose]
// (see docs/references.md), except that
// every step of the second kind extends the filter, however small θ is: without
// that, iterates can cycle near the feasible set.
package filter

import (
	"math"
	"slices"
)

const (
	margin          = 1e-5 // least improvement, in proportion to θ
	armijo          = 1e-4 // least share of the predicted decrease in f
	objectivePower  = 2.3  // exponents of the switching rule
	violationPower  = 1.1
	largeViolation  = 1e4  // θmax over max(1, θ₀)
	smallViolation  = 1e-4 // θmin over max(1, θ₀)
	minStepFraction = 0.05 // safety factor on the shortest useful step

	// rounding is the relative error allowed in f, without which no step passes
	// once the decrease is of that order.
	rounding = 10 * 0x1p-52
)

// Pair measures a point.
type Pair struct {
	Violation float64 // θ ≥ 0
	Objective float64 // f
}

// Trial is a proposed move.
type Trial struct {
	From, To Pair
	// Length is the share α of the full step that leads to To.
	Length float64
	// Slope and Curvature give the model's change in f along the step, as
	// α·Slope + ½α²·Curvature. Both are zero for a restoration step.
	Slope, Curvature float64
	// Remaining is the violation that the linearised rows predict after the
	// full step.
	Remaining float64

	_ struct{} // literals must name their fields, so that more can be added
}

// Filter holds the pairs that trial points must improve on. The zero value is
// empty, and takes its scale from the first trial.
type Filter struct {
	pairs              []Pair
	thetaMin, thetaMax float64
}

// Reset empties the filter for a run that starts at the given point.
func (f *Filter) Reset(start Pair) {
	scale := max(1, start.Violation)
	f.pairs, f.thetaMin, f.thetaMax = f.pairs[:0], smallViolation*scale, largeViolation*scale
}

// Accept reports whether t is progress. If so, it takes the move as made.
func (f *Filter) Accept(t Trial) bool {
	if f.thetaMax == 0 {
		f.Reset(t.From)
	}
	if !(t.To.Violation <= f.thetaMax) || t.To.Objective-t.To.Objective != 0 {
		return false
	}
	for _, p := range f.pairs {
		if !improves(t.To, p) {
			return false
		}
	}
	if f.switches(t) {
		return t.To.Objective-t.From.Objective <= armijo*t.Length*t.Slope+rounding*math.Abs(t.From.Objective)
	}
	if !improves(t.To, t.From) {
		return false
	}
	f.add(t.From)
	return true
}

// MinLength returns the step length below which, by the linear models, no trial
// from t.From with t.Slope can be accepted.
func (f *Filter) MinLength(t Trial) float64 {
	length, theta := margin, t.From.Violation
	if t.Slope < 0 {
		length = min(length, margin*theta/-t.Slope)
		if theta <= f.thetaMin {
			length = min(length, switchingLength(t))
		}
	}
	return minStepFraction * length
}

// Pairs returns a copy of the filter's pairs, oldest first.
func (f *Filter) Pairs() []Pair { return slices.Clone(f.pairs) }

func (f *Filter) switches(t Trial) bool {
	theta := t.From.Violation
	return t.Slope < 0 && theta <= f.thetaMin &&
		(theta == 0 || t.Length > switchingLength(t))
}

// switchingLength returns θ^1.1 / (−m)^2.3, above which the switching rule holds.
func switchingLength(t Trial) float64 {
	return math.Exp(violationPower*math.Log(t.From.Violation) - objectivePower*math.Log(-t.Slope))
}

// add inserts p and removes the pairs that it dominates. A feasible point stays
// out, so that every feasible point that restoration may reach is acceptable.
func (f *Filter) add(p Pair) {
	if p.Violation == 0 {
		return
	}
	f.pairs = append(slices.DeleteFunc(f.pairs, func(q Pair) bool {
		return q.Violation >= p.Violation && q.Objective >= p.Objective
	}), p)
}

func improves(p, q Pair) bool {
	return p.Violation < (1-margin)*q.Violation || p.Objective < q.Objective-margin*q.Violation
}
