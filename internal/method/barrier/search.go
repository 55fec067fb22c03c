package barrier

import (
	"context"
	"errors"
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/step"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// A rejected step gets up to maxCorrections second-order corrections, while each leaves
	// less than correctionShare of the violation: section 2.4 of [WB06].
	maxCorrections, correctionShare = 4, 0.99
	// A correction of which the bounds allow less than correctedLength of the step is not tried.
	correctedLength = 0.1
	// θ may rise to growthLimit times its first value, or to growthFloor for each √m.
	growthLimit, growthFloor = 100, 100
	// φ may rise by its own size, and by riseFactor times what the violation is worth.
	riseFactor = 10
	// A step longer than farStep, relative to x, must remove farGain of the violation that it
	// should. The units of a zero start can be far too small, so length alone condemns none.
	farStep, farGain = 100, 0.1
	// Far from feasibility, restoration does better than a step below shortestInfeasible.
	shortestInfeasible = 1e-3
)

// lineSearch finds a point along the finder's direction that the filter accepts, for the
// barrier problem.
type lineSearch struct {
	mover  *step.Mover
	finder *finder
	filter filter.Filter

	mu      float64     // to which the filter's pairs belong
	origin  filter.Pair // sets the filter's scale
	ceiling float64     // on θ
	trial   *point
	y, sum  []float64 // scratch
}

func newLineSearch(mover *step.Mover, f *finder, l *layout) *lineSearch {
	return &lineSearch{mover: mover, finder: f, trial: newPoint(l), y: make([]float64, l.m), sum: make([]float64, l.m)}
}

// reset makes the search begin anew at p.
func (l *lineSearch) reset(p *point) {
	l.origin = filter.Pair{Violation: p.violation}
	l.ceiling = max(growthLimit*p.violation, growthFloor*max(1, math.Sqrt(float64(p.m))))
	l.forget()
}

// limit lowers the ceiling to the given multiple of the violation at p, where that was
// near the ceiling before a change of units. Units grow with a diverging run.
func (l *lineSearch) limit(p *point, headroom float64) {
	const near, least = 1e4, 2
	if headroom < near {
		l.ceiling = min(l.ceiling, max(headroom, least)*p.violation)
	}
}

// forget empties the filter.
func (l *lineSearch) forget() { l.filter.Reset(l.origin) }

// search makes next and l.trial the point after it and p.
func (l *lineSearch) search(ctx context.Context, next, it *iterate.Iterate, p *point) (accepted bool, err error) {
	f := l.finder
	if f.goal.mu != l.mu {
		l.mu = f.goal.mu
		l.forget()
	}
	if f.goal.correction != nil { // the corrected direction need not lead down
		if accepted, err := l.longest(ctx, next, it, p, l.model(it, p)); accepted || err != nil {
			return accepted, err
		}
		if l.mover.Problem.Linearized(&it.Point) { // otherwise the system's Jacobian is gone
			if err := f.uncorrected(); err != nil {
				return false, ignoreIndefinite(err)
			}
		}
	}
	t := l.model(it, p)
	if accepted, err := l.longest(ctx, next, it, p, t); accepted || err != nil {
		return accepted, err
	}
	longest, shortest := min(t.Length, farStep/it.RelativeSize(f.step.v)), l.filter.MinLength(t)
	if !l.mover.Test.NearlyFeasible(it) {
		shortest = max(shortest, shortestInfeasible*longest)
	}
	for t.Length /= 2; t.Length >= shortest && !it.Negligible(t.Length, f.step.v); t.Length /= 2 {
		if accepted, err := l.attempt(ctx, next, it, p, f.step, t.Length, &t); accepted || err != nil {
			return accepted, err
		}
	}
	return false, nil
}

// model returns the longest trial along the finder's direction.
func (l *lineSearch) model(it *iterate.Iterate, p *point) filter.Trial {
	d := l.finder.step
	t := filter.Trial{From: p.pair(it.F, l.mu), Slope: kernel.Dot(it.Gradient, d.v[:p.n]) + l.mu*p.slope(d)}
	t.Length, _ = d.lengths(tau(&l.finder.errors))
	if l.mover.Test.NearlyFeasible(it) {
		t.Length = min(t.Length, farStep/it.RelativeSize(d.v))
	}
	return t
}

// longest tries the trial t, and then its second-order corrections.
func (l *lineSearch) longest(ctx context.Context, next, it *iterate.Iterate, p *point, t filter.Trial) (accepted bool, err error) {
	f := l.finder
	if accepted, err := l.attempt(ctx, next, it, p, f.step, t.Length, &t); accepted || err != nil {
		return accepted, err
	}
	if !vec.Finite(t.To.Violation) || t.To.Violation < t.From.Violation || t.To.Violation == 0 || !l.mover.Problem.Linearized(&it.Point) {
		return false, nil
	}
	if l.mover.Corrector != nil {
		return l.correctBySupplied(ctx, next, it, p, t)
	}
	g, d, alpha := f.goal, f.spare, t.Length
	g.residual = l.sum
	copy(l.sum, f.goal.residual)
	for range maxCorrections {
		for i, r := range l.trial.residual {
			l.sum[i] = alpha*l.sum[i] + r - (1-f.share)*p.residual[i]
		}
		if err := f.newton.solve(d, &g, stepAccuracy); err != nil {
			return false, ignoreIndefinite(err)
		}
		before := t.To.Violation
		alpha, _ = d.lengths(tau(&f.errors))
		if alpha < correctedLength*t.Length {
			break
		}
		if accepted, err := l.attempt(ctx, next, it, p, d, alpha, &t); accepted || err != nil {
			return accepted, err
		}
		if !(t.To.Violation < correctionShare*before) || !l.mover.Problem.Linearized(&it.Point) {
			break
		}
	}
	return false, nil
}

// attempt evaluates the point at α along d into next, l.trial and t.To, and completes it
// if it is accepted. Where the problem is undefined, t.To is infinite.
func (l *lineSearch) attempt(ctx context.Context, next, it *iterate.Iterate, p *point, d *direction, alpha float64, t *filter.Trial) (accepted bool, err error) {
	if err = l.mover.Try(ctx, next, it, alpha, d.v, nil); err == nil {
		l.trial.advance(p, d, alpha, &next.Point)
		t.To = l.trial.pair(next.F, l.mu)
		if !l.acceptable(it, p, d, t) {
			return false, nil
		}
		err = l.complete(next, it, p, d, alpha)
	}
	if errors.Is(err, nlp.ErrUndefined) {
		t.To = filter.Pair{Violation: math.Inf(1), Objective: math.Inf(1)}
		return false, nil
	}
	return err == nil, err
}

// acceptable judges the trial t along d, whose end is in l.trial.
func (l *lineSearch) acceptable(it *iterate.Iterate, p *point, d *direction, t *filter.Trial) bool {
	from, to := t.From, t.To
	switch {
	case to.Violation > l.ceiling, to.Objective > from.Objective && !worthItsRise(it, p, d, t):
		return false
	case t.Length > farStep/it.RelativeSize(d.v) && to.Violation > (1-farGain*t.Length)*from.Violation:
		return false
	case to.Violation > from.Violation && !l.lowersLagrangian(it, p, d, t):
		return false
	}
	return l.filter.Accept(*t)
}

// worthItsRise reports whether φ rises by no more than the violation can excuse, at the prices
// that d predicts. A filter alone takes any rise that comes with less violation.
func worthItsRise(it *iterate.Iterate, p *point, d *direction, t *filter.Trial) bool {
	worth := max(0, t.Slope)
	for i, r := range p.residual {
		worth += math.Abs((it.Y[i] + d.y[i]) * r)
	}
	return t.To.Objective-t.From.Objective <= riseFactor*t.Length*worth+max(1, math.Abs(t.From.Objective)) || !it.HasSlope()
}

// lowersLagrangian reports whether the trial point gains in φ more than its violation is worth,
// at the prices that d predicts. A filter alone is deceived when f is a variable that a
// constraint defines: any step can lower f by violating that constraint.
func (l *lineSearch) lowersLagrangian(it *iterate.Iterate, p *point, d *direction, t *filter.Trial) bool {
	change := t.To.Objective - t.From.Objective
	for i, r := range l.trial.residual {
		change -= (it.Y[i] + d.y[i]) * (r - p.residual[i])
	}
	const rounding = 1e-10
	return change <= rounding*max(1, math.Abs(t.From.Objective)) || !it.HasSlope()
}

// complete moves the multipliers too, and makes a whole iterate of next.
func (l *lineSearch) complete(next, it *iterate.Iterate, p *point, d *direction, alpha float64) error {
	_, dual := d.lengths(tau(&l.finder.errors))
	l.trial.advanceDuals(p, d, dual, l.mu)
	for i, y := range it.Y {
		l.y[i] = y + alpha*d.y[i]
	}
	l.trial.multipliers(l.y)
	if err := l.mover.Complete(next, it, &step.Move{Kind: iterate.Barrier, Length: alpha, Shift: l.finder.reg.shift, Y: l.y}); err != nil {
		return err
	}
	next.Step.Barrier = l.mu
	return nil
}

// ignoreIndefinite drops the error of a solve that only found the system wanting.
func ignoreIndefinite(err error) error {
	if indefinite(err) {
		return nil
	}
	return err
}
