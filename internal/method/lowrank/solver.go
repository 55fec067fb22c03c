package lowrank

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/kktsolve"
)

// Solver lets Inner solve systems whose H is an [*Operator], and passes all
// others through. Inner factors K₀, the system without the outer products. With
// their vectors as the columns of U and their signs in S, Woodbury's formula is
//
//	(K₀ + USUᵀ)⁻¹ = K₀⁻¹ − V·(S + UᵀV)⁻¹·UᵀK₀⁻¹,   V = K₀⁻¹U.
//
// Call Update, ApplyTo and Work only if Inner has them.
type Solver struct {
	Inner kktsolve.Solver

	system *kktsolve.System // nil when passing through
	terms  []Term
	base   kktsolve.System
	v      []float64 // the columns of V, one after another
	lu     blas64.General
	pivots []int

	product              kktsolve.Product
	weights, rhs, change []float64
}

// Factor implements [kktsolve.Solver].
func (s *Solver) Factor(k *kktsolve.System) error {
	h, ok := k.H.(*Operator)
	if !ok {
		s.system = nil
		return s.Inner.Factor(k)
	}
	sigma := vec.Resize(s.base.Sigma, len(k.Sigma))
	copy(sigma, k.Sigma)
	floats.AddConst(h.Scale, sigma)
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
	s.v, s.rhs, s.change = vec.Resize(s.v, rank*size), vec.Zeros(s.rhs, size), vec.Resize(s.change, size)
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
		s.lu.Data[j*rank+j] += t.Sign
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
	// The added and subtracted terms cancel, so the formula needs refining.
	const maxPasses = 4
	clear(dst)
	copy(s.rhs, rhs)
	for range maxPasses {
		if err := s.Inner.SolveTo(s.change, s.rhs); err != nil {
			return err
		}
		s.correct(s.change)
		floats.Add(dst, s.change)
		if vec.NormInf(s.change) <= 1e-8*vec.NormInf(dst) {
			break
		}
		s.product.MulTo(s.rhs, s.system, dst)
		floats.SubTo(s.rhs, rhs, s.rhs)
	}
	if math.IsNaN(floats.Sum(dst)) {
		return kktsolve.ErrSingular
	}
	return nil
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
	s.Inner.(kktsolve.Direct).ApplyTo(dst, rhs)
	if s.system != nil {
		s.correct(dst)
	}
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
