package sqp

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/deep"
	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/step"
	"github.com/sqpkit/sqpkit/internal/method/subproblem"
)

// Correction is a framework.Correction.
type Correction uint8

// The corrections.
const (
	AutoCorrection Correction = iota
	Composite
	LookAhead
	NoCorrection
)

const (
	watchdogSteps = 3 // beyond the rejected one, as in Ipopt
	maxPause      = 7 // iterations without the watchdog, after it has failed thrice
)

// corrector overcomes the Maratos effect: section 15.6 of [NW06].
type corrector interface {
	// correct tries to save the rejected full step t along d from it. On entry
	// next has the functions' values at the end of that step.
	correct(ctx context.Context, next, it *iterate.Iterate, t filter.Trial, d *direction) (accepted bool, err error)
}

// newCorrector returns nil for NoCorrection.
func newCorrector(kind Correction, finder *directionFinder, a *acceptance) corrector {
	if a.mover.Corrector != nil {
		kind = Composite
	} else if kind == NoCorrection {
		return nil
	}
	both := &alternation{composite: composite{qps: finder.qps, acceptance: a}, watchdog: watchdog{finder: finder, acceptance: a}}
	switch kind {
	case Composite:
		return &both.composite
	case LookAhead:
		return &both.watchdog
	}
	return both
}

// composite solves the same QP again, with the constraints' values at the trial
// point.
type composite struct {
	qps        *subproblem.Solver
	acceptance *acceptance
	corrected  direction
}

func (c *composite) correct(ctx context.Context, next, it *iterate.Iterate, t filter.Trial, d *direction) (bool, error) {
	if !violatesNonlinear(&c.qps.Test.Problem.Bounds, next.C) {
		return false, nil
	}
	if found, err := findCorrection(ctx, &c.corrected, c.acceptance.mover, c.qps, next, it, d); !found {
		return false, err
	}
	if floats.Distance(c.corrected.p, d.p, 2) > floats.Norm(d.p, 2) {
		return false, nil // not a second-order term: the step is simply too long
	}
	return c.acceptance.attempt(ctx, next, it, &t, &c.corrected)
}

// violatesNonlinear reports whether c violates a nonlinear constraint. Otherwise
// it is not their curvature that has spoilt a step.
func violatesNonlinear(b *evaluate.Bounds, c []float64) bool {
	for i, v := range c {
		if !b.Linear(i) && b.Excess(i, v) != 0 {
			return true
		}
	}
	return false
}

// findCorrection solves the QP of the step d from it to trial again, corrected,
// into dst, or else asks the user's corrector.
func findCorrection(ctx context.Context, dst *direction, mover *step.Mover, qps *subproblem.Solver, trial, it *iterate.Iterate, d *direction) (found bool, err error) {
	if dst.p == nil {
		*dst = newDirection(qps.Arena)
	}
	if mover.Corrector != nil {
		copy(dst.y, d.y)
		deep.CopyWorking(&dst.working, d.working)
		dst.kind, dst.shift, dst.exact = iterate.Corrected, d.shift, false
		return mover.Propose(ctx, mover.Corrector, dst.p, &it.Point, &trial.Point)
	}
	q := qps.Step()
	q.Correct(d.p, trial.C)
	if verdict, err := q.Resolve(ctx); verdict != subproblem.Found {
		return false, err
	}
	dst.take(q, iterate.Corrected, it, &qps.Test.Problem.Bounds)
	return true, nil
}

// watchdog goes on from the rejected point all the same, by full steps, and judges
// their ends as the end of the first: algorithm 15.2 of [NW06].
type watchdog struct {
	finder     *directionFinder
	acceptance *acceptance
	ahead      iterate.Iterate // the latest point of the excursion
	onward     direction       // from there
}

func (w *watchdog) correct(ctx context.Context, next, it *iterate.Iterate, t filter.Trial, d *direction) (bool, error) {
	if w.onward.p == nil {
		w.ahead, w.onward = w.finder.qps.Arena.Iterate(), newDirection(w.finder.qps.Arena)
	}
	shifts := w.finder.inertia
	accepted, err := w.explore(ctx, next, it, t, d)
	if !accepted {
		w.finder.inertia = shifts
	}
	return accepted, err
}

func (w *watchdog) explore(ctx context.Context, next, from *iterate.Iterate, t filter.Trial, d *direction) (bool, error) {
	mover := w.finder.mover
	for range watchdogSteps {
		if err := mover.Complete(next, from, d.move(1, d.y)); err != nil {
			return false, err
		}
		mover.Hessian.Update(next.Secant)
		w.ahead.Swap(next)
		from, d = &w.ahead, &w.onward
		if found, err := w.finder.find(ctx, d, from); !found || d.kind != iterate.Newton {
			return false, err
		}
		if vec.NormInf(d.p) > farStep*from.Magnitude() {
			break // two doubtful steps may cross a pole of f, which then looks like a gain
		}
		d.kind = iterate.Corrected
		if accepted, err := w.acceptance.attempt(ctx, next, from, &t, d); accepted || err != nil {
			return accepted, err
		}
	}
	return false, nil
}

// alternation prefers the watchdog. Since that costs several QPs, the composite
// correction takes its place after a failure, and for longer after each.
type alternation struct {
	composite composite
	watchdog  watchdog
	due       int // the first iteration that may use the watchdog
	pause     int
}

func (a *alternation) correct(ctx context.Context, next, it *iterate.Iterate, t filter.Trial, d *direction) (bool, error) {
	// Over linear constraints, a quasi-Newton step is rejected for the model's own
	// errors, which more such steps rarely make good.
	if mover := a.watchdog.finder.mover; it.Index < a.due || !mover.Hessian.Exact() && !mover.Problem.AnyNonlinear() {
		return a.composite.correct(ctx, next, it, t, d)
	}
	accepted, err := a.watchdog.correct(ctx, next, it, t, d)
	if accepted {
		a.pause = 0
	} else {
		a.pause = min(2*a.pause+1, maxPause)
		a.due = it.Index + 1 + a.pause
	}
	return accepted, err
}
