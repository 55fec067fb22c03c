package elastic

import (
	"context"

	"github.com/sqpkit/sqpkit/nlp"
)

// method owns the parts of a solve, which outlive it as workspace, and calls them
// in order. No part knows of it: each gets what it needs as arguments.
type method struct {
	it  iterate
	tol tolerances
	dir direction

	kkt        kktSystem
	search     lineSearch
	expand     expand
	pricing    pricing
	refinement refinement
	penalties  penalties
	exchange   blockExchange
	projection projectedSearch
	saddle     saddleEscape
	cycles     cyclingDetector
	proofs     certificates
	progress   progress

	blocks blockRule
	zeros  []float64 // the gradient of a feasibility problem
}

// solve runs the method from the start that begin has prepared.
func (e *method) solve(ctx context.Context) (nlp.Status, error) {
	status, err := e.open(ctx)
	if status == nlp.Unsolved && err == nil {
		status, err = e.descend(ctx)
	}
	if status == needsFeasibility {
		return e.solveFromFeasible(ctx)
	}
	return status, err
}

// descend is the main loop, algorithm 10 of [Rose]. It is the primal active-set
// method, applied to the objective plus the penalties of the relaxed rows: step
// towards the minimiser on the working set, activate any bound that blocks the
// way, and on arrival let the multipliers say what comes next.
func (e *method) descend(ctx context.Context) (nlp.Status, error) {
	it := &e.it
	for {
		if it.minimised() {
			status, err := e.judge()
			if status != nlp.Unsolved || err != nil {
				return status, err
			}
			e.cycles.noteMinimiser(it.merit())
		}
		if status := e.progress.interrupted(ctx); status != nlp.Unsolved {
			return status, nil
		}
		e.cycles.noteWorkingSet(it.side, it.relaxed, e.progress.iterations)
		if e.cycles.cycling(it.n, it.m) {
			return nlp.Stalled, nil
		}
		step, err := e.nextStep()
		if err != nil {
			return nlp.Unsolved, err
		}
		if step.ending == ray {
			return e.stopAtRay(), nil
		}
		e.take(step)
	}
}

// judge acts on the first thing that keeps a minimiser on the working set from
// being the solution. It returns Unsolved if the method is to go on.
func (e *method) judge() (nlp.Status, error) {
	it, tol := &e.it, &e.tol
	it.reduce()
	switch {
	case e.pricing.dropWrongMultipliers(it, tol, e.blocks): // the objective falls away from an active bound
	case e.refinement.planStep(it, tol, &e.kkt.reg, e.dir.kind): // the step fell short of the minimiser
	case it.hasSlack(): // hard rows are violated
		return e.raisePenalties(), nil
	case e.expand.removeShifts(it, tol): // degenerate steps have left x just off its bounds
	default: // x is a first-order point
		return e.leaveSaddle()
	}
	return nlp.Unsolved, nil
}

// nextStep solves the KKT system for a direction, and finds how far to follow it.
// If the direction shows the working set to be wrong, it corrects that and solves
// again.
func (e *method) nextStep() (step, error) {
	it, tol, d := &e.it, &e.tol, &e.dir
	for share := 1.0; ; share /= shareDecay {
		req := request{shifted: e.expand.shifted(), blocked: e.pricing.blocked > 0, cg: e.refinement.takePlan()}
		if err := e.kkt.findDirection(d, it, tol, req); err != nil {
			return step{}, err
		}
		if d.inconsistent {
			released, again := releaseInconsistent(it, tol, d, share)
			e.cycles.noteReleases(released)
			if again {
				continue
			}
		}
		if e.pricing.recallDropped(it, tol, d) {
			continue
		}
		s := e.lineSearch()
		switch {
		case !d.extended() && d.runsAway(it, tol, s.length):
			return e.followFlat(s)
		case s.length >= 1 || !d.pulling:
			return s, nil
		}
		released, again := releaseAbovePenalty(it, tol, d, share)
		e.cycles.noteReleases(released)
		if !again {
			return s, nil
		}
	}
}

func (e *method) lineSearch() step {
	return e.search.run(&e.it, &e.tol, &e.dir, e.expand.share(), &e.proofs.verifier)
}

// followFlat replaces a step that runs away by one along its flat part, if it can.
func (e *method) followFlat(original step) (step, error) {
	replaced, err := e.kkt.isolateFlat(&e.dir, &e.it)
	if !replaced {
		return original, err
	}
	return e.lineSearch(), nil
}

// take takes the step s, or in its place one that fixes many variables at once.
func (e *method) take(s step) {
	it, tol, d := &e.it, &e.tol, &e.dir
	e.refinement.noteStep(s)
	e.pricing.confirmDropped()
	length, projected := e.projection.run(it, tol, d, s, e.blocks)
	if projected {
		e.count("projected", length)
		return
	}
	// Fixing many may make the working set dependent, so it is done only at the
	// start, before any constraint has been dropped.
	if !e.pricing.priced && blockedByMany(it, d, s, e.blocks) {
		fixOutward(it, d)
		e.count("fix", 0)
		return
	}

	refining := it.minimised() && !d.extended()
	s.apply(it, tol, d)
	if !refining || !it.minimised() {
		e.count("single", s.length)
	}
	e.pricing.noteStep(s.blocked(), !it.minimised() || d.extended())
	if s.degenerate() {
		e.expand.noteDegenerate(it, tol)
	}
}

// raisePenalties acts on a minimiser of the relaxed problem that violates hard
// rows. It returns Unsolved if the method is to go on.
func (e *method) raisePenalties() nlp.Status {
	it, tol := &e.it, &e.tol
	violation := it.hardViolation()
	if violation > tolerable*tol.target && e.proofs.buildFromMultipliers(&it.problem, it.mult[it.n:], e.penalties.lastY, tol.target) {
		return nlp.Infeasible
	}
	e.cycles.reset()
	if !e.penalties.raise(it, tol, violation) {
		return needsFeasibility
	}
	return nlp.Unsolved
}

// leaveSaddle follows a direction of negative curvature from a first-order point.
// It returns Optimal if there is none, and Unsolved if the method is to go on.
func (e *method) leaveSaddle() (nlp.Status, error) {
	found, err := e.saddle.findDirection(&e.dir, &e.it, &e.tol, &e.kkt, &e.pricing)
	if !found {
		return nlp.Optimal, err
	}
	s := e.lineSearch()
	if s.ending == ray {
		return e.stopAtRay(), nil
	}
	e.saddle.noteStep(s.length, &e.tol)
	e.take(s)
	return nlp.Unsolved, nil
}

// stopAtRay keeps a direction along which the penalised objective is unbounded
// below. It proves nothing until there is a feasible point to start from.
func (e *method) stopAtRay() nlp.Status {
	it := &e.it
	e.proofs.keepRay(e.dir.rate[:it.n])
	it.snapToBounds()
	if it.hasSlack() || it.hardViolation() > e.tol.target/2 {
		return needsFeasibility
	}
	return nlp.Unbounded
}

// count records an iteration, whose step is of the given kind and length.
func (e *method) count(kind string, length float64) {
	e.progress.count(&e.it, kind, length, e.kkt.reg.shift(&e.tol))
}
