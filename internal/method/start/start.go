// Package start makes the first iterate of a solve: algorithm 4 of [Rose].
package start

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/deep"
	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// margin is how far inside its bounds a start is moved, relative to its size or
// their distance: κ₁ and κ₂ of [WB06], section 3.6.
const margin = 1e-2

// radii are the distances, relative to each variable, at which other starts are tried.
var radii = [...]float64{1e-2, 1e-1, 1, 4, 16}

// Guess is the start as the user gave it.
type Guess struct {
	X    []float64 // the problem's own
	Warm *qp.Point // takes precedence; it or any of its parts may be absent
}

// HasMultipliers reports whether the user gave the constraints' multipliers.
func (g Guess) HasMultipliers() bool { return g.Warm != nil && len(g.Warm.Y) > 0 }

// Load copies the guess into it in the present units, and moves it into the bounds.
func (g Guess) Load(it *iterate.Iterate, p *evaluate.Problem) {
	units := p.Units
	copy(it.X, g.X)
	if warm := g.Warm; warm != nil {
		copy(it.X, warm.X)
		copy(it.Y, warm.Y)
		copy(it.Z, warm.Z)
		floats.Scale(p.Sense, it.Y)
		floats.Scale(p.Sense, it.Z)
		deep.CopyWorking(&it.Working, warm.Working)
	}
	it.Units = &p.User
	it.Convert(units)
	for j, x := range it.X {
		it.X[j] = p.Project(j, x)
	}
}

// Evaluate evaluates p at the loaded start. If p is undefined there, it moves pt to a
// point nearby where it is not, or else returns the error of the start itself.
func Evaluate(ctx context.Context, pt *iterate.Point, p *evaluate.Problem) error {
	fault := p.Evaluate(pt)
	if !errors.Is(fault, nlp.ErrUndefined) {
		return fault
	}
	given, f, c := slices.Clone(pt.X), pt.F, slices.Clone(pt.C)
	last := slices.Clone(given)
	for try := range neighbours(pt.X, given, &p.Bounds) {
		if slices.Equal(try, last) {
			continue
		} else if ctx.Err() != nil {
			break
		}
		copy(last, try)
		if err := p.Evaluate(pt); !errors.Is(err, nlp.ErrUndefined) {
			return err
		}
	}
	pt.X, pt.F, pt.C = given, f, c
	return fault
}

// neighbours fills dst with points ever farther from x, strictly inside the bounds. The
// first only leaves the bounds, which often mark the edge of a function's domain. At each
// radius, the next two move all variables up and then down, as a logarithm needs, and the
// rest move them at random. No two variables move alike, as 1/(x − y) needs.
func neighbours(dst, x []float64, b *evaluate.Bounds) iter.Seq[[]float64] {
	return func(yield func([]float64) bool) {
		random := rand.New(rand.NewPCG(1, 1))
		place := func(radius float64, sign func() float64) bool {
			for j, v := range x {
				lo, hi := b.XLower[j], b.XUpper[j]
				size := min(cmp.Or(math.Abs(v), 1), hi-lo)
				gap := margin * min(max(1, size), hi-lo)
				if v > lo && v < hi {
					gap = min(gap, (v-lo)/2, (hi-v)/2)
				}
				dst[j] = vec.Clamp(v+sign()*radius*size*(0.5+0.5*random.Float64()), lo+gap, hi-gap)
			}
			return yield(dst)
		}
		up, down := func() float64 { return 1 }, func() float64 { return -1 }
		either := func() float64 { return math.Copysign(1, random.Float64()-0.5) }
		if !place(0, up) {
			return
		}
		for _, radius := range radii {
			for _, sign := range [...]func() float64{up, down, either, either, either, either} {
				if !place(radius, sign) {
					return
				}
			}
		}
	}
}
