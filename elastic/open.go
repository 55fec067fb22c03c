package elastic

import (
	"context"

	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// load checks p and takes its data. With resume, H and A are the last problem's,
// and the iterate and the factors are kept.
func (e *method) load(p *qp.Problem, resume bool) error {
	bounds, err := e.proofs.verifier.Reset(p)
	if err != nil {
		return err
	}
	it := &e.it
	it.data = *p
	it.n, it.m = p.Dims()
	it.lower = append(append(it.lower[:0], bounds.XLower...), bounds.CLower...)
	it.upper = append(append(it.upper[:0], bounds.XUpper...), bounds.CUpper...)
	if !resume {
		it.measureOperators()
		it.reset()
		e.dir.resize(it.n, it.m)
		e.kkt.reset(&it.problem)
	}
	return nil
}

// begin is algorithm 9 of [Rose]: it makes the point and the working set fit the
// bounds, and chooses the penalties. It also clears what the last solve left.
func (e *method) begin(tolerance float64, activateViolated bool) {
	fitToBounds(&e.it)
	e.tol = newTolerances(&e.it, tolerance)
	e.expand, e.refinement.planned, e.saddle.falseStarts, e.proofs.ray = expand{}, false, 0, e.proofs.ray[:0]
	e.pricing.reset()
	e.cycles.reset()
	e.penalties.reset(&e.it, &e.tol)
	placeRows(&e.it, &e.tol, activateViolated)
}

// open takes the full step to the minimiser on the first working set, which is the
// solution if that set is right. Unless the rows of that set contradict each other,
// it returns Unsolved, at a point that is feasible for the relaxed problem.
func (e *method) open(ctx context.Context) (nlp.Status, error) {
	it, tol, d := &e.it, &e.tol, &e.dir
	if status := e.progress.interrupted(ctx); status != nlp.Unsolved {
		return status, nil
	}
	it.reduce()
	solved := startsSolved(it, *tol)
	e.exchange.fallback.save(it)
	if err := e.kkt.findDirection(d, it, tol, request{}); err != nil {
		return nlp.Unsolved, err
	}
	if d.inconsistent && e.proofs.buildFromShortfall(&it.problem, d.shortfall, tol.target) && d.unblocked(it) {
		clear(d.dy) // x goes to the least-squares solution of the rows, and y stays
		d.move(it, tol, 1)
		it.evaluate()
		e.count("exchange", 1)
		return nlp.Infeasible, nil
	}
	if endsAtMinimiser(d, it, tol, &e.kkt.reg) && e.tryFullSteps(ctx, solved) {
		return nlp.Unsolved, nil
	}
	e.exchange.fallback.restore(it, tol)
	if solved {
		it.settled, tol.leniency = 1, startLeniency
	}
	relaxViolated(it, tol)
	return nlp.Unsolved, nil
}

// tryFullSteps takes the full step, and block exchanges if it ends with many
// infeasibilities. It reports whether the main loop can go on from there. A solved
// start is given up only for a point without infeasibilities.
func (e *method) tryFullSteps(ctx context.Context, solved bool) bool {
	it, tol, d := &e.it, &e.tol, &e.dir
	primal, dual := takeFullStep(it, tol, d)
	e.penalties.coverMultipliers(it)
	switch count := primal + dual; {
	case count == 0:
	case solved:
		return false
	case e.blocks.many(count) || it.costly(): // no factors would make single changes cheap
		return e.exchange.run(ctx, it, tol, &e.kkt, d, &e.progress, count)
	case primal > 0:
		return false
	}
	e.count("exchange", 1)
	return true
}
