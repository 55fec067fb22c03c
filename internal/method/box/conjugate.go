package box

import (
	"context"
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/halt"
)

const (
	// A round ends when the residual is within deserved times the working set's error.
	deserved = 6
	// flat is the curvature, relative to the Hessian's size, that rounding hides.
	flat = 1e-14
)

// conjugate runs preconditioned conjugate gradients on one working set after another. The last
// direction outlives a change of the set: restarts would make it steepest descent while bounds
// keep changing.
type conjugate struct {
	steps, limit int
	done         <-chan struct{}
	metric       metric

	step     []float64 // from the model's point
	gradient []float64 // at its end, of all the variables
	// The residual is the free part of that, and z its image under the preconditioner.
	residual, z   []float64
	direction, hd []float64
	curvature     float64 // along the direction
}

// begin readies c for a solve with n variables, in at most limit steps.
func (c *conjugate) begin(ctx context.Context, n, limit int) {
	c.steps, c.limit, c.done, c.curvature = 0, limit, ctx.Done(), 1
	c.step, c.gradient, c.residual, c.z = vec.Resize(c.step, n), vec.Resize(c.gradient, n), vec.Resize(c.residual, n), vec.Resize(c.z, n)
	c.direction, c.hd = vec.Zeros(c.direction, n), vec.Zeros(c.hd, n)
	c.metric.forget()
}

// round stores in c.step a step towards the minimiser on m's working set. It takes at least one
// iteration, and stops at the latest when no free slope exceeds target.
func (c *conjugate) round(m *model, target float64) error {
	if err := c.metric.prepare(m, c.done); err != nil {
		return err
	}
	clear(c.step)
	copy(c.gradient, m.gradient)
	kernel.Elementwise(kernel.Mul, c.residual, c.gradient, m.mask)
	kernel.Elementwise(kernel.Mul, c.direction, c.direction, m.mask)
	for {
		c.metric.apply(c.z, c.residual, m.mask)
		// This form of β keeps the directions conjugate under a preconditioner that changes.
		kernel.ScaleTo(c.direction, -kernel.Dot(c.z, c.hd)/c.curvature, c.direction)
		kernel.Axpy(c.direction, 1, c.z)
		m.Mul(c.hd, c.direction)
		c.steps++
		if c.curvature = kernel.Dot(c.direction, c.hd); !(c.curvature > flat*c.metric.square(c.direction, c.z)) {
			return ErrCurvature
		}
		alpha := -kernel.Dot(c.residual, c.direction) / c.curvature
		kernel.Axpy(c.step, alpha, c.direction)
		kernel.Axpy(c.gradient, alpha, c.hd)
		left, wrong := c.measure(m)
		if !(left > deserved*wrong) || kernel.MaxAbs(c.residual) <= target || c.steps >= c.limit || halt.Closed(c.done) {
			return nil
		}
	}
}

// measure sets the residual, and returns its norm and the working set's error: the slopes that
// pull held variables inwards, and those that a return from beyond the bounds would cause.
func (c *conjugate) measure(m *model) (left, wrong float64) {
	kernel.Elementwise(kernel.Mul, c.residual, c.gradient, m.mask)
	kernel.Elementwise(kernel.Mul, c.z, c.residual, c.metric.inverse)
	n := len(m.x)
	step, gradient, inverse, lower, upper, inward := c.step[:n], c.gradient[:n], c.metric.inverse[:n], m.lower[:n], m.upper[:n], m.inward[:n]
	for j, x := range m.x {
		if pull := inward[j] * gradient[j]; pull < 0 {
			wrong += pull * pull * inverse[j]
		} else if v := x + step[j]; v < lower[j] || v > upper[j] {
			beyond := v - vec.Clamp(v, lower[j], upper[j])
			wrong += beyond * beyond / inverse[j]
		}
	}
	return math.Sqrt(kernel.Dot(c.z, c.residual)), math.Sqrt(wrong)
}
