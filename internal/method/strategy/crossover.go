package strategy

import (
	"cmp"
	"context"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/method/barrier"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/outer"
	"github.com/sqpkit/sqpkit/internal/method/sqp"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// crossoverLength is the number of iterations in which SQP finishes from a solution
	// of the barrier method, if it is going to.
	crossoverLength = 4
	// crossoverCost is about what that costs, in iterations of the barrier method: a new
	// analysis, and two QPs with pivoted factors.
	crossoverCost = 12
	// It may add crossoverShare to a solve, or anything to one whose iterations cost less than
	// smallWork, which is about a millisecond's.
	crossoverShare, smallWork = 0.1, 3e5
	// crossoverChanges bounds the iterations of each of its QPs.
	crossoverChanges = 100
)

// runBarrier makes a run of the barrier method, and lets SQP finish from where that ends.
func runBarrier(ctx context.Context, parts *outer.Parts, t turn, it *iterate.Iterate) (outer.End, error) {
	report, err := barrier.Run(ctx, parts, barrier.Plan{Budget: t.plan.Budget, Impatient: t.plan.Impatient, Warm: t.warm}, it)
	if err != nil {
		return report.End, err
	}
	plan := sqp.Plan{Acceptor: new(filter.Filter), Correction: t.plan.Correction, Budget: t.plan.Budget, Impatient: true}
	switch status := report.Status; {
	case report.Final:
		return crossover(ctx, parts, plan, &report, it)
	case (status == nlp.Stalled || status == nlp.Unsolved) && parts.Test.NearlyFeasible(it) && !parts.Origin.RunsAway(&it.Point):
		// It is usually near a degenerate solution, where the barrier has no interior left.
		parts.Observer.Switch(it.Index, "sqp", "filter")
		plan.Impatient = t.plan.Impatient
		return sqp.Run(ctx, parts, plan, it)
	}
	return report.End, nil
}

// affordable reports whether crossover costs little, in itself or beside the solve.
func affordable(report *barrier.Report) bool {
	return report.Work <= smallWork || crossoverCost <= crossoverShare*float64(report.Factorisations)
}

// crossover makes the barrier method's solution exact, and examines its curvature if that
// is still to do. If SQP does not finish soon, the interior answer stands.
func crossover(ctx context.Context, parts *outer.Parts, plan sqp.Plan, report *barrier.Report, it *iterate.Iterate) (outer.End, error) {
	examined := !it.HasSlope()
	if report.SecondOrder {
		plateau, err := sqp.OnPlateau(ctx, it, &parts.Mover)
		if err != nil && ctx.Err() == nil {
			return outer.Classify(ctx, err)
		}
		examined = !plateau
		report.SecondOrder = examined
	}
	if examined && (it.Exact || !affordable(report)) {
		return report.End, nil
	}
	if plan.Crossover = !it.Exact; examined {
		plan.Budget = it.Index + crossoverLength
	}
	// A quasi-Newton model proves nothing until SQP has tested it.
	verified := examined || parts.Hessian.Exact()
	if limit := parts.Subproblems.MaxIterations; verified {
		parts.Subproblems.MaxIterations = min(cmp.Or(limit, crossoverChanges), crossoverChanges)
		defer func() { parts.Subproblems.MaxIterations = limit }()
	}
	interior := parts.Arena.Clone(it)
	parts.Observer.Switch(it.Index, "sqp", "filter")
	end, err := sqp.Run(ctx, parts, plan, it)
	switch {
	case err != nil || end.Status == nlp.Canceled && ctx.Err() == nil:
	case end.Status == nlp.Optimal || end.Status == nlp.Unbounded || end.Final && report.Status != nlp.Optimal:
	case verified:
		parts.Return(it, &interior)
		return report.End, nil
	}
	return end, err
}
