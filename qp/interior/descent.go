package interior

import (
	"errors"
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	firstShift, leastShift, maxShift = 1e-2, 1e-9, 1e30
	// armijo is the share of the predicted decrease that a step must achieve.
	armijo       = 1e-4
	shortestStep = 1e-12
	// longStep is the length of a step after which the shift is lowered. After a
	// shorter one the limits are what bind, and a lower shift would only fail.
	longStep = 0.7
	// leeway is how far each limit gives way during descent, in units of μ. Where
	// the limits leave no interior, the barrier function would otherwise have no
	// minimiser, and the multipliers would grow until rounding swamped the rest.
	leeway = 1e-4
)

// barrier is the state of the descent on a nonconvex problem's barrier function
// ½xᵀHx + gᵀx − μ·Σ log t.
type barrier struct {
	active    bool
	mu        float64
	lastShift float64 // the last nonzero one
	flat      bool    // whether the last search at a stationary point found no way down
	idle      int     // steps since the last one that achieved anything
}

func (s *Solver) beginDescent() { s.barrier.active, s.barrier.mu = true, s.mu }

// descend takes a Newton step on the barrier function, convexified as far as
// it must be, or leaves a saddle.
func (s *Solver) descend() error {
	b := &s.barrier
	stationary := s.barrierError() <= max(2*b.mu, s.settings.Tolerance)
	wasShifted := s.shift > 0
	b.idle++
	if stationary && b.mu > s.leastMu() {
		b.mu, b.idle = max(s.leastMu(), b.mu*min(0.2, math.Sqrt(b.mu/s.scale))), 0
	}
	if err := s.convexified(); err != nil {
		return err
	}
	if b.flat = false; stationary && wasShifted && s.shift > 0 && s.primal <= s.settings.Tolerance {
		if left, err := s.leaveSaddle(); left || err != nil {
			return err
		}
		b.flat = true
	}
	if err := s.lengthen(); err != nil {
		return err
	}
	s.search(&s.step)
	s.lighten()
	s.move()
	return nil
}

// barrierStep solves for the Newton step on the barrier function.
func (s *Solver) barrierStep() error {
	for k, t := range s.t {
		s.aim[k] = s.barrier.mu/s.z[k] - t
	}
	return s.direct(&s.step, false)
}

// lengthen applies centrality correctors to the step. One always pays here, since
// an iteration may take several factorisations.
func (s *Solver) lengthen() error {
	d := &s.step
	d.primal, d.dual = room(s.t, d.dt, 2), room(s.z, d.dz, 2)
	return s.centre(s.barrier.mu, max(1, s.correctors()))
}

// barrierError measures the iterate against the barrier problem's first-order
// conditions.
func (s *Solver) barrierError() float64 {
	worst := max(s.primal, s.dual*s.scale)
	for k, t := range s.t {
		worst = larger(worst, t*s.z[k]-s.barrier.mu)
	}
	return worst
}

// convexified finds the Newton step under nearly the least shift that makes the
// system definite. The shift halves while steps are long, and is dropped once it
// is far below the last one that was needed: only unshifted steps end quickly.
func (s *Solver) convexified() error {
	b := &s.barrier
	if s.step.primal >= longStep || s.step.primal == 0 {
		s.shift /= 2
	}
	if s.shift < leastShift || s.shift < b.lastShift/20 {
		s.shift = 0
	}
	s.factored = false
	for {
		err := s.guarded(func(s *Solver) error {
			if err := s.factor(); err != nil {
				return err
			}
			return s.barrierStep()
		})
		if !errors.Is(err, qp.ErrNonconvex) {
			return err
		}
		if err := s.raiseShift(); err != nil {
			return err
		}
	}
}

// raiseShift answers a system that is not definite. It starts from below the last
// shift, since one far too large takes many short steps to halve away.
func (s *Solver) raiseShift() error {
	b := &s.barrier
	switch {
	case s.shift > maxShift:
		return kktsolve.ErrSingular
	case s.shift > 0:
		s.shift *= 3
	case b.lastShift > 0:
		s.shift = max(leastShift, b.lastShift/64)
	default:
		s.shift = firstShift
	}
	b.lastShift = s.shift
	return nil
}

// section is the barrier function along a direction.
type section struct {
	linear, quadratic float64 // of the objective, with the soft rows' cost
	slope, bend       float64 // of the whole, convexified
	mu                float64
	t, dt             []float64
	noise             float64 // the change that rounding hides
}

func (s *Solver) section(d *direction) section {
	dx, hdx := d.u[:s.n], s.rhs[:s.n]
	s.curve(hdx, dx)
	f := section{
		linear: kernel.Dot(s.gradient, dx), quadratic: kernel.Dot(hdx, dx),
		mu: s.barrier.mu, t: s.t, dt: d.dt, noise: 1e-14 * (math.Abs(s.objective) + s.barrier.mu),
	}
	for i, compliance := range s.compliance {
		dy := -d.u[s.n+i]
		f.linear += compliance * s.y[s.n+i] * dy
		f.quadratic += compliance * dy * dy
	}
	for k := s.firstL1; k < len(s.sides); k++ {
		f.linear += s.penalty(k) * d.dt[s.second(k)]
	}
	f.slope, f.bend = f.linear, max(0, f.quadratic)
	for k, t := range s.t {
		f.slope -= f.mu * d.dt[k] / t
		f.bend += s.z[k] / t * d.dt[k] * d.dt[k]
	}
	return f
}

// change returns the change in the barrier function over a step.
func (f *section) change(step float64) float64 {
	sum := 0.0
	for k, t := range f.t {
		sum += math.Log1p(step * f.dt[k] / t)
	}
	return step*(f.linear+step*f.quadratic/2) - f.mu*sum
}

// search sets d's lengths by backtracking on the barrier function plus a
// penalty on the primal residuals. Those fall in proportion to the step, so
// the penalty is only a credit, large enough to make d a descent direction. An
// uphill step from a feasible point gets one too: it mends the multipliers, but
// does not count as progress.
func (s *Solver) search(d *direction) {
	f := s.section(d)
	credit := 0.0
	if s.primal > s.settings.Tolerance || f.slope >= 0 {
		credit = max(0, 2*f.slope+f.bend)
	}
	fraction := max(0.99, 1-max(f.mu, 1e-6))
	d.primal, d.dual = min(1, fraction*room(s.t, d.dt, 2)), min(1, fraction*room(s.z, d.dz, 2))
	for ; d.primal > shortestStep; d.primal /= 2 {
		change := f.change(d.primal) - d.primal*credit
		if change < -100*f.noise && (credit == 0 || s.primal > s.settings.Tolerance) {
			s.barrier.idle = 0
		}
		if change <= armijo*d.primal*(f.slope-credit)+f.noise {
			break
		}
	}
}
