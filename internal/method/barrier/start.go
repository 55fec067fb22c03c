package barrier

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/outer"
	"github.com/sqpkit/sqpkit/internal/method/step"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// coldMargin is how far inside its bounds a start is moved, relative to its size or their
	// distance. It is ten times that of [WB06], which halves the iterations on power flows.
	coldMargin = 0.1
	// A warm start is moved by its largest residual, up to warmMargin. Its μ is warmProduct times
	// the square of that, so that the new multipliers shrink with the new distances.
	warmMargin, warmProduct = 1e-3, 10
	// largestEstimate bounds a least-squares multiplier, over the objective's slope.
	largestEstimate = 1e3
)

// request is what the user asks of the start. Its methods take the value to use otherwise.
type request outer.BarrierStart

func (r request) margin(otherwise float64) float64 { return max(cmp.Or(r.Margin, otherwise), resolved) }

func (r request) mu(it *iterate.Iterate, otherwise float64) float64 {
	if r.Mu == 0 {
		return otherwise
	}
	return max(r.Mu/it.Units.F, resolved*resolved)
}

// enter moves it the given share inside the bounds, or less far if the problem is undefined
// there, and measures it.
func enter(mover *step.Mover, l *layout, it *iterate.Iterate, share float64) error {
	const retreat = 100
	var inner iterate.Point
	scratch := mover.Arena.Scratch()
	scratch.Cut(l.n, &inner.X, &inner.Gradient)
	scratch.Cut(l.m, &inner.C)
	copy(inner.X, it.X)
	for ; share > iterate.Epsilon; share /= retreat {
		for j, x := range it.X {
			if l.moves[j] {
				inner.X[j] = l.inside(j, x, share)
			}
		}
		if slices.Equal(inner.X, it.X) {
			break
		}
		if err := mover.Problem.Evaluate(&inner); err == nil {
			it.Point.CopyFrom(&inner)
			break
		} else if !errors.Is(err, nlp.ErrUndefined) {
			return err
		}
	}
	if err := mover.Problem.Linearize(&it.Point); err != nil {
		return err
	}
	it.Exact = false
	mover.Test.Measure(it)
	return nil
}

// startCold begins on the central path for μ, at it, which is the given share inside its bounds.
func (f *follower) startCold(ctx context.Context, it *iterate.Iterate, share, mu float64) error {
	f.point.seat(&it.Point, share)
	f.point.centre(mu)
	f.begin(it, mu, mostGrowth*mu)
	return f.estimateMultipliers(ctx, it)
}

// startWarm begins near it, with its multipliers wherever they exceed those of the central path.
func (f *follower) startWarm(it *iterate.Iterate, asked request) error {
	given, share := slices.Concat(it.Z, it.Y), asked.margin(vec.Clamp(it.Worst(), resolved, warmMargin))
	if err := enter(f.mover, f.point.layout, it, share); err != nil {
		return err
	}
	p, mu := f.point, asked.mu(it, warmProduct*share*share*objectiveScale(it))
	p.seat(&it.Point, share)
	p.centre(mu)
	for k, b := range p.sides {
		p.z[k] = max(p.z[k], b.sign*given[b.at])
	}
	p.multipliers(it.Y)
	f.mover.Test.Measure(it)
	f.begin(it, mu, max(mu, objectiveScale(it)))
	return nil
}

// estimateMultipliers gives it the inequalities' multipliers, and least-squares ones for the
// equalities unless those are large: section 3.6 of [WB06].
func (f *follower) estimateMultipliers(ctx context.Context, it *iterate.Iterate) error {
	defer f.mover.Test.Measure(it)
	f.finder.reg = regularisation{}
	if clear(it.Y); !it.HasSlope() {
		return nil
	}
	f.point.multipliers(it.Y)
	if !f.mover.Problem.AnyNonlinear() {
		return nil
	}
	it.MulTrans(it.JTY, it.Y)
	y, err := f.finder.leastSquares(ctx, it, f.point, f.mu.mu)
	if err == nil && vec.NormInf(y) <= largestEstimate*objectiveScale(it) {
		copy(it.Y, y)
		f.point.multipliers(it.Y)
	}
	return ignoreIndefinite(err)
}
