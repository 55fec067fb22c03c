package interior

import (
	"errors"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// The range of the proximal weights, for data near 1.
	firstWeight, leastWeight, maxWeight = 1e-8, 1e-18, 1e-3
	// The shares of the gap and of a residual that a proximal term may cause.
	gapDue, residualDue = 0.003, 0.3
)

// proximal has the weights ρ and δ. Heavy ones let a back end factorise without
// pivoting, and light ones keep steps near Newton's, so each starts heavy and
// falls only when it holds the method back.
type proximal struct {
	rho, delta float64
	floor      float64 // raised when a system cannot be solved
}

// lighten lowers a weight whose term has shaped the last step: its cost rivals
// the duality gap or, with no sides and so no gap, it leaves a good part of a
// residual.
func (s *Solver) lighten() {
	lower := func(weight float64, step []float64, residual, scale float64) float64 {
		excess := 0.0
		if len(s.t) > 0 {
			excess = weight * kernel.Dot(step, step) / (gapDue * s.mu * float64(len(s.t)))
		} else if s.result.Iterations > 0 {
			excess = weight * kernel.MaxAbs(step) / (residualDue * max(residual, s.settings.Tolerance/1e3) * scale)
		}
		if !(excess > 1) || weight <= s.floor {
			return weight
		}
		s.factored = s.factored && len(s.t) > 0
		return max(s.floor, weight/min(10*excess, 1e3))
	}
	s.rho = lower(s.rho, s.step.u[:s.n], s.dual, s.scale)
	s.delta = lower(s.delta, s.step.u[s.n:], s.primal, 1)
}

// guarded runs a step that factorises and solves, again and with heavier
// proximal terms while the back end fails on what may be rounding. It reports
// real negative curvature as [qp.ErrNonconvex]: that which the first weights, or a
// shift, do not cover.
func (s *Solver) guarded(step func(*Solver) error) error {
	for {
		err := step(s)
		indefinite := errors.Is(err, kktsolve.ErrIndefinite)
		if !indefinite && !errors.Is(err, kktsolve.ErrSingular) {
			return err
		}
		s.factored = false
		lightest := min(s.rho, s.delta)
		if indefinite && !s.convex && (lightest >= firstWeight || s.shift > 0) {
			return qp.ErrNonconvex
		}
		if lightest >= maxWeight {
			return kktsolve.ErrSingular
		}
		s.floor = 100 * lightest
		s.rho, s.delta = max(s.rho, s.floor), max(s.delta, s.floor)
	}
}
