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
	for j, free := range m.free {
		if c.residual[j] = c.gradient[j]; !free {
			c.residual[j], c.direction[j] = 0, 0
		}
	}
	for {
		c.metric.apply(c.z, c.residual)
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
	inverse := c.metric.inverse
	for j, g := range c.gradient {
		if !m.free[j] {
			if c.residual[j] = 0; m.pressure(j, g) < 0 {
				wrong += g * g * inverse[j]
			}
			continue
		}
		c.residual[j] = g
		left += g * g * inverse[j]
		if v := m.x[j] + c.step[j]; v < m.lower[j] || v > m.upper[j] {
			beyond := v - vec.Clamp(v, m.lower[j], m.upper[j])
			wrong += beyond * beyond / inverse[j]
		}
	}
	return math.Sqrt(left), math.Sqrt(wrong)
}
