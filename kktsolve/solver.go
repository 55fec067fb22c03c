package kktsolve

import "errors"

var (
	// ErrSingular reports a system that is singular to working precision, or
	// that could not be solved to a useful accuracy.
	ErrSingular = errors.New("kktsolve: singular system")
	// ErrIndefinite reports a system that is not definite.
	ErrIndefinite = errors.New("kktsolve: negative curvature on the working set")
	// ErrInterrupted reports that [System.Done] was closed. The factors may be
	// lost, so the caller calls Factor before it solves again.
	ErrInterrupted = errors.New("kktsolve: interrupted")

	errNotFactored = errors.New("kktsolve: SolveTo needs a successful Factor first")
)

// Solver solves KKT systems. A caller calls Factor, then SolveTo any number of
// times, then Factor again with another system, of any size; a failed call
// does not spoil later ones. A Solver serves one goroutine at a time.
//
// [Updater], [Direct], [Describer] and [Cloner] are optional. The methods know a
// back end by nothing else, so a wrapper that has and forwards the same ones as
// the solver inside it gives the same results, to the bit.
type Solver interface {
	// Factor prepares to solve with k. It may keep k, which the caller leaves
	// as it is while it calls SolveTo, but for Accuracy and Done.
	//
	// It returns ErrSingular or ErrIndefinite if k is not definite. A back end
	// that cannot tell may return nil: callers also test the curvature along
	// each step.
	Factor(k *System) error

	// SolveTo stores (p, w) in dst for the right-hand side (r, s). Both have
	// length n+m and do not overlap. Entries of variables and rows that are not
	// in the system are ignored in rhs and set to zero in dst. An iterative
	// back end may return ErrSingular or ErrIndefinite here.
	SolveTo(dst, rhs []float64) error
}

// Updater is a [Solver] that follows working-set changes by itself. Without
// it, package schur borders the last factorisation.
type Updater interface {
	// Update is like Factor, for a system with the same H and A, values
	// included, as in the last call of Factor. It may answer
	// [errors.ErrUnsupported], and must then have changed nothing.
	Update(k *System) error
}

// Direct is a [Solver] whose SolveTo refines the result of a pass through
// stored factors. Callers that refine by themselves use the bare pass.
type Direct interface {
	// ApplyTo is SolveTo without refinement.
	ApplyTo(dst, rhs []float64)
	// Work estimates the arithmetic in the last Factor and in one ApplyTo, in
	// a common unit: about one sparse multiply-add.
	Work() (factor, apply float64)
}
