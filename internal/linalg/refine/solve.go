package refine

import (
	"errors"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// ErrNotFinite reports a solution or a correction that has overflowed.
var ErrNotFinite = errors.New("refine: the solution is not finite")

// Formula is an inexact way to solve with K, such as Woodbury's formula or a
// Schur complement.
type Formula struct {
	// Apply stores M⁻¹·rhs in dst.
	Apply func(dst, rhs []float64) error
	// Residual stores rhs − K·x in dst, and reports whether that is small enough.
	Residual func(dst, x, rhs []float64) (small bool)

	Tolerance float64 // the correction, relative to x, that ends refinement
	Steps     int     // the most corrections
}

// Solve stores in x the refined solution for rhs, and reports whether the residual
// or a correction became small. Where x dwarfs rhs, rounding alone keeps the
// residual up, and only the correction can tell.
func (l *Loop) Solve(x, rhs []float64, f Formula) (converged bool, err error) {
	l.residual, l.trial = vec.Resize(l.residual, len(x)), vec.Resize(l.trial, len(x))
	if err := f.applyFinite(x, rhs); err != nil {
		return false, err
	}
	for step := 0; !f.Residual(l.residual, x, rhs); step++ {
		if step == f.Steps {
			return false, nil
		}
		if err := f.applyFinite(l.trial, l.residual); err != nil {
			return false, err
		}
		if floats.Add(x, l.trial); kernel.MaxAbs(l.trial) <= f.Tolerance*kernel.MaxAbs(x) {
			break
		}
	}
	return true, nil
}

func (f Formula) applyFinite(dst, rhs []float64) error {
	if err := f.Apply(dst, rhs); err != nil {
		return err
	}
	if !kernel.Finite(dst) {
		return ErrNotFinite
	}
	return nil
}
