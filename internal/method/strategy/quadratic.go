package strategy

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/method/deep"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/outer"
	"github.com/sqpkit/sqpkit/internal/method/start"
	"github.com/sqpkit/sqpkit/internal/method/subproblem"
	"github.com/sqpkit/sqpkit/internal/method/termination"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// solveQP hands the whole problem to the QP solver, and makes it the answer. The
// status is Unsolved if rounding has left that short of the problem's own test, for
// the SQP loop to finish. A problem without a Hessian gives [errNoHessian].
func solveQP(ctx context.Context, parts *outer.Parts, guess start.Guess, it *iterate.Iterate) (outer.End, error) {
	q := parts.Subproblems.Step()
	if err := buildAtOrigin(q, parts, guess, it); errors.Is(err, errors.ErrUnsupported) {
		return outer.End{}, errNoHessian
	} else if err != nil {
		return outer.End{}, err
	}
	if err := q.Run(ctx); errors.Is(err, qp.ErrNonconvex) {
		return outer.End{}, fmt.Errorf("the chosen QP method cannot solve this problem: %w", err)
	} else if err != nil && !errors.Is(err, halt.ErrInterrupted) {
		return outer.End{}, err
	}
	if err := adopt(it, q, parts); err != nil {
		return outer.End{}, err
	}
	it.Index, it.Step = 1, iterate.Step{Kind: iterate.Newton, Length: 1}
	status := q.Solution.Status
	if status == nlp.Optimal && it.Promised.Max() <= parts.Test.Tolerance {
		parts.Observer.Iterate(it, nil) // nothing follows, so the incumbent needs no copy
		return outer.End{Status: status, SecondOrder: true}, nil
	}
	switch proceed := parts.Arrive(it, nil, nil); {
	case status != nlp.Optimal && status != nlp.Acceptable && status != nlp.Stalled:
		end := outer.End{Status: status, Certificate: q.Solution.Certificate, Ray: q.Solution.Ray}
		if len(end.Certificate) == len(it.C) {
			floats.Div(end.Certificate, it.Units.C)
		}
		if len(end.Ray) == len(it.X) {
			floats.Mul(end.Ray, it.Units.X)
		}
		return end, nil
	case !proceed:
		return outer.End{Status: nlp.Canceled}, nil
	}
	parts.Scaler.Choose(it)
	parts.Origin = termination.NewOrigin(&it.Point)
	parts.Test.Residuals(it)
	return outer.End{}, nil
}

var errNoHessian = errors.New("the quadratic program has no Hessian")

// buildAtOrigin reads the QP's data from the problem's values at x = 0, where it
// is, so that the step from there is the solution itself. It leaves it at the guess.
func buildAtOrigin(q *subproblem.QP, parts *outer.Parts, guess start.Guess, it *iterate.Iterate) error {
	if err := parts.Problem.Evaluate(&it.Point); err != nil {
		return err
	}
	h, err := parts.Problem.Hessian(it.X, 1, it.Y)
	if err != nil {
		return err
	}
	q.Build(it, h, slices.Clone(it.Gradient))
	guess.Load(it, parts.Problem)
	q.Start = qp.Point{X: it.X, Working: it.Working}
	if warm := guess.Warm; warm != nil && len(warm.Y)+len(warm.Z) > 0 {
		q.Start.Y, q.Start.Z = it.Y, it.Z
	}
	q.Settings.Convex, q.Settings.WellScaled, q.Settings.Tolerance = false, false, parts.Test.Tolerance
	return nil
}

// adopt makes the QP's solution the iterate, and measures it on the problem. A
// solver that has no point to show leaves the start in place.
func adopt(it *iterate.Iterate, q *subproblem.QP, parts *outer.Parts) error {
	if solution := &q.Solution; q.HasPoint() {
		for j, x := range solution.X {
			it.X[j] = parts.Problem.Project(j, x)
		}
		copy(it.Y, solution.Y)
		copy(it.Z, solution.Z)
		deep.CopyWorking(&it.Working, solution.Working)
		it.Exact = solution.Exact
	}
	if err := parts.Problem.Evaluate(&it.Point); err != nil {
		return err
	}
	it.MulTrans(it.JTY, it.Y)
	parts.Test.Residuals(it)
	return nil
}
