// Package refine is iterative refinement. Given factors M of a matrix K, the step
//
//	x ← x + M⁻¹(b − Kx)
//
// multiplies the error of x by I − M⁻¹K. That wins back the digits which unstable
// pivots or updates have lost, until rounding in the residual hides the rest. How
// to weigh a residual depends on the factors, and is left to the caller.
//
// [Loop.Improve] serves a factorisation, which can measure a backward error and
// keep its best x. [Loop.Solve] serves an update formula on top of another solver,
// which knows K only by products, and so watches the size of the corrections.
package refine

import (
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// Error is two sizes of a residual. Strict is the one to bring down. Lenient
// discounts equations whose terms are all rounding error; a caller that has no
// such measure leaves it zero.
type Error struct{ Strict, Lenient float64 }

// Method is what a loop needs of its caller.
type Method struct {
	// Apply stores M⁻¹·rhs in dst.
	Apply func(dst, rhs []float64)
	// Measure stores rhs − K·x in residual, and returns its size.
	Measure func(residual, x, rhs []float64) Error

	Target float64 // the Strict error that is good enough
	Steps  int     // the most corrections
}

// Loop is the workspace of refinement. The zero value is ready to use.
type Loop struct {
	residual, trial []float64
}

// Improve corrects x while each step at least halves its error, and returns the
// error that is left. It keeps no step that makes x worse.
func (l *Loop) Improve(x, rhs []float64, m Method) Error {
	l.residual = vec.Resize(l.residual, len(x))
	best := m.Measure(l.residual, x, rhs)
	for step := 0; best.Strict > m.Target && step < m.Steps; step++ {
		l.trial = vec.Resize(l.trial, len(x))
		m.Apply(l.trial, l.residual)
		kernel.Axpy(l.trial, 1, x)
		last, next := best, m.Measure(l.residual, l.trial, rhs)
		if next.Strict < last.Strict || next.Lenient < last.Lenient {
			best = next
			copy(x, l.trial)
		}
		if !(next.Strict < last.Strict/2) {
			break
		}
	}
	return best
}
