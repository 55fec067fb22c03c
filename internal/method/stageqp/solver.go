package stageqp

import (
	"cmp"
	"context"
	"math"

	"go.uber.org/zap"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// defaultIterations limits the steps of both methods together.
	defaultIterations = 60
	// The active-set method has its first turn when μ has fallen to the share firstTry, and
	// another when it has fallen to the share nextTry of that.
	firstTry, nextTry = 1e-2, 0.1
	// A turn lasts while each step divides the changes by dwindling. A few steps may make a
	// few changes regardless.
	dwindling, few = 3, 2
)

// Solver keeps its workspace from one problem to the next, and allocates only when their
// sizes grow. The zero value is ready to use, and must not be copied after that.
type Solver struct {
	// Yield makes the method go on where limits seem to conflict, to a compromise in which
	// those on states and rows give way.
	Yield bool

	horizon  horizon
	riccati  recursion
	limits   limits
	interior interior
	active   activeSet

	iterations, maxIterations int
	tolerance                 float64
	logger                    *zap.Logger
}

// Load takes a problem, and reports whether it is strictly convex along its dynamics. The
// stages stand for its H and A. Its data have been checked, its limits have their full
// lengths, and it has no soft rows.
func (s *Solver) Load(p *qp.Problem, stages []Stage) (convex bool) {
	h, r, l := &s.horizon, &s.riccati, &s.limits
	h.reset(p, stages)
	r.reset(h)
	s.interior.reset(r, l)
	s.active.reset(r, l)
	l.stiffness = h.vector(l.stiffness)
	return r.factor(s.interior.theta, l.stiffness)
}

// Solve follows a Load that returned true. The settings have been filled, and of their
// start only the working set and its multipliers count.
//
// It sets dst's point, status, iterations and exactness. No status is a proof: Optimal awaits
// [qp.Verifier.Grade], and Infeasible has no certificate. The
// point is within its bounds whatever the status, unless it has overflowed.
func (s *Solver) Solve(ctx context.Context, dst *qp.Result, settings *qp.Settings) {
	s.iterations, s.maxIterations, s.logger = 0, cmp.Or(settings.MaxIterations, defaultIterations), settings.Logger
	s.tolerance = settings.Tolerance
	s.horizon.estimateStiffness(s.limits.stiffness, s.interior.d)
	s.limits.list(&s.horizon)
	s.interior.start()
	status, end := s.run(ctx, settings.Start)
	s.report(dst, end)
	dst.Status, dst.Exact, dst.Iterations = status, status == nlp.Optimal && end == &s.active.point, s.iterations
	dst.Certificate, dst.Ray = dst.Certificate[:0], dst.Ray[:0]
}

// run returns the point at which it ends, and leaves its working set with the active-set method.
func (s *Solver) run(ctx context.Context, start *qp.Point) (nlp.Status, *point) {
	m, a := &s.interior, &s.active
	warm := s.guessWorkingSet(start)
	sum, violated := s.limits.violation(m.v)
	if warm || violated == 0 || len(m.sides) == 0 {
		if s.settle(ctx) {
			return nlp.Optimal, &a.point
		} else if status := s.halted(ctx); status != nlp.Unsolved {
			return status, &a.point
		}
	}
	m.centre(firstShare * sum / float64(max(violated, 1)))
	status := nlp.Unsolved
	for due := firstTry * m.mu; status == nlp.Unsolved; {
		status = s.advance(ctx)
		if status == nlp.Optimal || status == nlp.Unsolved && m.mu < due && m.decided() {
			if s.estimateWorkingSet(); s.settle(ctx) {
				return nlp.Optimal, &a.point
			}
			due = nextTry * m.mu
		}
	}
	if s.Yield && (status == nlp.Infeasible || status == nlp.Stalled) {
		status = s.compromise(ctx)
	}
	s.estimateWorkingSet()
	m.sumMultipliers()
	return status, &m.point
}

// advance takes an interior step, if there may be another.
func (s *Solver) advance(ctx context.Context) nlp.Status {
	if status := s.halted(ctx); status != nlp.Unsolved {
		return status
	}
	status := s.interior.step(s.tolerance)
	s.count("interior iteration", zap.Float64("mu", s.interior.mu))
	return status
}

// count counts and logs a step.
func (s *Solver) count(message string, progress zap.Field) {
	if s.iterations++; s.logger == nil {
		return
	}
	if entry := s.logger.Check(zap.DebugLevel, message); entry != nil {
		entry.Write(zap.Int("iteration", s.iterations), progress)
	}
}

// compromise ends the interior-point method with limits that give way.
func (s *Solver) compromise(ctx context.Context) (status nlp.Status) {
	for s.interior.yield(); status == nlp.Unsolved; {
		status = s.advance(ctx)
	}
	if status == nlp.Optimal {
		return nlp.Infeasible
	}
	return status
}

func (s *Solver) halted(ctx context.Context) nlp.Status {
	if s.iterations >= s.maxIterations {
		return nlp.IterationLimit
	}
	return halt.Status(ctx)
}

// guessWorkingSet takes the working set of a start, and reports whether it has one.
func (s *Solver) guessWorkingSet(start *qp.Point) (warm bool) {
	s.active.begin(&s.interior.point)
	if start == nil {
		return false
	}
	for i, l := range s.limits.sides {
		sides, multipliers, at := start.Working.X, start.Z, l.at
		if at >= s.horizon.n {
			sides, multipliers, at = start.Working.C, start.Y, at-s.horizon.n
		}
		if at < len(sides) && sides[at] == l.side() {
			z := 0.0
			if at < len(multipliers) {
				z = max(0, l.sign*multipliers[at])
			}
			s.active.hold(i, z)
		}
	}
	return len(start.Working.X)+len(start.Working.C) > 0
}

// estimateWorkingSet takes the working set that the interior iterate points to.
func (s *Solver) estimateWorkingSet() {
	s.active.begin(&s.interior.point)
	for i := range s.interior.pairs {
		if p := &s.interior.pairs[i]; p.trend > 0 {
			s.active.hold(i, p.z)
		}
	}
}

// settle runs the active-set method while its changes dwindle, and reports whether it has
// found the solution.
func (s *Solver) settle(ctx context.Context) bool {
	for last, round := math.MaxInt, 0; s.halted(ctx) == nlp.Unsolved; round++ {
		changes, solved := s.active.step(s.tolerance, s.iterations == 0)
		s.count("active-set iteration", zap.Int("changes", changes))
		if !solved || changes == 0 {
			return solved
		}
		if dwindling*changes > last && (changes > few || round >= few) {
			break
		}
		last = changes
	}
	return false
}

// report copies a point and the working set, and adds the multipliers of the dynamics and
// of the fixed first states. Those are slopes of the cost to go. Through the last gains they
// are stable, as they would not be through the dynamics alone.
func (s *Solver) report(dst *qp.Result, from *point) {
	h, r, d := &s.horizon, &s.riccati, s.active.d
	n, m, w := h.n, h.m, &dst.Working
	dst.X, dst.Z, dst.Y = append(dst.X[:0], from.v[:n]...), append(dst.Z[:0], from.y[:n]...), append(dst.Y[:0], from.y[n:n+m]...)
	for j, x := range dst.X {
		dst.X[j] = vec.Clamp(x, h.XLower[j], h.XUpper[j])
	}
	w.X, w.C = vec.Zeros(w.X, n), vec.Zeros(w.C, m)
	for _, l := range s.active.gather() {
		if l.at < n {
			w.X[l.at] = l.side()
		} else {
			w.C[l.at-n] = l.side()
		}
	}
	h.gradient(d, from.v)
	kernel.Axpy(d, -1, from.y)
	r.backward(d)
	for j, p := range r.slope(0)[:h.nx] {
		if h.fixedAtStart(j) {
			dst.Z[j], w.X[j] = p, qp.Lower
		}
	}
	for k := range r.gains {
		first := h.stages[k].FirstRow
		for i, p := range r.slope(k + 1)[:h.nx] {
			dst.Y[first+i], w.C[first+i] = -p, qp.Lower
		}
	}
}
