package framework

import (
	"context"
	"fmt"

	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/step"
)

// Restorer leads towards feasibility when a method finds no acceptable step. It pays where the
// structure of a problem shows the way, as simulating a model from its controls does.
//
// It has the first turn in each restoration phase, of either method, and is called until the
// method can go on. Once it offers no point, or one that leaves more than 99% of the violation,
// the built-in restoration takes over for that phase. Only that finds a problem infeasible.
type Restorer interface {
	// Restore stores in dst, which holds at.X, a point with less violation, and reports
	// whether it has one. The solver moves it into the bounds. Restore may call the problem's
	// methods. An error ends the solve.
	Restore(ctx context.Context, dst []float64, at Sample) (found bool, err error)
}

// Corrector makes a second-order correction: it moves the end of a rejected step back towards
// the constraints, whose curvature has spoilt it. It replaces the corrections of both methods.
type Corrector interface {
	// Correct stores in dst, which holds trial.X, a point to judge in its place as the end of
	// the step that left from, and reports whether it has one. The solver moves it into the
	// bounds. Correct may call the problem's methods, except Hessian. An error ends the solve.
	Correct(ctx context.Context, dst []float64, from, trial Sample) (found bool, err error)
}

// Sample is a point with the rows' values there, in the problem's own units.
type Sample struct {
	X, C []float64

	_ struct{} // literals must name their fields, so that more can be added
}

func restorerProposals(r Restorer) step.Proposer {
	if r == nil {
		return nil
	}
	return func(ctx context.Context, dst []float64, it, _ *iterate.Point) (bool, error) {
		found, err := r.Restore(ctx, dst, Sample{X: it.X, C: it.C})
		if err != nil {
			return false, fmt.Errorf("restorer: %w", err)
		}
		return found, nil
	}
}

func correctorProposals(c Corrector) step.Proposer {
	if c == nil {
		return nil
	}
	return func(ctx context.Context, dst []float64, it, trial *iterate.Point) (bool, error) {
		found, err := c.Correct(ctx, dst, Sample{X: it.X, C: it.C}, Sample{X: trial.X, C: trial.C})
		if err != nil {
			return false, fmt.Errorf("corrector: %w", err)
		}
		return found, nil
	}
}
