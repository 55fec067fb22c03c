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
	// weightless takes the soft rows out of a feasibility problem.
	weightless = 1e-30
)

// solveFromFeasible takes over when no penalty is large enough, or a ray starts
// at an infeasible point. It finds a feasible one, and goes on from there.
func (e *method) solveFromFeasible(ctx context.Context) (nlp.Status, error) {
	status, err := e.findFeasible(ctx)
	if status == nlp.Optimal {
		if e.snapToBounds(); e.hardViolation() <= e.settings.Tolerance && e.verifier.Unbounded(e.value[:e.n], e.ray) {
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
	original, curvature, stiffness := e.problem, e.curvatureScale, e.stiffness
	e.zeros = vec.Zeros(e.zeros, e.n)
	e.problem.H, e.problem.Diagonal, e.problem.G, e.curvatureScale, e.stiffness = nil, nil, e.zeros, 0, 1
	if e.length > farAway*max(1, e.startLength) {
		clear(e.value) // rounding would hide the violations out there
		e.snapToBounds()
		e.length, e.reach = 0, 1
	}
	e.changeObjective(weightless)
	status, err := e.descend(ctx)
	e.problem, e.curvatureScale, e.stiffness = original, curvature, stiffness
	if status == nlp.Optimal {
		e.changeObjective(1)
	} else {
		e.factored = false
		e.evaluate()
	}
	return status, err
}

// changeObjective restarts the method at the same point, with the soft rows'
// penalties multiplied by a weight.
func (e *method) changeObjective(weight float64) {
	e.factored, e.regularity, e.linearScale = false, regularity{}, kernel.MaxAbs(e.problem.G)
	clear(e.mult)
	e.evaluate()
	e.resetPricing()
	e.resetPenalties()
	for k := e.n; k < len(e.side); k++ {
		if e.soft(k) {
			e.rho[k] *= weight
			e.drop(k)
		} else if e.relaxed[k] {
			e.relax(k, e.side[k])
		}
	}
	e.relaxViolated()
	e.settled = 0
}
