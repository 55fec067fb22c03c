// Package strategy takes a solve from the user's guess to its end: it makes the
// first iterate, and chooses the methods that run, and in which order.
package strategy

import (
	"context"
	"errors"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/outer"
	"github.com/sqpkit/sqpkit/internal/method/sqp"
	"github.com/sqpkit/sqpkit/internal/method/start"
	"github.com/sqpkit/sqpkit/nlp"
)

// Request is what the user has asked for.
type Request struct {
	Guess start.Guess
	// Quadratic says that the problem is a QP, with its own Hessian in use.
	Quadratic bool
	// Plan is the first run. With InTurn others follow if it fails, and its
	// Acceptor is a filter.
	Plan   sqp.Plan
	InTurn bool
}

// Solve makes it, which holds zeros, the answer to the request.
func Solve(ctx context.Context, parts *outer.Parts, r *Request, it *iterate.Iterate) (outer.End, error) {
	end, err := begin(ctx, parts, r, it)
	switch {
	case err != nil:
		end.Status, err = halt.Classify(ctx, err)
		return end, err
	case end.Status != nlp.Unsolved:
		return end, nil
	case r.InTurn:
		return runInTurn(ctx, parts, r.Plan, it)
	}
	return sqp.Run(ctx, parts, r.Plan, it)
}

// begin makes and observes the first iterate, which for a QP is usually the last.
func begin(ctx context.Context, parts *outer.Parts, r *Request, it *iterate.Iterate) (outer.End, error) {
	if r.Quadratic {
		if end, err := solveQP(ctx, parts, r.Guess, it); !errors.Is(err, errNoHessian) {
			return end, err
		}
	}
	r.Guess.Load(it, parts.Problem)
	if err := start.Evaluate(&it.Point, parts.Problem); err != nil {
		return outer.End{}, err
	}
	parts.Scale.Choose(&parts.Arena, &it.Point)
	if vec.FirstNonFinite(parts.Scale.Rows) >= 0 { // a Jacobian with no entries to check
		return outer.End{}, nlp.ErrUndefined
	}
	parts.Hessian.Reset()
	// Second derivatives may yet prove absent, so a named model starts the same way.
	if r.Guess.HasMultipliers() {
		parts.Test.Measure(it)
	} else if err := parts.Multipliers.LeastSquares(ctx, it); err != nil {
		return outer.End{}, err
	}
	if !parts.Observer.Iterate(it, nil) {
		return outer.End{Status: nlp.Canceled}, nil
	}
	return outer.End{}, nil
}
