package kktsolve

import (
	"errors"
	"fmt"

	"github.com/sqpkit/sqpkit/internal/linalg/ldl"
	"github.com/sqpkit/sqpkit/internal/method/halt"
)

// Sparse solves by a sparse LDLᵀ factorisation of the free variables and the
// working rows. It needs the entries of H and A. The zero value is ready to
// use; it must not be copied after that.
//
// A system without working rows, or marked Convex and with a nonzero diagonal,
// is first factorised with diagonal pivots in a fixed order, which is fastest.
// If neither refinement nor GMRES makes those accurate, and for any other
// system, it uses 1×1 and 2×2 threshold pivots, which are stable and reveal the
// inertia. Dependent rows make a system singular only where D is zero.
//
// The ordering and the symbolic analysis are reused while the pattern of the
// system stays the same. Large factorisations use two cores, with results that
// do not depend on how many there are.
type Sparse struct {
	system  *System // nil unless the last Factor succeeded
	matrix  sparseMatrix
	factor  ldl.Factor
	refiner sparseRefiner

	pivoting    pivoting
	interrupted bool // whether System.Done cut a factorisation short
	exhausted   bool // whether threshold pivots have been tried in vain
	analysed    bool // whether this factorisation began with a new pattern
}

// pivoting is a way to choose pivots.
type pivoting uint8

const (
	staticPivots pivoting = iota
	thresholdPivots
)

// Traits implements [Describer].
func (*Sparse) Traits() Traits { return Traits{ScaledEntries: true} }

// Factor implements [Solver].
func (s *Sparse) Factor(k *System) error {
	s.system, s.interrupted = nil, false
	s.refiner.matrix, s.refiner.factor = &s.matrix.Matrix, &s.factor
	if err := k.check(); err != nil {
		return err
	}
	changed, err := s.matrix.load(k)
	if s.analysed = changed || err != nil; s.analysed {
		s.factor.NewPattern()
	}
	if err != nil {
		return err
	}
	if halt.Closed(k.Done) {
		return ErrInterrupted
	}
	s.exhausted = false
	// Without rows, static pivots are Cholesky's, and stable if they are positive.
	if s.matrix.hasNoRows() || k.Convex && s.matrix.signedDiagonal {
		if err := s.factorWith(k, staticPivots); !errors.Is(err, ErrSingular) {
			return err
		}
	}
	return s.factorWith(k, thresholdPivots)
}

// factorWith factorises the reduced matrix of k.
func (s *Sparse) factorWith(k *System, p pivoting) error {
	s.system, s.pivoting = nil, p
	a := &s.matrix.Matrix
	var err error
	if p == staticPivots {
		err = s.factor.Static(a, k.Done)
	} else {
		err = s.factor.Pivoted(a, k.Done)
	}
	switch in := s.factor.Inertia(); {
	case errors.Is(err, ldl.ErrInterrupted):
		s.interrupted = true
		return ErrInterrupted
	case errors.Is(err, ldl.ErrTooLarge):
		return fmt.Errorf("kktsolve: %w", err)
	case errors.Is(err, ldl.ErrNegative):
		return ErrIndefinite
	case err != nil || in.Zero > 0 || in.Positive != a.Positive:
		return ErrSingular
	}
	s.system = k
	return nil
}

// SolveTo implements [Solver]. If it cannot refine a solution with static
// pivots, it factorises again with threshold pivots.
func (s *Sparse) SolveTo(dst, rhs []float64) error {
	k := s.system
	if k == nil && s.interrupted { // perhaps in an earlier solve's search for safer pivots
		return ErrInterrupted
	}
	if err := checkSolve(k, dst, rhs); err != nil {
		return err
	}
	q := s.refiner.solveTo(dst, rhs, k.Accuracy, s.pivoting)
	if (q == usable || q == useless) && s.pivoting == staticPivots && !s.exhausted {
		if err := s.escalate(); err == nil {
			q = s.refiner.solveTo(dst, rhs, k.Accuracy, s.pivoting)
		} else if q == useless || errors.Is(err, ErrInterrupted) {
			return err
		}
	}
	if q == useless || q == undefined {
		return ErrSingular
	}
	return nil
}

// escalate moves to threshold pivots. If they fail, it restores the
// factorisation that Factor accepted.
func (s *Sparse) escalate() error {
	k := s.system
	err := s.factorWith(k, thresholdPivots)
	if s.exhausted = err != nil; s.exhausted {
		_ = s.factorWith(k, staticPivots) // only an interruption can fail it, which leaves no factors
	}
	return err
}

// ApplyTo implements [Direct]. Without factors, it stores zeros.
func (s *Sparse) ApplyTo(dst, rhs []float64) {
	if s.system == nil || s.matrix.Len() < len(dst) {
		clear(dst)
	}
	if s.system != nil {
		s.factor.SolveLabelled(dst, rhs, &s.matrix.Matrix)
	}
}

// Work implements [Direct].
func (s *Sparse) Work() (factor, apply float64) {
	factor, apply = s.factor.Work()
	if s.analysed {
		factor += 100 * float64(s.matrix.Len()+len(s.matrix.Ind))
	}
	return factor, apply + float64(len(s.matrix.node))/8
}

// Inertia returns the numbers of positive, negative and zero eigenvalues that
// the last Factor found. After [ErrIndefinite] they are lower bounds, since
// Factor stops once it has seen too many negative ones.
func (s *Sparse) Inertia() (positive, negative, zero int) {
	in := s.factor.Inertia()
	return in.Positive, in.Negative, in.Zero
}
