// Package halt has the rules by which the methods stop short of a solution.
package halt

import (
	"context"
	"errors"

	"github.com/sqpkit/sqpkit/nlp"
)

// Acceptable is the multiple of the tolerance within which a QP's point that
// cannot be improved is [nlp.Acceptable], and beyond which it is [nlp.Stalled].
const Acceptable = 1e3

// Grade returns the status of a point that cannot be improved, from its largest
// residual: Optimal within tol, Acceptable within factor·tol, and else Stalled.
func Grade(residual, tol, factor float64) nlp.Status {
	switch {
	case residual <= tol:
		return nlp.Optimal
	case residual <= factor*tol:
		return nlp.Acceptable
	}
	return nlp.Stalled
}

// Status returns TimeLimit or Canceled once ctx has ended, and Unsolved before.
func Status(ctx context.Context) nlp.Status {
	switch err := ctx.Err(); {
	case err == nil:
		return nlp.Unsolved
	case errors.Is(err, context.DeadlineExceeded):
		return nlp.TimeLimit
	default:
		return nlp.Canceled
	}
}

// ErrInterrupted unwinds a step once the context has ended.
var ErrInterrupted = errors.New("the context has ended")

// Interrupted returns [ErrInterrupted] once ctx has ended, and nil before.
func Interrupted(ctx context.Context) error {
	if ctx.Err() != nil {
		return ErrInterrupted
	}
	return nil
}

// Closed reports, without waiting, whether done is closed. Nil never is.
func Closed(done <-chan struct{}) bool {
	select {
	case <-done:
		return true
	default:
		return false
	}
}
