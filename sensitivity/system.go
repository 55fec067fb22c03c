package sensitivity

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/scaled"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/kktadapter"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// These are relative to the equilibrated matrix.
const (
	// iterativeAccuracy is the residual at which a solve without factors stops.
	iterativeAccuracy = 1e-11
	// lostPart is the error in recovering a random vector of unit entries that
	// shows a null space.
	lostPart = 1e-3
	// consistent is the residual within which a singular system counts as solved.
	consistent = 1e-8
	// maxRefinements bounds the steps that remove a regularisation's error.
	maxRefinements = 20
)

// regularisations are the multiples of the identity that are tried for Σ and D.
var regularisations = [...]float64{0, 1e-9, 1e-6}

// workingSet gives the bound at which each variable and then each row is held.
type workingSet struct {
	n     int
	sides []qp.Side
}

// inSystem reports whether i is a free variable or a working row.
func (w workingSet) inSystem(i int) bool { return (w.sides[i] == qp.Free) == (i < w.n) }

func (w workingSet) clone() workingSet { return workingSet{w.n, slices.Clone(w.sides)} }

// nullSpace says which parts of a singular system's solutions are not unique.
type nullSpace struct{ variables, multipliers bool }

// system solves with a matrix on one working set at a time, singular or not.
type system struct {
	solver  kktsolve.Solver
	scale   []float64
	k       kktsolve.System // equilibrated, and regularised if it is singular
	product kktsolve.Product

	factored       []qp.Side // nil without factors
	regularisation float64
	null           nullSpace
}

func newSystem(k matrix, w workingSet, solver kktsolve.Solver) *system {
	s := &system{solver: kktadapter.For(solver), scale: k.equilibrate(w)}
	h := new(scaled.Hessian)
	h.Set(k.h, 1, s.scale[:k.n])
	s.k = kktsolve.System{
		H: h, Sigma: make([]float64, k.n), D: make([]float64, k.m),
		Free: make([]bool, k.n), Working: make([]bool, k.m), NoUpdate: true,
	}
	if k.m > 0 {
		a := new(scaled.Matrix)
		a.Set(k.a, s.scale[k.n:], s.scale[:k.n])
		s.k.A = a
	}
	if kktsolve.TraitsOf(solver).Iterative || nlp.EntriesOf(k.h) == nil || k.m > 0 && nlp.EntriesOf(k.a) == nil {
		s.k.Accuracy = iterativeAccuracy
	}
	return s
}

// use makes w the working set, and factorises unless it is that already.
func (s *system) use(ctx context.Context, w workingSet) (err error) {
	if s.k.Done = ctx.Done(); ctx.Err() != nil || slices.Equal(s.factored, w.sides) {
		return ctx.Err()
	}
	s.factored = nil
	for j := range s.k.Free {
		s.k.Free[j] = w.inSystem(j)
	}
	for i := range s.k.Working {
		s.k.Working[i] = w.inSystem(w.n + i)
	}
	for _, s.regularisation = range regularisations {
		vec.Fill(s.k.Sigma, s.regularisation)
		vec.Fill(s.k.D, s.regularisation)
		if err = s.solver.Factor(&s.k); err == nil {
			s.null, err = s.findNullSpace(w)
		}
		switch {
		case err == nil && (s.regularisation > 0 || s.null == nullSpace{}):
			s.factored = slices.Clone(w.sides)
			return nil
		case err != nil && !errors.Is(err, kktsolve.ErrSingular) && !errors.Is(err, kktsolve.ErrIndefinite):
			return backEndError(ctx, err)
		}
	}
	return backEndError(ctx, err)
}

func backEndError(ctx context.Context, err error) error {
	if errors.Is(err, kktsolve.ErrInterrupted) && ctx.Err() != nil {
		return ctx.Err()
	}
	return fmt.Errorf("sensitivity: %w", err)
}

// findNullSpace solves for a random vector from its product. What does not come
// back is in the null space, which a back end need not have noticed.
func (s *system) findNullSpace(w workingSet) (nullSpace, error) {
	rng, v := newRandom(), make([]float64, len(s.scale))
	for i := range v {
		if w.inSystem(i) {
			v[i] = rng.NormFloat64()
		}
	}
	u, _, err := s.solveScaled(s.times(v))
	if err != nil {
		return nullSpace{}, err
	}
	floats.Sub(u, v)
	return nullSpace{!(vec.NormInf(u[:w.n]) <= lostPart), !(vec.NormInf(u[w.n:]) <= lostPart)}, nil
}

// times multiplies v, which is zero outside the system, by the equilibrated matrix
// without its regularisation.
func (s *system) times(v []float64) []float64 {
	dst, exact := make([]float64, len(v)), s.k
	zeros := make([]float64, len(v))
	exact.Sigma, exact.D = zeros[:len(s.k.Sigma)], zeros[len(s.k.Sigma):]
	s.product.MulTo(dst, &exact, v)
	return dst
}

// solveScaled solves the equilibrated system, and reports whether it has a
// solution. rhs is zero outside the system.
func (s *system) solveScaled(rhs []float64) (u []float64, solved bool, err error) {
	u = make([]float64, len(rhs))
	if err := s.solver.SolveTo(u, rhs); err != nil || s.regularisation == 0 {
		return u, true, err
	}
	step, size := make([]float64, len(rhs)), vec.NormInf(rhs)
	left := 2 * size
	for range maxRefinements {
		residual, before := s.times(u), left
		floats.SubTo(residual, rhs, residual)
		if left = vec.NormInf(residual); left <= iterativeAccuracy*size || left > 0.9*before {
			break
		}
		if err := s.solver.SolveTo(step, residual); err != nil {
			return nil, false, err
		}
		floats.Add(u, step)
	}
	return u, left <= consistent*size, nil
}

// solve returns K⁻¹·rhs on the working set, with zeros outside it. A singular
// system gives one of its solutions, or ErrNoDerivative if it has none.
func (s *system) solve(ctx context.Context, rhs []float64) ([]float64, error) {
	u, solved, err := s.solveScaled(s.scaledRHS(rhs))
	switch {
	case err != nil:
		return nil, backEndError(ctx, err)
	case !solved:
		return nil, fmt.Errorf("%w: %v", ErrNoDerivative, Degeneracy{Dependent: s.null.multipliers, Singular: s.null.variables || !s.null.multipliers})
	}
	floats.Mul(u, s.scale)
	return u, nil
}

// solveNearest is solve for the part of rhs that is in the range of K.
func (s *system) solveNearest(ctx context.Context, rhs []float64) ([]float64, error) {
	u := make([]float64, len(rhs))
	err := s.solver.SolveTo(u, s.scaledRHS(rhs))
	if err == nil && s.regularisation > 0 {
		u, _, err = s.solveScaled(s.times(u))
	}
	if err != nil {
		return nil, backEndError(ctx, err)
	}
	floats.Mul(u, s.scale)
	return u, nil
}

func (s *system) scaledRHS(rhs []float64) []float64 {
	dst, w := make([]float64, len(rhs)), workingSet{len(s.k.Free), s.factored}
	for i, v := range rhs {
		if w.inSystem(i) {
			dst[i] = v * s.scale[i]
		}
	}
	return dst
}

// norm measures a vector of unknowns in the equilibrated units.
func (s *system) norm(u []float64) float64 {
	return vec.NormInf(floats.DivTo(make([]float64, len(u)), u, s.scale))
}
