package ocp

import (
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/qp"
)

// shiftedPairs updates a [Problem.BFGS] from one set of derivatives per sample. It compares
// each stage with what was the next one a sample before, under the same multipliers.
type shiftedPairs struct {
	model        *stagewise
	x, gradient  []float64 // of the last sample, shifted
	step, change []float64
	known        bool // whether there was one
}

func newShiftedPairs(model *stagewise) *shiftedPairs {
	vector := func() []float64 { return make([]float64, model.hessian.blocks.Rows) }
	return &shiftedPairs{model: model, x: vector(), gradient: vector(), step: vector(), change: vector()}
}

// learn takes in the derivatives at a shifted plan, and returns the model.
func (s *shiftedPairs) learn(plan *qp.Point, gradient []float64, a *jacobian) *hessian {
	if s.known {
		stageGradients(s.change, gradient, a, plan.Y)
		kernel.Elementwise(kernel.Sub, s.change, s.change, s.gradient)
		kernel.Elementwise(kernel.Sub, s.step, plan.X, s.x)
		s.model.Update(s.step, s.change)
	}
	s.known = false
	return s.model.hessian
}

// remember keeps the derivatives at x, with the multipliers y that its QP has given.
func (s *shiftedPairs) remember(x, gradient []float64, a *jacobian, y []float64) {
	copy(s.x, x)
	stageGradients(s.gradient, gradient, a, y)
	shiftStages(s.x, a.stages, a.nz())
	shiftStages(s.gradient, a.stages, a.nz())
	s.known = true
}

// stageGradients stores the gradient of the Lagrangian, without the linear terms that join
// the stages.
func stageGradients(dst, gradient []float64, a *jacobian, y []float64) {
	clear(dst)
	for k := range a.stages + 1 {
		row, _ := a.rows(k)
		first, _ := a.variables(k)
		block := a.stage(k)
		block.AddTransMulVec(dst[first:], y[row:])
	}
	kernel.Elementwise(kernel.Sub, dst, gradient, dst)
}
