package elastic

import (
	"context"
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// patience is the number of exchanges in a row that may fail to lower the count
// of mistakes.
const patience = 3

// exchange opens the solve with a leap to the minimiser on the first working set,
// which is the solution if that set is right. If many constraints prove mistaken
// there, it goes on to exchangeBlocks. Unless the rows refute each other, it
// returns Unsolved, at a point that is feasible for the relaxed problem.
func (e *method) exchange(ctx context.Context) (nlp.Status, error) {
	if status := e.interrupted(ctx); status != nlp.Unsolved {
		return status, nil
	}
	solved := e.startsSolved()
	e.save()
	if err := e.findDirection(); err != nil {
		return nlp.Unsolved, err
	}
	if e.inconsistent && e.refutes() {
		return nlp.Infeasible, nil
	}
	if e.leapStands(ctx, solved) {
		return nlp.Unsolved, nil
	}
	e.restore()
	if solved {
		e.settled, e.leniency = 1, startLeniency
	}
	e.relaxViolated()
	return nlp.Unsolved, nil
}

// leapStands leaps, and reports whether that has led to a minimiser from which the
// main loop can go on. A solved start is given up only for one without mistakes.
func (e *method) leapStands(ctx context.Context, solved bool) bool {
	violated, wrong, ok := e.leap()
	if !ok {
		return false
	}
	e.coverMultipliers()
	switch mistakes := violated + wrong; {
	case mistakes == 0:
	case solved:
		return false
	case e.many(mistakes) || e.costly(): // no factors would make single changes cheap
		return e.exchangeBlocks(ctx, mistakes)
	case violated > 0:
		return false
	}
	e.count("exchange", 1)
	return true
}

// leap takes the whole direction, whatever limits it passes, and counts the
// mistakes at its end. It stays, and is not ok, if that end is no minimiser.
func (e *method) leap() (violated, wrong int, ok bool) {
	if e.inconsistent || e.convexified() || e.runsAway(1) {
		return 0, 0, false
	}
	e.move(1)
	e.evaluate()
	e.reduce()
	e.settled = 1
	violated, wrong = e.countMistakes(e.dualTolerance())
	return violated, wrong, true
}

// exchangeBlocks is the primal-dual active-set method: it corrects all the
// mistakes at once and leaps again, for as long as their number falls. It reports
// whether none is left. If some are, the checkpoint has the best working set,
// provided that it halved them.
func (e *method) exchangeBlocks(ctx context.Context, first int) bool {
	regularity := e.regularity
	for mistakes, fewest, failures := first, first, 0; failures <= patience; {
		e.count("exchange", 1)
		if mistakes == 0 {
			return true
		}
		e.correctMistakes()
		if failures == 0 && fewest <= first/2 {
			e.save()
		}
		// The main loop meets any error that matters again.
		if e.interrupted(ctx) != nlp.Unsolved || e.findDirection() != nil {
			break
		}
		violated, wrong, ok := e.leap()
		if !ok {
			break
		}
		if mistakes, failures = violated+wrong, failures+1; mistakes < fewest {
			fewest, failures = mistakes, 0
		}
	}
	e.regularity = regularity // the main loop can do without what discarded sets needed
	return false
}

// misplaced returns the limit that constraint k has passed without being held
// there or paying for it, or Free.
func (e *method) misplaced(k int) qp.Side {
	if e.side[k] == qp.Free {
		return e.violatedSide(k, 0.5)
	}
	if e.relaxed[k] && !e.quadratic(k) && float64(e.side[k])*e.residual(k) > e.tolerance(k, e.side[k])/2 {
		return e.side[k]
	}
	return qp.Free
}

func (e *method) countMistakes(threshold float64) (violated, wrong int) {
	for k := range e.side {
		if e.misplaced(k) != qp.Free {
			violated++
		} else if math.Abs(e.excess(k)) > threshold {
			wrong++
		}
	}
	return violated, wrong
}

func (e *method) correctMistakes() {
	threshold := e.dualTolerance()
	for k := range e.side {
		if side := e.misplaced(k); side != qp.Free {
			e.hold(k, side)
		} else if math.Abs(e.excess(k)) > threshold {
			e.releaseByMultiplier(k)
		}
	}
	e.snapToBounds()
	e.length = kernel.MaxAbs(e.value[:e.n])
}
