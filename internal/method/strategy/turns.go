package strategy

import (
	"context"
	"errors"

	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/outer"
	"github.com/sqpkit/sqpkit/internal/method/sqp"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// A run has turnLength iterations, and one more for each variable. A verdict of
	// infeasibility is usually right, so after one the others have shortTurn, and
	// twice as many as it took.
	turnLength, shortTurn = 1000, 100
	// largeMatrixFree is the number of variables from which a second opinion on
	// infeasibility costs far more than the first, if the Jacobian has no entries.
	largeMatrixFree = 1000
	// lessViolation is the share of another run's violation that counts as less.
	lessViolation = 0.99
)

// turn is one run.
type turn struct {
	name string // of its globalisation
	plan sqp.Plan
	// barrier says that the barrier method runs, within the plan's limits.
	barrier bool
	warm    bool // it starts near a solution
	// onward stands for the best run so far, which goes on if it had only given way.
	onward bool
}

func (t turn) method() string {
	if t.barrier {
		return "barrier"
	}
	return "sqp"
}

// outcome is how a run ended, and where.
type outcome struct {
	turn
	end outer.End
	at  *iterate.Iterate
}

// run makes the turn's run from it.
func (t turn) run(ctx context.Context, parts *outer.Parts, it *iterate.Iterate) (outer.End, error) {
	if t.barrier {
		return runBarrier(ctx, parts, t, it)
	}
	return sqp.Run(ctx, parts, t.plan, it)
}

// turns lists the runs of a solve that starts at it.
func turns(parts *outer.Parts, r *Request, it *iterate.Iterate) []turn {
	filter := turn{name: "filter", plan: r.Plan}
	last := []turn{{name: "merit", plan: sqp.Plan{Acceptor: new(sqp.Merit)}}, {name: "trust"}}
	if r.Method == SQP || r.first == SQP && projects(parts, it) {
		return append([]turn{filter}, last...)
	}
	brief, onward := filter, filter
	brief.plan.Impatient, onward.onward = true, true
	interior := turn{name: "filter", plan: sqp.Plan{Impatient: true}, barrier: true, warm: r.first == Barrier && r.Guess.HasMultipliers()}
	if r.first == Barrier {
		return append([]turn{interior, brief, onward}, last...)
	}
	return append([]turn{brief, interior, onward}, last...)
}

// runInTurn makes the first run. If that stalls, crawls or ends locally infeasible,
// others start afresh: where a path ends depends on the method, and the spot where one
// is stuck is rarely a good start for the next.
func runInTurn(ctx context.Context, parts *outer.Parts, r *Request, it *iterate.Iterate) (outer.End, error) {
	length, list := turnLength+len(it.X), turns(parts, r, it)
	list[0].plan.Budget = length
	var origin iterate.Iterate
	parts.Bookmark(&origin, it)
	end, err := list[0].run(ctx, parts, it)
	if err != nil || !worthAnotherRun(parts, end, it) {
		return end, err
	}
	bestPoint := parts.Arena.Clone(it)
	best := outcome{list[0], end, &bestPoint}
	if end.Status == nlp.Infeasible {
		length = min(length, shortTurn+2*it.Index)
	}
	for _, next := range list[1:] {
		from := &origin
		if next.onward && best.end.Status != nlp.Unsolved {
			continue
		} else if next.onward {
			next, from = best.turn, best.at
			next.plan.Impatient = false
		}
		next.plan.Correction, next.plan.Budget = r.Plan.Correction, it.Index+length
		end, err := restart(ctx, parts, next, it, from)
		if errors.Is(err, sqp.ErrNoSoftRows) {
			break
		}
		latest := outcome{next, end, it}
		if err != nil || !worthAnotherRun(parts, end, it) {
			return conclude(parts, latest, best), err
		}
		if from == best.at || better(parts, latest, best) {
			best.turn, best.end = next, end
			best.at.CopyFrom(it)
		}
	}
	if best.end.Status == nlp.Unsolved { // it had only run out of turns
		best.plan.Budget, best.plan.Impatient = 0, false
		return restart(ctx, parts, best.turn, it, best.at)
	}
	parts.Return(it, best.at)
	return best.end, nil
}

// restart takes it back to an earlier iterate, and makes another run from there.
func restart(ctx context.Context, parts *outer.Parts, t turn, it, from *iterate.Iterate) (outer.End, error) {
	parts.Observer.Switch(it.Index, t.method(), t.name)
	if err := parts.Revisit(it, from); err != nil {
		return outer.Classify(ctx, err)
	}
	it.Step = iterate.Step{Kind: iterate.Start}
	parts.Hessian.Reset()
	if !parts.Observer.Iterate(it, nil) {
		return outer.End{Status: nlp.Canceled}, nil
	}
	return t.run(ctx, parts, it)
}

// worthAnotherRun reports whether another method might do better than a run that
// ended at it with the given status.
func worthAnotherRun(parts *outer.Parts, end outer.End, it *iterate.Iterate) bool {
	status := end.Status
	if status == nlp.Infeasible { // over linear constraints, a local verdict is global
		return parts.Problem.AnyNonlinear() && (len(it.X) < largeMatrixFree || !it.MatrixFree())
	}
	return status == nlp.Stalled || status == nlp.Acceptable && !end.Final || status == nlp.Unsolved
}

// conclude ends the turns after the last run. If a limit struck, it takes the iterate
// back to the best run's end, unless the last run has got further.
func conclude(parts *outer.Parts, last, best outcome) outer.End {
	status := last.end.Status
	if last.end.Final || status == nlp.Unbounded || status == nlp.Infeasible || better(parts, last, best) {
		return last.end
	}
	parts.Return(last.at, best.at)
	if (status == nlp.TimeLimit || status == nlp.IterationLimit) && best.end.Status != nlp.Unsolved {
		return best.end // a conclusion says more than the limit does
	}
	return last.end
}

// better reports whether a, which is in the present units, is a better answer than b.
// Nearly optimal comes first, then feasible, and so on.
func better(parts *outer.Parts, a, b outcome) bool {
	switch {
	case (a.end.Status == nlp.Acceptable) != (b.end.Status == nlp.Acceptable):
		return a.end.Status == nlp.Acceptable
	case parts.Test.NearlyFeasible(a.at) && parts.Test.NearlyFeasible(b.at):
		return a.at.Objective() < b.at.Objective()
	}
	other := parts.Arena.Clone(b.at)
	other.Convert(a.at.Units)
	return parts.Problem.EuclideanViolation(a.at.C) < lessViolation*parts.Problem.EuclideanViolation(other.C)
}
