package elastic

import (
	"context"

	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/schur"
)

// method is the state of a solve, and the workspace that outlives it.
type method struct {
	iterate
	direction
	tolerances

	settings     qp.Settings
	firstPenalty float64
	feasibleMode bool
	aggressive   bool
	verifier     qp.Verifier
	resumable    bool // the state is that of a finished solve
	iterations   int
	block        []float64 // the storage of the vectors

	system     kktsolve.System
	kkt        schur.Solver
	factored   bool // kkt has seen this H and A
	regularity regularity

	search
	pricing
	penalties
	refinement
	expand
	saved       checkpoint
	watchdog    watchdog
	falseStarts int // escapes from a saddle that went nowhere
}

// solve runs the method from the start that has been loaded.
func (e *method) solve(ctx context.Context) (nlp.Status, error) {
	e.begin()
	status, err := e.exchange(ctx)
	if status == nlp.Unsolved && err == nil {
		status, err = e.descend(ctx)
	}
	if status == needsFeasibility {
		return e.solveFromFeasible(ctx)
	}
	return status, err
}

// descend is the main loop, algorithm 10 of the thesis. It is the primal
// active-set method, applied to the objective plus the charges for relaxed rows:
// step towards the minimiser on the working set, hold any limit that blocks the
// way, and on arrival let the multipliers say what comes next.
func (e *method) descend(ctx context.Context) (nlp.Status, error) {
	for {
		if e.minimised() {
			if status, err := e.judge(); status != nlp.Unsolved || err != nil {
				return status, err
			}
			e.noteMinimiser()
		}
		if status := e.interrupted(ctx); status != nlp.Unsolved {
			return status, nil
		}
		if e.goingRound() {
			return nlp.Stalled, nil
		}
		step, err := e.nextStep()
		if err != nil {
			return nlp.Unsolved, err
		}
		if step.ray {
			return e.rayStatus(), nil
		}
		e.take(step)
	}
}

// judge acts on the first thing that keeps a minimiser on the working set from
// being the solution. It returns Unsolved if the method is to go on.
func (e *method) judge() (nlp.Status, error) {
	e.reduce()
	switch {
	case e.dropWrongMultipliers(): // the objective falls away from a held limit
	case e.needsRefinement(): // the step fell short of the minimiser
	case e.hasSlack(): // hard rows are violated
		return e.raisePenalties(), nil
	case e.removeShifts(): // degenerate steps have left x just off its limits
	default: // x is a first-order point
		return e.leaveSaddle()
	}
	return nlp.Unsolved, nil
}

// nextStep solves the KKT system for a direction, and finds how far to follow it.
// If the direction shows the working set to be mistaken, it corrects that and
// solves again. The share lets more rows go each time, since a solve for each
// of thousands would take too long.
func (e *method) nextStep() (step, error) {
	for share := 1.0; ; share /= 4 {
		if err := e.findDirection(); err != nil {
			return step{}, err
		}
		if e.inconsistent && e.releaseInconsistent(share) || e.recallDropped() {
			continue
		}
		s := e.lineSearch()
		switch {
		case !e.extend && e.runsAway(s.length):
			return e.followFlat(s)
		case s.length >= 1 || !e.releaseOverpriced(share):
			return s, nil
		}
	}
}

// interrupted returns the status of a solve that may not go on, or Unsolved.
func (e *method) interrupted(ctx context.Context) nlp.Status {
	if e.iterations >= e.settings.MaxIterations {
		return nlp.IterationLimit
	}
	if halt.Closed(e.system.Done) {
		return halt.Status(ctx)
	}
	return nlp.Unsolved
}
