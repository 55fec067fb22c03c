// Package hessian supplies an outer method with the Hessian of the Lagrangian:
// the problem's own, or a quasi-Newton model of it.
package hessian

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sqpkit/sqpkit/internal/check/operator"
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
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

// ScaledModel is a framework.ScaledModel.
type ScaledModel interface {
	SetScale(diagonal []float64)
}

// InverseModel is a framework.InverseModel.
type InverseModel interface {
	SolveTo(dst, gradient []float64, free []bool)
}

// Source gives the Hessian at each iterate, in its units. A model works in the user's.
type Source struct {
	Problem *evaluate.Problem
	// Model replaces the problem's second derivatives. If it is nil and they prove
	// absent, Default makes one for n variables.
	Model   Model
	Default func(n int) Model

	asked, defined bool        // the problem for its Hessian; the last answer
	updates        int         // since the last reset
	measured       *nlp.Sparse // replaces the model until the next update
	product        []float64
}

// Exact reports whether the problem's own second derivatives are in use. Before
// the first call of At, they may yet prove absent.
func (s *Source) Exact() bool { return s.Model == nil }

// Named reports whether the user has chosen the model.
func (s *Source) Named() bool { return s.Model != nil && !s.asked }

// Ask finds out whether the problem has second derivatives, if At has not yet.
func (s *Source) Ask(it *iterate.Iterate) (err error) {
	if s.Exact() && !s.asked {
		_, err = s.At(it)
	}
	return err
}

// Defined reports whether At last returned the problem's own Hessian.
func (s *Source) Defined() bool { return s.Exact() && s.defined }

// Fresh reports whether h, which At has returned, is from a model that knows nothing
// yet: one that has had no update, and leaves v as it is in the user's units or the
// present ones. A model may bring what it has learnt from an earlier solve.
func (s *Source) Fresh(h nlp.Operator, v []float64) bool {
	if s.Exact() || s.updates > 0 || s.measured != nil {
		return false
	}
	s.product = vec.Resize(s.product, len(v))
	identity := func(op nlp.Operator) bool {
		op.Mul(s.product, v)
		return slices.Equal(s.product, v)
	}
	return identity(h) || identity(s.Model.Operator())
}

// Learnt reports whether a model is in use that has had an update.
func (s *Source) Learnt() bool { return s.updates > 0 }

// Reset makes a model forget its updates, and begin as the identity of the present units.
func (s *Source) Reset() {
	s.updates, s.measured = 0, nil
	if s.Exact() {
		return
	}
	p := s.Problem
	s.Model.Reset(p.N)
	if model, ok := s.Model.(ScaledModel); ok && p.Units != &p.User {
		s.product = vec.Resize(s.product, p.N)
		for j, unit := range p.Units.X {
			s.product[j] = p.Units.F / (unit * unit)
		}
		model.SetScale(s.product)
	}
}

// Update gives a model the secant pair of a move, which it uses up.
func (s *Source) Update(secant iterate.Secant) {
	s.measured = nil
	if len(secant.Step) == 0 {
		return
	}
	units := s.Problem.Units
	kernel.Elementwise(kernel.Mul, secant.Step, secant.Step, units.X)
	kernel.Elementwise(kernel.Div, secant.Change, secant.Change, units.X)
	kernel.ScaleTo(secant.Change, units.F, secant.Change)
	s.Model.Update(secant.Step, secant.Change)
	s.updates++
}

// At returns the Hessian of the Lagrangian at it. Nil means zero.
func (s *Source) At(it *iterate.Iterate) (nlp.Operator, error) {
	n := s.Problem.N
	if s.Exact() {
		h, err := s.Problem.Hessian(it.X, 1, it.Y)
		s.asked, s.defined = true, err == nil
		if errors.Is(err, nlp.ErrUndefined) {
			return nil, nil // a first-order step leads somewhere else
		} else if !errors.Is(err, errors.ErrUnsupported) {
			return h, err
		}
		s.Model = s.Default(n)
		s.Reset()
	}
	if s.measured != nil {
		return s.Problem.ScaleHessian(s.measured), nil
	}
	h := s.Model.Operator()
	if err := operator.Check(h, n, n); err != nil {
		return nil, fmt.Errorf("framework: the Hessian model: %w", err)
	}
	return s.Problem.ScaleHessian(h), nil
}

// Invertible reports whether Descent can stand in for a QP with the Hessian that At would return.
func (s *Source) Invertible() bool {
	_, ok := s.Model.(InverseModel)
	return ok && s.measured == nil
}

// Descent stores in dst the model's step from it in the free variables, whatever their bounds.
func (s *Source) Descent(dst []float64, it *iterate.Iterate, free []bool) {
	s.product = vec.Resize(s.product, len(dst))
	kernel.Elementwise(kernel.Div, s.product, it.Gradient, it.Units.X)
	kernel.ScaleTo(s.product, it.Units.F, s.product)
	s.Model.(InverseModel).SolveTo(dst, s.product, free)
	kernel.Elementwise(kernel.Div, dst, dst, it.Units.X)
	kernel.ScaleTo(dst, -1, dst)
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
