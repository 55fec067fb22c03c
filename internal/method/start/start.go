// Package start makes the first iterate of a solve: algorithm 4 of [Rose].
package start

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// margin is how far inside its bounds a start is moved, relative to its size or
// their distance: κ₁ and κ₂ of [WB06], section 3.6.
const margin = 1e-2

// Guess is the start as the user gave it.
type Guess struct {
	X    []float64 // the problem's own
	Warm *qp.Point // takes precedence; it or any of its parts may be absent
}

// HasMultipliers reports whether the user gave the constraints' multipliers.
func (g Guess) HasMultipliers() bool { return g.Warm != nil && len(g.Warm.Y) > 0 }

// Load copies the guess into it, and moves it into the bounds.
func (g Guess) Load(it *iterate.Iterate, p *evaluate.Problem) {
	copy(it.X, g.X)
	if warm := g.Warm; warm != nil {
		copy(it.X, warm.X)
		copy(it.Y, warm.Y)
		copy(it.Z, warm.Z)
		floats.Scale(p.Sense, it.Y)
		floats.Scale(p.Sense, it.Z)
		iterate.CopyWorking(&it.Working, warm.Working)
	}
	for j, x := range it.X {
		it.X[j] = p.Project(j, x)
	}
}

// Evaluate evaluates p at the loaded start. Bounds often mark the edge of a
// function's domain, so if p is undefined there, it tries a little way inside.
func Evaluate(pt *iterate.Point, p *evaluate.Problem) error {
	err := p.Evaluate(pt)
	if !errors.Is(err, nlp.ErrUndefined) {
		return err
	}
	before := slices.Clone(pt.X)
	for j, x := range before {
		lo, hi := p.XLower[j], p.XUpper[j]
		gap := margin * min(max(1, math.Abs(x)), hi-lo)
		pt.X[j] = vec.Clamp(x, lo+gap, hi-gap)
	}
	if slices.Equal(before, pt.X) {
		return err
	}
	return p.Evaluate(pt)
}
