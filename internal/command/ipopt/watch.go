package ipopt

import (
	"cmp"
	"math"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// The defaults of [Acceptable], once any part of it is given. They are Ipopt's, but that the
// tolerance keeps its ratio to that of an optimal point.
const (
	acceptableFactor     = 100
	acceptableIterations = 15
	acceptableAbsolute   = 1e-2
)

// resolved fills in the defaults.
func (a Acceptable) resolved(tolerance float64) Acceptable {
	iterations := acceptableIterations
	a.Iterations = cmp.Or(a.Iterations, &iterations)
	a.Tolerance, a.Change = cmp.Or(a.Tolerance, acceptableFactor*tolerance), cmp.Or(a.Change, math.Inf(1))
	a.Absolute.Primal = cmp.Or(a.Absolute.Primal, acceptableAbsolute)
	a.Absolute.Complementarity = cmp.Or(a.Absolute.Complementarity, acceptableAbsolute)
	return a
}

// admits reports whether a point of p, with the given relative residuals, is acceptable.
func (a *Acceptable) admits(p *Problem, relative nlp.Residuals, x, y, z []float64) bool {
	return relative.Max() <= a.Tolerance && worst(p.absolute(x, y, z), a.Absolute).ratio <= 1
}

// watcher ends a solve at an iterate that diverges, or after enough that are acceptable.
type watcher struct {
	divergence, tolerance float64
	acceptable            Acceptable
	// spare is a copy of the problem, since the solver holds on to what its own returns. It is
	// nil if acceptable iterates are not counted.
	spare *Problem

	run       int // of acceptable iterates
	objective float64

	status nlp.Status // why it ended the solve, if it did
	reason string
}

func (w *watcher) proceed(it *framework.Iteration) bool {
	if w.divergence > 0 && vec.NormInf(it.X) > w.divergence {
		w.status, w.reason = nlp.Unbounded, "a variable is beyond diverging_iterates_tol"
		return false
	}
	if w.spare == nil {
		return true
	}
	change := math.Abs(it.Objective-w.objective) / max(1, math.Abs(it.Objective))
	w.objective = it.Objective
	if w.run++; change > w.acceptable.Change || !w.acceptable.admits(w.spare, it.Residuals, it.X, it.Y, it.Z) {
		w.run = 0
	}
	// An iterate that may prove optimal is left to the solver, once.
	if need := *w.acceptable.Iterations; w.run < need || w.run == need && it.Residuals.Max() <= w.tolerance {
		return true
	}
	w.status, w.reason = nlp.Acceptable, "acceptable_iter iterates in a row were within acceptable_tol"
	return false
}
