package sqp

import (
	"context"
	"errors"
	"math"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/hessian"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/outer"
	"github.com/sqpkit/sqpkit/internal/method/step"
	"github.com/sqpkit/sqpkit/internal/method/termination"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// Far from feasibility, restoration does better than very short steps: one
	// below shortestInfeasible, or maxCrawl in a row below crawlLength.
	shortestInfeasible = 1e-4
	crawlLength        = 0.05
	maxCrawl           = 5
	// A step starts out shortened if at most this share of it is within farStep.
	wildShare = 0.1
	// A rejected step is at least halved. Interpolation keeps at least these shares
	// of it, since a parabola fits badly far from its points: section 3.5 of [NW06].
	mostKept, leastKeptByViolation, leastKeptByObjective = 0.5, 0.25, 0.1
	// A step that the acceptor has not judged changes no variable by more than modestStep
	// of itself, raises f by at most objectiveNoise of itself, and leaves at most
	// residualShare of the largest residual.
	modestStep, objectiveNoise, residualShare = 0.1, 1e-6, 0.9
	// roundingGain is the share of f below which a change in it may be rounding error.
	roundingGain = 1e-14
)

// lineSearch shortens the QP's step until an Acceptor takes it.
type lineSearch struct {
	test       *termination.Test
	hessian    *hessian.Source
	finder     directionFinder
	acceptance acceptance
	corrector  corrector
	direction  direction
	crawl      int // very short steps in a row
}

func newLineSearch(parts *outer.Parts, plan Plan, it *iterate.Iterate) *lineSearch {
	l := &lineSearch{
		test: &parts.Test, hessian: &parts.Hessian,
		finder:     newDirectionFinder(&parts.Mover, &parts.Subproblems, it),
		acceptance: acceptance{acceptor: plan.Acceptor, mover: &parts.Mover, multipliers: &parts.Multipliers, y: parts.Arena.Vector(len(it.Y))},
		direction:  newDirection(&parts.Arena),
	}
	l.corrector = newCorrector(plan.Correction, &l.finder, &l.acceptance)
	return l
}

// Reset implements [restoration.Client].
func (l *lineSearch) Reset(it *iterate.Iterate) { l.acceptance.reset(it) }

// Resume implements [restoration.Client].
func (l *lineSearch) Resume(t filter.Trial, _ *iterate.Iterate) bool {
	return l.acceptance.acceptor.Accept(t)
}

// Step implements [globalization].
func (l *lineSearch) Step(ctx context.Context, next, it *iterate.Iterate) (step.Outcome, error) {
	if l.crawl >= maxCrawl && !l.test.NearlyFeasible(it) {
		l.crawl = 0
		return step.Rejected, nil
	}
	accepted, err := l.descend(ctx, next, it)
	// If a feasible point has no acceptable step, a Hessian model may be to blame.
	if !accepted && err == nil && l.test.Feasible(it) && l.hessian.Learnt() {
		l.hessian.Reset()
		l.Reset(it)
		accepted, err = l.descend(ctx, next, it)
	}
	if accepted {
		return step.Accepted, err
	}
	return step.Rejected, err
}

// descend finds a direction and searches along it.
func (l *lineSearch) descend(ctx context.Context, next, it *iterate.Iterate) (accepted bool, err error) {
	d := &l.direction
	if found, err := l.finder.find(ctx, d, it); !found {
		return false, err
	}
	if l.finder.projects() {
		if accepted, err := searchBySlopes(ctx, next, it, d, l.finder.mover); accepted || err != nil {
			l.Reset(next)
			return accepted, err
		}
	}
	// A search for a gain that drowns in rounding accepts short steps at random, so it comes second.
	drowned := !l.test.Problem.AnyNonlinear() && l.test.Feasible(it) && math.Abs(d.model.Slope) < roundingGain*math.Abs(it.F)
	if !drowned {
		if accepted, err := l.search(ctx, next, it, d); accepted || err != nil {
			return accepted, err
		}
	}
	accepted, err = stepByResidual(ctx, next, it, d, l.finder.mover)
	if accepted {
		l.Reset(next)
	} else if drowned && err == nil {
		if err = l.test.Problem.Linearize(&it.Point); err == nil {
			return l.search(ctx, next, it, d)
		}
	}
	return accepted, err
}

// search is algorithm 2 of [Rose].
func (l *lineSearch) search(ctx context.Context, next, it *iterate.Iterate, d *direction) (accepted bool, err error) {
	t, longest := d.model, longest(it, d)
	for t.Length = longest; !it.Negligible(t.Length, d.p); {
		accepted, err := l.acceptance.attempt(ctx, next, it, &t, d)
		if err == nil && !accepted && t.Length == 1 {
			accepted, err = l.correct(ctx, next, it, t, d)
		}
		switch {
		case accepted:
			l.learn(t.Length, d)
			return true, nil
		case errors.Is(err, nlp.ErrUndefined):
			t.Length *= mostKept
		case err != nil:
			return false, err
		default:
			t.Length *= backtrack(t)
		}
		if t.Length < longest*l.shortest(it, d) {
			break
		}
	}
	return false, nil
}

// correct tries to save the rejected full step t along d.
func (l *lineSearch) correct(ctx context.Context, next, it *iterate.Iterate, t filter.Trial, d *direction) (accepted bool, err error) {
	if l.corrector == nil || d.kind != iterate.Newton {
		return false, nil
	}
	accepted, err = l.corrector.correct(ctx, next, it, t, d)
	if errors.Is(err, nlp.ErrUndefined) {
		return false, nil
	}
	return accepted, err
}

// stepByResidual takes the full step without regard to the acceptor, if it is a modest
// one and lowers the residuals. Close to a solution, changes in f drown in its rounding
// error while the gradient still shows the way.
func stepByResidual(ctx context.Context, next, it *iterate.Iterate, d *direction, mover *step.Mover) (accepted bool, err error) {
	if d.kind != iterate.Newton || it.RelativeSize(d.p) > modestStep {
		return false, nil
	}
	err = mover.Try(ctx, next, it, 1, d.p, d.working.X)
	if err == nil && (!mover.Test.Feasible(it) || next.F-it.F <= objectiveNoise*max(1, math.Abs(it.F))) {
		err = mover.Complete(next, it, d.move(1, d.y))
		accepted = err == nil && next.Worst() < residualShare*it.Worst()
	}
	if errors.Is(err, nlp.ErrUndefined) {
		return false, nil
	}
	return accepted, err
}

// longest returns the first step length to try.
func longest(it *iterate.Iterate, d *direction) float64 {
	if length := farStep * it.Magnitude() / vec.NormInf(d.p); length < wildShare {
		return length
	}
	return 1
}

// shortest returns the share of the longest step below which the search gives up.
func (l *lineSearch) shortest(it *iterate.Iterate, d *direction) (share float64) {
	if limiter, ok := l.acceptance.acceptor.(LengthLimiter); ok {
		share = limiter.MinLength(d.model)
	}
	if !l.test.NearlyFeasible(it) {
		share = max(share, shortestInfeasible)
	}
	return share
}

// learn takes note of a step that was accepted at alpha along d.
func (l *lineSearch) learn(alpha float64, d *direction) {
	l.finder.inertia.learn(alpha, vec.NormInf(d.p))
	l.crawl++
	if alpha > crawlLength {
		l.crawl = 0
	}
}

// backtrack returns the factor that shortens a rejected step: from a parabola
// through θ if that was to fall and rose, or else through f.
func backtrack(t filter.Trial) float64 {
	parabola := func(slope, change, least float64) float64 {
		if factor := -slope / (2 * (change - slope)); slope < 0 && factor > 0 {
			return vec.Clamp(factor, least, mostKept)
		}
		return mostKept
	}
	from, to := t.From, t.To
	if from.Violation > -negligibleViolation*t.Length*t.Slope && to.Violation > from.Violation && t.Remaining < from.Violation {
		return parabola(t.Length*(t.Remaining-from.Violation), to.Violation-from.Violation, leastKeptByViolation)
	}
	return parabola(t.Length*t.Slope, to.Objective-from.Objective, leastKeptByObjective)
}
