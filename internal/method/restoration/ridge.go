package restoration

import (
	"context"
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/krylov"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// ridgeSteps bounds a search for negative curvature by products.
	ridgeSteps = 100
	// A bound holds a variable if the violation's slope along it exceeds heldSlope of the largest.
	heldSlope = 1e-6
)

// violationHessian is S + JᵀJ/v, over the violated rows and the equalities, and on the variables
// that no bound holds.
type violationHessian struct {
	curvature  nlp.Operator // S
	jacobian   nlp.Matrix
	free       []float64 // 1 or 0
	rowWeights []float64 // 1/v or 0

	rows, force []float64 // scratch
}

// mayBeRidge searches by products for negative curvature of the violation v at it, where S is given and
// the weights are −∂v/∂c. A nonconvex QP would tell too, but by products it costs far more than all of
// restoration, and there is rarely any.
func mayBeRidge(ctx context.Context, b *evaluate.Bounds, it *iterate.Iterate, s nlp.Operator, weights []float64, v float64) bool {
	h := violationHessian{curvature: s, jacobian: it.Jacobian}
	var start []float64
	vec.Split(nil, b.N, &h.free, &h.force, &start)
	vec.Split(nil, b.M, &h.rowWeights, &h.rows)
	for i, w := range weights {
		if w != 0 || b.Equality(i) {
			h.rowWeights[i] = 1 / v
		}
	}
	it.MulTrans(h.force, weights)
	least := heldSlope * vec.NormInf(h.force)
	for j, pull := range h.force {
		if !b.Fixed(j) && (math.Abs(pull) <= least || !b.Holds(j, it.X[j], -pull)) {
			h.free[j] = 1
		}
	}
	var random krylov.RowNorms
	random.Reset()
	random.Fill(start, krylov.WideJitter)
	found, _ := new(krylov.Search).Run(&h, start, krylov.Goal{Steps: ridgeSteps, Done: ctx.Done()})
	return found == krylov.Negative
}

// Mul implements [nlp.Operator].
func (h *violationHessian) Mul(dst, v []float64) {
	h.curvature.Mul(dst, v)
	h.jacobian.Mul(h.rows, v)
	kernel.Elementwise(kernel.Mul, h.rows, h.rows, h.rowWeights)
	h.jacobian.MulTrans(h.force, h.rows)
	kernel.Axpy(dst, 1, h.force)
	kernel.Elementwise(kernel.Mul, dst, dst, h.free)
}

// Project implements [krylov.Quadratic].
func (h *violationHessian) Project(v []float64) error {
	kernel.Elementwise(kernel.Mul, v, v, h.free)
	return nil
}
