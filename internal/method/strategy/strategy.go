// Package strategy takes a solve from the user's guess to its end: it makes the
// first iterate, and chooses the methods that run, and in which order.
package strategy

import (
	"context"
	"errors"

	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/outer"
	"github.com/sqpkit/sqpkit/internal/method/sqp"
	"github.com/sqpkit/sqpkit/internal/method/start"
	"github.com/sqpkit/sqpkit/internal/method/termination"
	"github.com/sqpkit/sqpkit/nlp"
)

// Request is what the user has asked for.
type Request struct {
	Guess  start.Guess
	Method Method
	// Quadratic says that the problem is a QP, with its own Hessian in use.
	Quadratic bool
	// Plan is the first run of SQP. With InTurn others follow if it fails, and its
	// Acceptor is a filter.
	Plan   sqp.Plan
	Name   string // of its globalisation
	InTurn bool

	first Method // the method that begins, once the start is known
}

// Solve makes it, which holds zeros, the answer to the request.
func Solve(ctx context.Context, parts *outer.Parts, r *Request, it *iterate.Iterate) (outer.End, error) {
	end, err := begin(ctx, parts, r, it)
	switch {
	case err != nil:
		return outer.Classify(ctx, err)
	case end.Status != nlp.Unsolved:
		return end, nil
	case r.Method == Barrier:
		end, err = runBarrier(ctx, parts, turn{plan: r.Plan, barrier: true, warm: r.Guess.HasMultipliers()}, it)
	case r.InTurn:
		end, err = runInTurn(ctx, parts, r, it)
	default:
		end, err = sqp.Run(ctx, parts, r.Plan, it)
	}
	if err == nil && r.InTurn && end.Final && outer.Beats(parts.Problem, parts.Incumbent.Lead(), it) {
		end, err = followLead(ctx, parts, r, end, it)
	}
	if err == nil && outdone(parts, end.Status, it) {
		end, err = resume(ctx, parts, r, end, it)
	}
	return end, err
}

// begin makes and observes the first iterate, which for a QP is usually the last.
func begin(ctx context.Context, parts *outer.Parts, r *Request, it *iterate.Iterate) (outer.End, error) {
	parts.Scaler.Impose(it)
	if r.Quadratic {
		if end, err := solveQP(ctx, parts, r.Guess, it); !errors.Is(err, errNoHessian) {
			return end, err
		}
	}
	r.Guess.Load(it, parts.Problem)
	if err := start.Evaluate(ctx, &it.Point, parts.Problem); err != nil {
		return outer.End{}, err
	}
	it.MulTrans(it.JTY, it.Y)
	parts.Scaler.Choose(it)
	parts.Origin = termination.NewOrigin(&it.Point)
	parts.Hessian.Reset()
	// Second derivatives may yet prove absent, so a named model starts the same way.
	if r.first = firstMethod(parts, r, it); r.Guess.HasMultipliers() || r.first == Barrier {
		parts.Test.Measure(it)
	} else if err := parts.Multipliers.LeastSquares(ctx, it); err != nil {
		return outer.End{}, err
	}
	if !parts.Arrive(it, nil, nil) {
		return outer.End{Status: nlp.Canceled}, nil
	}
	return outer.End{}, nil
}
