package strategy

import (
	"context"
	"errors"

	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/outer"
	"github.com/sqpkit/sqpkit/internal/method/sqp"
	"github.com/sqpkit/sqpkit/nlp"
)

// followLead goes back from the solution it to a nearly feasible iterate that was much better,
// and tries the trust region from there. A filter may have left that for a sliver of objective,
// at the price of a violation whose only cure was to give up all that it had gained. The
// solution stands unless a better one is found within a short turn.
func followLead(ctx context.Context, parts *outer.Parts, r *Request, end outer.End, it *iterate.Iterate) (outer.End, error) {
	solution := parts.Arena.Clone(it)
	trust := turn{name: "trust", plan: sqp.Plan{Correction: r.Plan.Correction, Budget: shortTurn + 2*it.Index}}
	other, err := restart(ctx, parts, trust, it, parts.Incumbent.Lead())
	switch {
	case errors.Is(err, sqp.ErrNoSoftRows):
	case err != nil, other.Status == nlp.Unbounded, other.Final && it.Objective() < solution.Objective():
		return other, err
	}
	parts.Return(it, &solution)
	return end, nil
}

// outdone reports whether an earlier feasible iterate refutes the end of a solve at it.
func outdone(parts *outer.Parts, status nlp.Status, it *iterate.Iterate) bool {
	switch status {
	case nlp.Unbounded, nlp.Canceled:
		return false
	case nlp.Infeasible, nlp.Stalled:
		return parts.Incumbent.Best() != nil && (!parts.Test.NearlyFeasible(it) || outer.Beats(parts.Problem, parts.Incumbent.Best(), it))
	}
	return parts.Test.NearlyFeasible(it) && outer.Beats(parts.Problem, parts.Incumbent.Best(), it)
}

// resume goes on from the incumbent, and ends there unless that leads to something as
// good. A filter may trade the objective for feasibility again, so Auto turns to the trust
// region, whose merit function only falls.
func resume(ctx context.Context, parts *outer.Parts, r *Request, end outer.End, it *iterate.Iterate) (outer.End, error) {
	if end.Status != nlp.TimeLimit && end.Status != nlp.IterationLimit {
		again := turn{name: r.Name, plan: r.Plan}
		if r.InTurn && parts.Problem.AnyNonlinear() {
			again = turn{name: "trust", plan: sqp.Plan{Correction: r.Plan.Correction}}
		}
		var err error
		end, err = restart(ctx, parts, again, it, parts.Incumbent.Best())
		if !errors.Is(err, sqp.ErrNoSoftRows) && (err != nil || !outdone(parts, end.Status, it)) {
			return end, err
		}
	}
	if err := parts.Revisit(it, parts.Incumbent.Best()); err != nil {
		return outer.Classify(ctx, err)
	}
	if end.Status == nlp.TimeLimit || end.Status == nlp.IterationLimit {
		return outer.End{Status: end.Status}, nil
	}
	return outer.End{Status: nlp.Stalled, Reason: outer.Outdone}, nil
}
