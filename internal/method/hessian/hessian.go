// Package hessian supplies an outer method with the Hessian of the Lagrangian:
// the problem's own, or a quasi-Newton model of it.
package hessian

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sqpkit/sqpkit/internal/check/operator"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/nlp"
)

// Model is a framework.HessianModel.
type Model interface {
	Reset(n int)
	Update(step, change []float64)
	Operator() nlp.Operator
}

// Source gives the Hessian at each iterate.
type Source struct {
	Problem *evaluate.Problem
	// Model replaces the problem's second derivatives. If it is nil and they prove
	// absent, Default makes one for n variables.
	Model   Model
	Default func(n int) Model

	updates int // since the last reset
	product []float64
}

// Exact reports whether the problem's own second derivatives are in use. Before
// the first call of At, they may yet prove absent.
func (s *Source) Exact() bool { return s.Model == nil }

// Fresh reports whether a model is in use that knows nothing yet: one that has had
// no update, and whose operator h leaves v as it is. A model may bring what it has learnt from an
// earlier solve.
func (s *Source) Fresh(h nlp.Operator, v []float64) bool {
	if s.Exact() || s.updates > 0 {
		return false
	}
	s.product = vec.Resize(s.product, len(v))
	h.Mul(s.product, v)
	return slices.Equal(s.product, v)
}

// Learnt reports whether a model is in use that has had an update.
func (s *Source) Learnt() bool { return s.updates > 0 }

// Reset makes a model forget its updates.
func (s *Source) Reset() {
	s.updates = 0
	if !s.Exact() {
		s.Model.Reset(s.Problem.N)
	}
}

// Update gives a model the secant pair of a move.
func (s *Source) Update(secant iterate.Secant) {
	if len(secant.Step) > 0 {
		s.Model.Update(secant.Step, secant.Change)
		s.updates++
	}
}

// At returns the Hessian of the Lagrangian at it. Nil means zero.
func (s *Source) At(it *iterate.Iterate) (nlp.Operator, error) {
	n := s.Problem.N
	if s.Exact() {
		h, err := s.Problem.Hessian(it.X, 1, it.Y)
		if errors.Is(err, nlp.ErrUndefined) {
			return nil, nil // a first-order step leads somewhere else
		} else if !errors.Is(err, errors.ErrUnsupported) {
			return h, err
		}
		s.Model = s.Default(n)
		s.Reset()
	}
	h := s.Model.Operator()
	if err := operator.Check(h, n, n); err != nil {
		return nil, fmt.Errorf("framework: the Hessian model: %w", err)
	}
	return h, nil
}

// OfConstraints returns −Σ y[i]·∇²cᵢ at x, or nil if second derivatives are not to
// be had.
func (s *Source) OfConstraints(x, y []float64) (nlp.Operator, error) {
	if !s.Exact() {
		return nil, nil
	}
	h, err := s.Problem.Hessian(x, 0, y)
	if errors.Is(err, errors.ErrUnsupported) || errors.Is(err, nlp.ErrUndefined) {
		return nil, nil
	}
	return h, err
}
