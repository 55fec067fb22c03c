package elastic

import (
	"context"
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// needsFeasibility is the main loop's status when no penalty will do.
	needsFeasibility = nlp.Status(math.MaxUint8)
	// weightless takes the soft rows out of a feasibility problem. It is not zero,
	// since 1/ρ must be finite.
	weightless = 1e-30
)

// solveFromFeasible takes over when no penalty is large enough, or a ray starts
// at an infeasible point. It finds a feasible one, and goes on from there.
func (e *method) solveFromFeasible(ctx context.Context) (nlp.Status, error) {
	status, err := e.findFeasible(ctx)
	if status == nlp.Optimal {
		e.it.snapToBounds()
		if e.proofs.provesUnbounded(&e.it, e.tol.target) {
			return nlp.Unbounded, nil
		}
		status, err = e.descend(ctx)
	}
	if status == needsFeasibility {
		status = nlp.Stalled
	}
	return status, err
}

// findFeasible runs the method with no objective, which is the limit of ever
// larger penalties. It returns Optimal at a feasible point.
func (e *method) findFeasible(ctx context.Context) (nlp.Status, error) {
	it, tol := &e.it, &e.tol
	data, norm, scale := it.data, it.hessianNorm, tol.hessianScale
	e.zeros = vec.Zeros(e.zeros, it.n)
	it.data.H, it.data.Diagonal, it.data.G, it.hessianNorm, tol.hessianScale = nil, nil, e.zeros, 0, 1
	if tol.xNorm > farAway*max(1, tol.startNorm) {
		clear(it.value) // rounding would hide the violations out there
		it.snapToBounds()
		tol.xNorm, tol.reach = 0, 1
	}
	e.changeObjective(weightless)
	status, err := e.descend(ctx)
	it.data, it.hessianNorm, tol.hessianScale = data, norm, scale
	if status == nlp.Optimal {
		e.changeObjective(1)
	} else {
		e.kkt.factored = false
		it.evaluate()
	}
	return status, err
}

// changeObjective restarts the method at the same point, with the soft rows'
// penalties multiplied by a weight.
func (e *method) changeObjective(weight float64) {
	it, tol := &e.it, &e.tol
	e.kkt.factored, e.kkt.reg = false, regularisation{}
	tol.linearScale = kernel.MaxAbs(it.data.G)
	clear(it.mult)
	it.evaluate()
	e.pricing.reset()
	e.cycles.reset()
	e.penalties.reset(it, tol)
	for k := it.n; k < len(it.side); k++ {
		if it.soft(k) {
			it.rho[k] *= weight
			it.drop(k)
		} else if it.relaxed[k] {
			it.relax(k, it.side[k])
		}
	}
	relaxViolated(it, tol)
	it.settled = 0
}
