package kktsolve

import "errors"

// The crossovers between the back ends, from BenchmarkCrossover and from whole
// solves, in which Sparse also pays for each new pattern.
const (
	// maxProbed is the largest n+m for which operators without entries are
	// written out and factorised.
	maxProbed = 200
	// maxTiny is the number of variables and slacks up to which a dense back
	// end wins. Beyond it Sparse does even on full matrices, since it works in
	// blocks.
	maxTiny = 24
)

// Auto chooses a back end for each system from its structure:
//
//   - [Krylov] if H or A has no entries, unless the system is tiny and they
//     offer no [Preconditioner];
//   - [RangeSpace] or [NullSpace], by the share of working rows, if the system
//     is tiny;
//   - [Sparse] otherwise, and for a system with rows that is marked Convex and
//     NoUpdate, as an interior-point method's is: it usually needs no pivoting.
//
// The zero value is ready to use; it must not be copied after that.
type Auto struct {
	chosen Solver // one of the following
	dense  autoDense
	sparse *Sparse
	krylov *Krylov
}

// Traits implements [Describer].
func (*Auto) Traits() Traits { return Traits{ScaledEntries: true, Replaceable: true} }

// Clone implements [Cloner].
func (*Auto) Clone() Solver { return new(Auto) }

// Factor implements [Solver].
func (s *Auto) Factor(k *System) error {
	if err := k.check(); err != nil {
		s.chosen = nil
		return err
	}
	switch {
	case suitsDense(k):
		s.chosen = &s.dense
	case hasEntries(k):
		if s.sparse == nil {
			s.sparse = new(Sparse)
		}
		s.chosen = s.sparse
	default:
		if s.krylov == nil {
			s.krylov = new(Krylov)
		}
		s.chosen = s.krylov
	}
	return s.chosen.Factor(k)
}

// Update implements [Updater]. It answers [errors.ErrUnsupported], and changes
// nothing, if the system is one for [Sparse].
func (s *Auto) Update(k *System) error {
	updater, ok := s.chosen.(Updater)
	if !ok || k.check() != nil || s.chosen == &s.dense && !suitsDense(k) {
		return errors.ErrUnsupported
	}
	return updater.Update(k)
}

// SolveTo implements [Solver].
func (s *Auto) SolveTo(dst, rhs []float64) error {
	if s.chosen == nil {
		return errNotFactored
	}
	return s.chosen.SolveTo(dst, rhs)
}

// ApplyTo implements [Direct]. Where the chosen back end has no bare pass, it
// is a whole solve, and stores zeros if that fails.
func (s *Auto) ApplyTo(dst, rhs []float64) {
	if direct, ok := s.chosen.(Direct); ok {
		direct.ApplyTo(dst, rhs)
	} else if s.SolveTo(dst, rhs) != nil {
		clear(dst)
	}
}

// Work implements [Direct]. A back end that has updates of its own counts as
// cheap to factorise, so that callers do not border it.
func (s *Auto) Work() (factor, apply float64) {
	if direct, ok := s.chosen.(Direct); ok {
		return direct.Work()
	}
	return 1, 1
}

// suitsDense counts all the variables, free or not, so that the choice holds
// while the working set changes.
func suitsDense(k *System) bool {
	n, m := k.Dims()
	if !hasEntries(k) {
		return n+m <= maxProbed && offeredPreconditioner(k) == nil
	}
	if k.NoUpdate && k.Convex && m > 0 {
		return false
	}
	return n+countSlacks(k) <= maxTiny
}
