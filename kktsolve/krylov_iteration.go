package kktsolve

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/krylov"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// krylovTarget is the relative residual that counts as working precision.
	krylovTarget = 1e-13
	// krylovClose is near enough to it to look no further.
	krylovClose = 1e-11
	// A solve that rounding error stops short of its target is accepted up to
	// the residual krylovRounded, and one that ran out of steps up to
	// krylovSlow.
	krylovRounded = 1e-3
	krylovSlow    = 1e-6

	// maxCycles bounds the restarts, and stepsPerUnknown one run of MINRES.
	maxCycles       = 50
	stepsPerUnknown = 10
	// The steps in which the residual of a large system must begin to fall.
	minresPatience = 100
	// A working set on which MINRES takes effortGrowth times the steps that it did
	// on the others, and over leastEffort, has rows that are all but dependent.
	effortGrowth, leastEffort = 10, 1000
)

// krylovIteration solves one system after another by restarted Krylov methods. It
// works on S·K·S, where the diagonal S equilibrates K. With a preconditioner, S
// only tames large Σ and D, which would otherwise drown the other equations.
type krylovIteration struct {
	k          *System
	size       int          // the number of unknowns in the system
	inverse    nlp.Operator // approximates K⁻¹, or is nil
	recurrence recurrence   // for the inverse
	scale      []float64    // S, which is zero outside the system; empty for none
	norms      krylov.RowNorms
	effort     int // the most steps of MINRES in one solve with this H and A

	product        Product
	gmres          krylov.GMRES
	minres         krylov.MINRES
	residual, u, x []float64 // the last two only without a preconditioner
}

func (it *krylovIteration) prepare(k *System, p Preconditioner) (err error) {
	n, m := k.Dims()
	it.k, it.size = k, count(k.Free)+count(k.Working)
	it.residual = vec.Resize(it.residual, n+m)
	switch it.inverse, err = precondition(p, k); {
	case err != nil:
	case it.inverse == nil:
		it.equilibrate()
	default:
		it.tameDiagonals()
	}
	return err
}

// solveTo gives up a preconditioner that falls short on a system small enough
// to do without, since the fault may lie with either.
func (it *krylovIteration) solveTo(dst, rhs []float64) error {
	it.minres.Steps = 0
	left, converged := it.restarted(dst, rhs)
	it.effort = max(it.effort, it.minres.Steps) // a second attempt gets further
	if it.inverse != nil && it.size <= krylov.MaxFullBasis && !(left.scaled <= max(krylovClose, it.k.Accuracy)) {
		it.inverse = nil
		it.equilibrate()
		left, converged = it.restarted(dst, rhs)
	}
	allowed := max(krylovSlow, it.k.Accuracy)
	if converged {
		allowed = max(allowed, krylovRounded)
	}
	switch {
	case max(left.plain, left.scaled) <= allowed, converged && left.scaled <= krylovClose:
		if it.k.Accuracy == 0 && it.size <= krylov.MaxFullBasis {
			it.correctRows(dst, rhs)
		}
		return nil
	case halt.Closed(it.k.Done):
		return ErrInterrupted
	}
	return ErrSingular
}

// correctRows corrects dst for the residual of the second block row alone. Nearly
// dependent rows make w huge, and the rounding error of Aᵀw in the first block
// then drowns that residual in any norm of the whole.
func (it *krylovIteration) correctRows(dst, rhs []float64) {
	n, needed := len(it.k.Free), false
	for i, working := range it.k.Working {
		allowed := krylovClose * math.Abs(rhs[n+i])
		if len(it.scale) > 0 {
			allowed *= it.scale[n+i]
		}
		needed = needed || working && math.Abs(it.residual[n+i]) > allowed
	}
	if needed {
		clear(it.residual[:n])
		it.cycle(dst, krylovSlow*krylov.Norm(it.residual))
	}
}

// restarted restarts from the true residual, which also refines the solution,
// until that is small enough or stops falling. It returns what is left of it,
// relative to rhs, and whether only rounding error stood in the way.
func (it *krylovIteration) restarted(dst, rhs []float64) (left residualNorms, converged bool) {
	clear(dst)
	copy(it.residual, rhs)
	start := it.scaleResidual()
	if start.plain == 0 {
		return residualNorms{}, true
	}
	// Accuracy is in the caller's units, which may hide rows that scaling shows.
	target := residualNorms{max(it.k.Accuracy, krylovTarget), krylovTarget}
	if it.k.Accuracy > 0 {
		target.scaled = krylovRounded
	}
	left = residualNorms{1, 1}
	for cycle := range maxCycles {
		excess := max(left.plain/target.plain, left.scaled/target.scaled)
		if excess <= 1 {
			return left, true
		}
		reduction := max(0.5/excess, krylovTarget/10)
		converged = it.cycle(dst, start.scaled*left.scaled*reduction)
		it.product.MulTo(it.residual, it.k, dst)
		for i, b := range rhs {
			it.residual[i] = b - it.residual[i]
		}
		previous, now := left, it.scaleResidual()
		left = residualNorms{now.plain / start.plain, now.scaled / start.scaled}
		if it.inverse != nil && it.recurrence.adapt(it, converged, left.scaled/previous.scaled) {
			continue
		}
		if progress := left.scaled < 0.7*previous.scaled; !progress && (cycle > 0 || !converged) {
			break
		}
	}
	return left, converged
}

// residualNorms are those of a vector before and after scaling by S.
type residualNorms struct{ plain, scaled float64 }

// scaleResidual applies S to the residual.
func (it *krylovIteration) scaleResidual() residualNorms {
	restrict(it.residual, it.k)
	plain := krylov.Norm(it.residual)
	if len(it.scale) == 0 {
		return residualNorms{plain, plain}
	}
	it.applyScale(it.residual)
	return residualNorms{plain, krylov.Norm(it.residual)}
}

// cycle corrects dst by one run of a Krylov method on the residual. It reports
// whether the run would have met its goal but for rounding error.
func (it *krylovIteration) cycle(dst []float64, residual float64) bool {
	goal := krylov.Goal{Residual: residual, Steps: it.size, Done: it.k.Done}
	if it.inverse != nil {
		return it.recurrence.run(it, dst, goal) <= residual
	}
	clear(it.x)
	var estimate float64
	if it.size <= krylov.MaxFullBasis {
		estimate = it.gmres.Solve(it.x, it.residual, it, nil, goal)
	} else {
		goal.Steps, goal.Patience = stepsPerUnknown*it.size, minresPatience
		if it.effort > 0 {
			goal.Steps = min(goal.Steps, max(leastEffort, effortGrowth*it.effort)-it.minres.Steps)
		}
		estimate = it.minres.Solve(it.x, it.residual, it, nil, goal)
	}
	// S·K·S has a norm of about one, so a huge x leaves that much rounding error.
	converged := estimate <= residual || estimate <= krylovTarget*krylov.Norm(it.x)
	it.applyScale(it.x)
	kernel.Axpy(dst, 1, it.x)
	return converged
}
