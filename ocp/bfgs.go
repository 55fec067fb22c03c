package ocp

import (
	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// BFGS returns a Hessian model for p with a damped BFGS update in each stage. It
// keeps the structure that [Riccati] needs, and learns N times as much from a
// step as one update of the whole matrix would. Use it where second derivatives
// are absent, and their finite differences cost too much.
func (p *Problem) BFGS() framework.HessianModel {
	b := &stagewise{hessian: newHessian(p.layout), models: make([]framework.BFGS, p.layout.stages+1)}
	b.zero = make([]float64, p.layout.nz())
	b.Reset(len(p.gradient))
	return b
}

type stagewise struct {
	hessian *hessian
	models  []framework.BFGS
	zero    []float64
	// foreign serves instead if the model is given to a problem of another size.
	foreign *framework.LBFGS
}

// Reset implements [framework.HessianModel].
func (b *stagewise) Reset(n int) {
	if b.foreign = nil; n != b.hessian.blocks.Rows {
		b.foreign = new(framework.LBFGS)
		b.foreign.Reset(n)
		return
	}
	for k := range b.models {
		_, width := b.hessian.variables(k)
		b.models[k].Reset(width)
		b.publish(k)
	}
}

// SetScale implements [framework.ScaledModel].
func (b *stagewise) SetScale(diagonal []float64) {
	if b.foreign != nil {
		b.foreign.SetScale(diagonal)
		return
	}
	for k := range b.models {
		first, width := b.hessian.variables(k)
		b.models[k].SetScale(diagonal[first:][:width])
		b.publish(k)
	}
}

// Update implements [framework.HessianModel].
func (b *stagewise) Update(step, change []float64) {
	if b.foreign != nil {
		b.foreign.Update(step, change)
		return
	}
	// Where a stage has hardly moved, the change in its gradient is all rounding.
	negligible := 1e-8 * vec.NormInf(step)
	for k := range b.models {
		first, width := b.hessian.variables(k)
		s, y := step[first:][:width], change[first:][:width]
		if vec.NormInf(s) <= negligible {
			continue
		}
		// A stage can be concave even at a minimum. Damping towards its change, step
		// after step, would blow the block up; towards zero, it only flattens it.
		if floats.Dot(s, y) < 0 {
			y = b.zero[:width]
		}
		b.models[k].Update(s, y)
		b.publish(k)
	}
}

// publish copies the model of stage k into the operator.
func (b *stagewise) publish(k int) {
	dst, src := b.hessian.stage(k), nlp.EntriesOf(b.models[k].Operator())
	for i := range dst.Rows {
		_, values := src.Row(i)
		copy(dst.Row(i), values)
	}
	b.hessian.listed = false
}

// Operator implements [framework.HessianModel].
func (b *stagewise) Operator() nlp.Operator {
	if b.foreign != nil {
		return b.foreign.Operator()
	}
	return b.hessian
}
