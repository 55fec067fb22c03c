package outer

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/difference"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/termination"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// Differences turn central once the dual residual is within forwardMargin of the error of
	// first-order ones, unless that error is below harmlessShare of the tolerance.
	forwardMargin, harmlessShare = 30, 0.25
	// A search struggles after so many rejected points. If its step is then shorter than
	// shortStep of the variables, first-order differences may be to blame.
	struggle, shortStep = 3, 1e-4
	// Slopes with more than misleadingError may have taught wrong units and a wrong model.
	misleadingError = 1e-4
	// slowWindow iterations that do not halve the residuals call for a look at the noise.
	slowWindow = 8
)

// errRevised unwinds a run whose derivatives have proved too poor for it.
var errRevised = errors.New("the derivatives have been revised")

// Precision keeps finite differences as accurate as a run needs them, and no more: of first
// order far from a solution, of second order near it, and with steps that suit the noise once
// any shows. It ends a run that the noise lets go no further. With given derivatives and no
// given noise, it does nothing.
type Precision struct {
	parts *Parts

	vouched  bool // first-order differences suffice to stop at the iterate
	stale    bool // the iterate's derivatives are from before a revision
	reformed bool // noise has misled them, so all that they have taught is in doubt
	revised  bool // some revision has been made in this solve

	// Looks at the noise cost evaluations, so the pause between them doubles.
	last       int // the iteration of the last
	pause      int
	least      float64 // of the largest residual
	leastSince int

	floor termination.NoiseFloor
}

// Run calls loop, which iterates on it, until that ends for a reason that better differences
// do not remove. The loop must call Review at each iterate, and hand on all errors.
func (p *Precision) Run(ctx context.Context, it *iterate.Iterate, loop func(context.Context, *iterate.Iterate) (End, error)) (End, error) {
	problem, mover := p.parts.Problem, &p.parts.Mover
	if !problem.Differenced() && !problem.Noisy() {
		return loop(ctx, it)
	}
	if problem.Noisy() && !p.revised { // the first units took no heed of the noise
		p.revised, p.reformed = true, true
	}
	mover.Watcher, p.stale = p, p.revised
	defer func() { mover.Watcher = nil }()
	for {
		p.vouched, p.least, p.floor = false, math.Inf(1), termination.NoiseFloor{}
		if err := p.refresh(ctx, it); err != nil {
			return End{}, err
		}
		end, err := loop(ctx, it)
		if err == nil {
			end, err = p.conclude(end, it)
		}
		if !errors.Is(err, errRevised) {
			return end, err
		}
	}
}

// refresh takes the derivatives at it again, if they are stale.
func (p *Precision) refresh(ctx context.Context, it *iterate.Iterate) error {
	parts, problem, reformed := p.parts, p.parts.Problem, p.reformed
	if !p.stale {
		return nil
	}
	if p.stale, p.reformed = false, false; reformed {
		problem.SetUnits(&problem.User, it)
		parts.Scaler.Impose(it)
	}
	if err := problem.Derivatives(&it.Point); err != nil {
		return err
	}
	if !reformed {
		parts.Test.Measure(it)
		return nil
	}
	clear(it.Y)
	clear(it.JTY)
	problem.Denoise(&it.Point)
	parts.Scaler.Choose(it)
	if err := problem.Values(&it.Point); err != nil {
		return err
	} else if err := problem.Linearize(&it.Point); err != nil {
		return err
	}
	parts.Hessian.Reset()
	return parts.Multipliers.LeastSquares(ctx, it)
}

// useCentral turns to second-order differences.
func (p *Precision) useCentral() {
	p.parts.Problem.UseCentral()
	p.stale, p.revised = true, true
}

// look measures the noise at it, and returns errRevised if that has changed. Unless it must,
// it waits for the end of the pause.
func (p *Precision) look(it *iterate.Iterate, must bool) error {
	if p.pause > 0 && !must && it.Index <= p.last+p.pause {
		return nil
	}
	p.last, p.pause = it.Index, min(2*p.pause+1, p.parts.MaxIterations)
	noisy := p.parts.Problem.Noisy()
	changed, err := p.parts.Problem.MeasureNoise(it.X)
	if !changed || err != nil {
		return err
	}
	p.stale, p.revised, p.reformed = true, true, !noisy && p.misleading()
	return errRevised
}

// misleading reports whether the noise is enough to have misled first-order differences.
func (p *Precision) misleading() bool {
	problem := p.parts.Problem
	noise := problem.ObjectiveNoise()
	for i := range problem.M {
		noise = max(noise, problem.ConstraintNoise(i))
	}
	return noise > misleadingError*difference.ForwardStep
}

// Struggling implements [step.Watcher].
func (p *Precision) Struggling(it *iterate.Iterate, rejected int, size float64) error {
	if rejected < struggle {
		return nil
	}
	if err := p.look(it, false); err != nil {
		return err
	}
	if size < shortStep && p.parts.Problem.Forward() {
		p.useCentral()
		return errRevised
	}
	return nil
}

// Review comes before the stopping test at each iterate. It may improve the derivatives there,
// or end the run.
func (p *Precision) Review(ctx context.Context, it *iterate.Iterate) (End, error) {
	problem := p.parts.Problem
	if !problem.Differenced() && !problem.Noisy() {
		return End{}, nil
	}
	if worst := it.Worst(); worst < p.least/2 {
		p.least, p.leastSince = worst, it.Index
	}
	slow := it.Index-p.leastSince >= slowWindow
	if problem.Forward() && !p.forwardServes(it) {
		p.useCentral()
		if err := p.refresh(ctx, it); err != nil {
			return End{}, err
		} else if p.parts.Rescale(it) {
			return End{}, errRevised
		}
	}
	if slow || !problem.Noisy() && problem.Rough() {
		if err := p.look(it, false); err != nil {
			return End{}, err
		}
	}
	if !problem.Noisy() {
		return End{}, nil
	}
	return End{Status: p.floor.Observe(&p.parts.Test, it)}, nil
}

// forwardServes reports whether first-order differences are still good enough at it: to go on
// with, or to stop by. For that the last move must vouch for them.
func (p *Precision) forwardServes(it *iterate.Iterate) bool {
	test, fit := &p.parts.Test, p.parts.Mover.Fit
	if p.vouched = false; p.parts.Problem.Noisy() {
		return false
	}
	if test.Stationary(it) {
		noise := max(fit.Mismatch, test.Rounding(it))
		p.vouched = it.Step.Kind == iterate.Newton && fit.Known && test.BoundsGain(it) &&
			test.DualShare(it, forwardError(noise, fit.Curvature)) <= harmlessShare
		return p.vouched
	}
	share := test.DualShare(it, forwardError(test.Rounding(it), fit.Curvature))
	return share <= harmlessShare || it.Worst() > forwardMargin*share*test.Tolerance
}

// provedSmooth reports whether the move to it has left no room for noise that would spoil
// central differences.
func (p *Precision) provedSmooth(it *iterate.Iterate) bool {
	fit := p.parts.Mover.Fit
	return fit.Known && p.parts.Test.DualShare(it, fit.Mismatch/difference.CentralStep) <= harmlessShare
}

// forwardError returns the error of a first-order slope, times its variable's size.
func forwardError(noise, curvature float64) float64 {
	return noise/difference.ForwardStep + curvature*difference.ForwardStep/2
}

// conclude judges the end of a loop at it. It returns errRevised if the run should go on.
func (p *Precision) conclude(end End, it *iterate.Iterate) (End, error) {
	problem, test := p.parts.Problem, &p.parts.Test
	switch end.Status {
	case nlp.Optimal, nlp.Acceptable, nlp.Stalled, nlp.Infeasible:
	default:
		return end, nil
	}
	// Noise may have been measured far away, where the values were of another size. And at a
	// vertex, the multipliers absorb any amount of it.
	if end.Status != nlp.Optimal || problem.Noisy() || !p.vouched && !p.provedSmooth(it) {
		if err := p.look(it, true); err != nil {
			return End{}, err
		}
	}
	if problem.Forward() && !p.vouched {
		p.useCentral()
		return End{}, errRevised
	}
	if !problem.Noisy() || end.Status == nlp.Optimal && test.Resolves(it) {
		return end, nil
	}
	if end.Final || test.NearNoiseFloor(it) {
		return noiseFloor(p.parts, it), nil
	}
	if end.Status == nlp.Stalled {
		end.Reason = "no step makes progress, perhaps because of " + describeNoise(p.parts, it)
	}
	return end, nil
}

// noiseFloor returns the end of a solve that noise lets go no further than it.
func noiseFloor(parts *Parts, it *iterate.Iterate) End {
	return End{Status: nlp.Acceptable, Final: true, Reason: describeNoise(parts, it) + " hides any further progress"}
}

// describeNoise names the noise in the user's units.
func describeNoise(parts *Parts, it *iterate.Iterate) string {
	p := parts.Problem
	objective, rows := p.ObjectiveNoise()*it.Units.F, 0.0
	for i, unit := range it.Units.C {
		rows = max(rows, p.ConstraintNoise(i)*unit)
	}
	switch {
	case rows == 0:
		return fmt.Sprintf("noise of about %.0e in the objective", objective)
	case objective == 0:
		return fmt.Sprintf("noise of up to %.0e in the rows", rows)
	}
	return fmt.Sprintf("noise of about %.0e in the objective and up to %.0e in the rows", objective, rows)
}
