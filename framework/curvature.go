package framework

import (
	"errors"
	"fmt"

	"github.com/sqpkit/sqpkit/internal/check/operator"
	"github.com/sqpkit/sqpkit/nlp"
)

// denseModelLimit is the most variables for which the default model is dense.
const denseModelLimit = 200

// curvature supplies the QPs' Hessian: the problem's own, or a model's.
type curvature struct {
	model   HessianModel // nil while the problem's own is in use
	updates int          // since the last reset

	step, change []float64
}

func (c *curvature) reset(n int) {
	if c.updates = 0; c.model != nil {
		c.model.Reset(n)
	}
}

// fresh reports whether a model is in use that has had no update.
func (c *curvature) fresh() bool { return c.model != nil && c.updates == 0 }

// forget resets a model that has been updated, and reports whether it did.
func (c *curvature) forget(n int) bool {
	if c.updates == 0 {
		return false
	}
	c.reset(n)
	return true
}

// hessian returns the Hessian of the Lagrangian at the iterate, and makes sure
// that the Jacobian is there too.
func (c *curvature) hessian(s *solver) (nlp.Operator, error) {
	if err := s.refresh(); err != nil {
		return nil, err
	}
	if c.model == nil {
		h, err := s.eval.hessian(s.at.x, 1, s.y)
		switch {
		case errors.Is(err, nlp.ErrUndefined):
			return nil, nil // a first-order step leads somewhere else
		case !errors.Is(err, errors.ErrUnsupported):
			return h, err
		case s.n <= denseModelLimit:
			c.model = new(BFGS)
		default:
			c.model = new(LBFGS)
		}
		c.reset(s.n)
	}
	h := c.model.Operator()
	switch c.model.(type) {
	case *BFGS, *SR1, *LBFGS:
		return h, nil
	}
	if err := operator.Check(h, s.n, s.n); err != nil {
		return nil, fmt.Errorf("framework: the Hessian model: %w", err)
	}
	return h, nil
}

// ofRows returns −Σ y[i]·∇²cᵢ, or nil if second derivatives are not to be had.
func (c *curvature) ofRows(s *solver, y []float64) (nlp.Operator, error) {
	if c.model != nil {
		return nil, nil
	}
	h, err := s.eval.hessian(s.at.x, 0, y)
	if errors.Is(err, errors.ErrUnsupported) || errors.Is(err, nlp.ErrUndefined) {
		return nil, nil
	}
	return h, err
}

// updateModel gives the model the move from old to the iterate, and the change
// that it made to ∇f − Jᵀy. Both ends use the new multipliers, as oldJTY does.
func (s *solver) updateModel(old *point, oldJTY []float64) {
	c, moved := &s.curvature, false
	if c.step == nil {
		c.step, c.change = s.vector(s.n), s.vector(s.n)
	}
	for j, x := range s.at.x {
		c.step[j] = x - old.x[j]
		c.change[j] = oldJTY[j] - old.gradient[j] + s.at.gradient[j] - s.jty[j]
		if s.limits.XLower[j] == s.limits.XUpper[j] {
			c.change[j] = 0 // a fixed variable's curvature is of no use
		}
		moved = moved || c.step[j] != 0
	}
	if moved {
		c.model.Update(c.step, c.change)
		c.updates++
	}
}
