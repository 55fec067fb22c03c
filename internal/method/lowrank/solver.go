// Package lowrank lets any KKT solver handle a Hessian that is a diagonal plus a
// few outer products, without forming an n×n matrix.
package lowrank

import (
	"errors"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/sqpkit/sqpkit/internal/linalg/refine"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
)

// The added and subtracted terms cancel, so Woodbury's formula needs refining.
const (
	// smallCorrection is √ε: the error that is left after such a correction is
	// about its square.
	smallCorrection = 1e-8
	// maxRefinements reaches it if each pass gains three digits.
	maxRefinements = 3
)

// formOf returns the form in which a [Solver] takes h, or nil if it passes h on.
func formOf(h nlp.Operator) *nlp.LowRank {
	if nlp.EntriesOf(h) != nil {
		return nil
	}
	return nlp.LowRankOf(h)
}

// Solver lets Inner solve systems whose H is [nlp.Compact], and passes all
// others through. Inner factors K₀, the system without the outer products. With
// their vectors as the columns of U and their signs in S, Woodbury's formula is
//
//	(K₀ + USUᵀ)⁻¹ = K₀⁻¹ − V·(S + UᵀV)⁻¹·UᵀK₀⁻¹,   V = K₀⁻¹U.
//
// Call Update, ApplyTo and Work only if Inner has them.
type Solver struct {
	Inner kktsolve.Solver

	system *kktsolve.System // nil when passing through
	terms  []nlp.OuterProduct
	base   kktsolve.System
	v      []float64 // the columns of V, one after another
	lu     blas64.General
	pivots []int

	product      kktsolve.Product
	refiner      refine.Loop
	weights, rhs []float64
}

// Factor implements [kktsolve.Solver].
func (s *Solver) Factor(k *kktsolve.System) error {
	h := formOf(k.H)
	if h == nil {
		s.system = nil
		return s.Inner.Factor(k)
	}
	sigma := vec.Resize(s.base.Sigma, len(k.Sigma))
	copy(sigma, k.Sigma)
	floats.Add(sigma, h.Diagonal)
	s.system, s.terms, s.base = k, h.Terms, *k
	s.base.H, s.base.Sigma, s.base.Convex, s.base.Accuracy = nil, sigma, true, 0
	if err := s.Inner.Factor(&s.base); err != nil {
		return err
	}
	return s.factorCapacitance()
}

// factorCapacitance computes V, and factors S + UᵀV.
func (s *Solver) factorCapacitance() error {
	n, m := s.system.Dims()
	size, rank := n+m, len(s.terms)
	s.v, s.rhs = vec.Resize(s.v, rank*size), vec.Zeros(s.rhs, size)
	s.weights, s.pivots = vec.Resize(s.weights, rank), vec.Resize(s.pivots, rank)
	s.lu = blas64.General{Rows: rank, Cols: rank, Stride: max(1, rank), Data: vec.Resize(s.lu.Data, rank*rank)}
	for j, t := range s.terms {
		v := s.v[j*size:][:size]
		copy(s.rhs, t.U)
		if err := s.Inner.SolveTo(v, s.rhs); err != nil {
			return err
		}
		for i, other := range s.terms {
			s.lu.Data[i*rank+j] = floats.Dot(other.U, v[:n])
		}
		if t.Negative {
			s.lu.Data[j*rank+j]--
		} else {
			s.lu.Data[j*rank+j]++
		}
	}
	if !lapack64.Getrf(s.lu, s.pivots) {
		return kktsolve.ErrSingular
	}
	return nil
}

// SolveTo implements [kktsolve.Solver].
func (s *Solver) SolveTo(dst, rhs []float64) error {
	if s.system == nil {
		return s.Inner.SolveTo(dst, rhs)
	}
	s.base.Done = s.system.Done
	_, err := s.refiner.Solve(dst, rhs, refine.Formula{Apply: s.solve, Residual: s.residual, Tolerance: smallCorrection, Steps: maxRefinements})
	if errors.Is(err, refine.ErrNotFinite) {
		return kktsolve.ErrSingular
	}
	return err
}

// solve is Woodbury's formula, unrefined.
func (s *Solver) solve(dst, rhs []float64) error {
	if err := s.Inner.SolveTo(dst, rhs); err != nil {
		return err
	}
	s.correct(dst)
	return nil
}

// residual stores rhs − K·x in dst. It never calls that small, since terms that
// cancel can hide the error of x from it.
func (s *Solver) residual(dst, x, rhs []float64) (small bool) {
	s.product.MulTo(dst, s.system, x)
	floats.SubTo(dst, rhs, dst)
	return false
}

// correct turns a solution with K₀ into one with the whole system.
func (s *Solver) correct(x []float64) {
	for k, t := range s.terms {
		s.weights[k] = floats.Dot(t.U, x[:len(t.U)])
	}
	lapack64.Getrs(blas.NoTrans, s.lu, blas64.General{Rows: len(s.terms), Cols: 1, Stride: 1, Data: s.weights}, s.pivots)
	for k, w := range s.weights {
		floats.AddScaled(x, -w, s.v[k*len(x):][:len(x)])
	}
}

// Update implements [kktsolve.Updater]. Any change would need all of V again,
// so the caller does better to border.
func (s *Solver) Update(k *kktsolve.System) error {
	if u, ok := s.Inner.(kktsolve.Updater); ok && s.system == nil {
		return u.Update(k)
	}
	return errors.ErrUnsupported
}

// ApplyTo implements [kktsolve.Direct].
func (s *Solver) ApplyTo(dst, rhs []float64) {
	direct := s.Inner.(kktsolve.Direct)
	if s.system == nil {
		direct.ApplyTo(dst, rhs)
		return
	}
	s.base.Done = s.system.Done
	direct.ApplyTo(dst, rhs)
	s.correct(dst)
}

// Work implements [kktsolve.Direct].
func (s *Solver) Work() (factor, apply float64) {
	factor, apply = s.Inner.(kktsolve.Direct).Work()
	if s.system == nil {
		return factor, apply
	}
	rank := float64(len(s.terms))
	apply += rank * float64(len(s.rhs))
	return factor + rank*apply, apply
}
