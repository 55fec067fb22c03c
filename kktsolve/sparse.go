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
// A system marked NoUpdate and not Convex is first tried with cheaper pivots, which
// stand only if a test confirms their inertia, and stay in use while they save work.
//
// The ordering and the symbolic analysis are reused while the pattern of the
// system stays the same. Large factorisations use two cores, with results that
// do not depend on how many there are.
type Sparse struct {
	system  *System // nil unless the last Factor succeeded
	matrix  sparseMatrix
	factor  ldl.Factor
	reduced ldl.Reduced
	refiner sparseRefiner

	shortcuts shortcuts
	probe     inertiaProbe

	pivoting    pivoting
	interrupted bool // whether System.Done cut a factorisation short
	exhausted   bool // whether threshold pivots have been tried in vain
	analysed    bool // whether this factorisation began with a new pattern
}

// factors is a factorisation of the matrix.
type factors interface {
	Solve(dst, b []float64)
	Inertia() ldl.Inertia
	Work() (factor, solve float64)
}

// factors returns the last factorisation.
func (s *Sparse) factors() factors {
	if s.pivoting.isReduced() {
		return &s.reduced
	}
	return &s.factor
}

// Traits implements [Describer].
func (*Sparse) Traits() Traits { return Traits{ScaledEntries: true} }

// Factor implements [Solver].
func (s *Sparse) Factor(k *System) error {
	s.system, s.interrupted = nil, false
	if err := k.check(); err != nil {
		return err
	}
	changed, err := s.matrix.load(k)
	if s.analysed = changed || err != nil; s.analysed {
		s.factor.NewPattern()
		s.reduced.NewPattern()
		s.shortcuts.reset()
	}
	if err != nil {
		return err
	}
	if halt.Closed(k.Done) {
		return ErrInterrupted
	}
	s.exhausted = false
	if s.suitsShortcuts(k) {
		for _, p := range s.shortcuts.candidates(s.matrix.Len(), s.reduced.Analyse(&s.matrix.Matrix, &s.factor)) {
			err := s.factorWith(k, p)
			if err == nil || errors.Is(err, ErrIndefinite) || errors.Is(err, ErrInterrupted) {
				return err
			}
			s.shortcuts.fail(p)
		}
	}
	// Without rows, static pivots are Cholesky's, and stable if they are positive.
	if s.matrix.hasNoRows() || k.Convex && s.matrix.signedDiagonal {
		if err := s.factorWith(k, staticPivots); !errors.Is(err, ErrSingular) {
			return err
		}
	}
	return s.factorWith(k, thresholdPivots)
}

// suitsShortcuts reports whether k is one of a barrier method's many systems. Static pivots
// serve a convex one with no test, unless a reduction has already spared its ordering.
func (s *Sparse) suitsShortcuts(k *System) bool {
	const leastSize = 200 // below it there is too little to save
	return k.NoUpdate && s.matrix.Len() >= leastSize && !s.matrix.hasNoRows() && (!k.Convex || s.reduced.Pays())
}

// factorWith factorises the matrix of k.
func (s *Sparse) factorWith(k *System, p pivoting) error {
	s.system, s.pivoting = nil, p
	a := &s.matrix.Matrix
	s.refiner.matrix, s.refiner.factor = a, s.factors()
	var err error
	switch p {
	case staticPivots:
		err = s.factor.Static(a, k.Done)
	case thresholdPivots:
		err = s.factor.Pivoted(a, k.Done)
	case unsignedPivots:
		err = s.factor.Unsigned(a, k.Done)
	case reducedUnsignedPivots:
		err = s.reduced.Unsigned(a, k.Done)
	case reducedThresholdPivots:
		err = s.reduced.Pivoted(a, k.Done)
	}
	in := s.factors().Inertia()
	if err == nil && in.Zero == 0 && p.isShortcut() {
		err = s.confirm(in)
	}
	switch {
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

// confirm tests the inertia that a shortcut has found, and answers as threshold pivots would.
func (s *Sparse) confirm(in ldl.Inertia) error {
	passed, solves := s.probe.confirms(s.factors(), &s.matrix.Matrix)
	s.chargeSolves(solves - 1)
	switch {
	case !passed:
		return ldl.ErrPivot
	case in.Positive < s.matrix.Positive:
		return ldl.ErrNegative
	}
	return nil
}

// chargeSolves holds steps of refinement against the present pivots.
func (s *Sparse) chargeSolves(steps int) {
	if steps > 0 && s.pivoting.isShortcut() {
		s.shortcuts.charge(s.pivoting, float64(steps)*s.stepWork())
	}
}

// stepWork is the work of a residual and a pass through the factors.
func (s *Sparse) stepWork() float64 {
	_, solve := s.factors().Work()
	return solve + float64(3*(s.matrix.Len()+len(s.matrix.Ind)))
}

// SolveTo implements [Solver]. If it cannot refine a solution with other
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
	s.chargeSolves(s.refiner.passes - 1)
	if (q == usable || q == useless) && s.pivoting != thresholdPivots && !s.exhausted {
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
	k, accepted := s.system, s.pivoting
	s.shortcuts.fail(accepted)
	err := s.factorWith(k, thresholdPivots)
	if s.exhausted = err != nil; s.exhausted {
		_ = s.factorWith(k, accepted) // a failure, as by an interruption, leaves no factors
	}
	return err
}

// ApplyTo implements [Direct]. Without factors, it stores zeros.
func (s *Sparse) ApplyTo(dst, rhs []float64) {
	if s.system == nil || s.matrix.Len() < len(dst) {
		clear(dst)
	}
	switch {
	case s.system == nil:
	case s.pivoting.isReduced():
		x, b := s.refiner.gather(rhs)
		s.reduced.Solve(x, b)
		s.refiner.scatter(dst, x)
	default:
		s.factor.SolveLabelled(dst, rhs, &s.matrix.Matrix)
	}
}

// Work implements [Direct].
func (s *Sparse) Work() (factor, apply float64) {
	factor, apply = s.factors().Work()
	if s.pivoting.isShortcut() {
		factor += s.stepWork()
	}
	if s.analysed {
		factor += 100 * float64(s.matrix.Len()+len(s.matrix.Ind))
	}
	return factor, apply + float64(len(s.matrix.node))/8
}

// Inertia returns the numbers of positive, negative and zero eigenvalues that
// the last Factor found. After [ErrIndefinite] they are lower bounds, since
// Factor may stop once it has seen too many negative ones.
func (s *Sparse) Inertia() (positive, negative, zero int) {
	in := s.factors().Inertia()
	return in.Positive, in.Negative, in.Zero
}
