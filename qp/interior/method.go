package interior

import (
	"cmp"
	"context"
	"errors"

	"go.uber.org/zap"

	"github.com/sqpkit/sqpkit/internal/check/operator"
	"github.com/sqpkit/sqpkit/internal/linalg/krylov"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// The default limits on iterations. Descent needs more, since negative curvature can
// bring it to one bound at a time.
const convexIterations, nonconvexIterations = 250, 3000

// method is the loop. It owns the iterate, and passes it to the parts.
type method struct {
	settings   qp.Settings
	verifier   qp.Verifier
	layout     layout
	convex     bool // whether H is known to be positive semidefinite
	longSolves bool // the problem is large, and offers only products

	iterations int
	it         iterate
	step       direction // the last one
	best       incumbent

	curvature curvatureTest
	newton    newtonSystem
	mehrotra  predictorCorrector
	descent   descent
	crossover crossover
	schedule  crossoverSchedule
	stall     stallDetector
	runaway   divergenceDetector
}

// solve leaves its answer in m.best.result, and reports whether that leaves open if the
// problem is feasible. again means that the matrices are the last call's, and that its
// result is the start.
func (m *method) solve(ctx context.Context, kkt kktsolve.Solver, p *qp.Problem, settings *qp.Settings, again bool) (feasibilityOpen bool, err error) {
	if err := m.reset(ctx, kkt, p, settings, again); err != nil {
		return false, err
	}
	status, err := m.run(ctx)
	switch {
	case m.best.optimal: // even if an iteration past that point failed
		status = nlp.Optimal
	case errors.Is(err, kktsolve.ErrInterrupted):
		status = cmp.Or(halt.Status(ctx), nlp.Canceled)
	case errors.Is(err, kktsolve.ErrSingular), errors.Is(err, kktsolve.ErrIndefinite):
		status = nlp.Stalled
	case err != nil:
		return false, err
	}
	return m.conclude(status), nil
}

// reset checks the input, and prepares every part for it.
func (m *method) reset(ctx context.Context, kkt kktsolve.Solver, p *qp.Problem, settings *qp.Settings, again bool) (err error) {
	m.iterations = 0
	m.settings, err = settings.Filled()
	if err != nil {
		return err
	}
	limits, err := m.verifier.Reset(p)
	if err != nil {
		return err
	}
	l, tol := &m.layout, m.settings.Tolerance
	n, rows := p.Dims()
	again = again && n == l.n && rows == l.m
	if again {
		m.settings.Start = &m.best.result.Point
	}
	if err := m.settings.Start.Check(n, rows); err != nil {
		return err
	}
	l.reset(p, limits)
	m.longSolves = n+rows > krylov.MaxFullBasis && operator.ProductsOnly(p.H, p.A, rows)
	m.it.reset(l)
	if !again {
		m.convex = m.curvature.semidefinite(p, l.free, m.it.res.gradient, ctx.Done())
	}
	m.step.reset(l)
	m.best.reset()
	m.newton.reset(kkt, l, m.convex, tol, ctx.Done())
	m.mehrotra.reset(l)
	m.descent.reset(l, tol)
	m.schedule, m.stall, m.runaway = crossoverSchedule{}, stallDetector{}, divergenceDetector{}
	return nil
}

// run iterates until there is a reason to stop.
func (m *method) run(ctx context.Context) (nlp.Status, error) {
	if err := m.start(); err != nil {
		return nlp.Unsolved, err
	}
	for ; ; m.iterations++ {
		m.it.evaluate(&m.layout, m.descent.mu)
		m.log()
		if !m.it.res.finite() {
			return nlp.Stalled, nil
		}
		if m.tryCrossover() {
			return nlp.Optimal, nil
		}
		proof := m.recordProgress()
		if status := cmp.Or(proof, m.terminationStatus(), halt.Status(ctx), m.outOfIterations()); status != nlp.Unsolved {
			return status, nil
		}
		if err := m.advance(); err != nil {
			return nlp.Unsolved, err
		}
	}
}

func (m *method) start() error {
	if err := m.it.start(&m.layout, &m.newton, &m.settings, m.step.u); err != nil {
		return err
	}
	if m.newton.correction.shift > 0 { // Mehrotra's steps would head for a saddle
		m.it.evaluate(&m.layout, 0)
		m.descent.begin(m.it.res.mu)
	}
	return nil
}

// advance takes one step. It turns from Mehrotra's steps to descent for good
// when the problem proves nonconvex.
func (m *method) advance() error {
	if m.stall.idle > 0 { // perhaps the factors are worse than their weights suggest
		m.newton.bare = nil
	}
	if !m.descent.active {
		err := m.newton.regularised(m.takePredictorCorrector)
		if !errors.Is(err, qp.ErrNonconvex) || m.settings.Convex {
			return err
		}
		m.descent.begin(m.it.res.mu)
	}
	return m.takeDescent()
}

func (m *method) takePredictorCorrector() error {
	restart, err := m.mehrotra.step(&m.step, &m.it, &m.newton, !m.best.passed)
	if err != nil {
		return err
	}
	m.newton.lowerWeights(&m.it, &m.step, m.iterations == 0)
	if restart {
		m.it.restart(&m.layout, &m.step)
		m.stall = stallDetector{}
	} else {
		m.it.move(&m.layout, &m.step)
	}
	return nil
}

func (m *method) takeDescent() error {
	escaped, err := m.descent.step(&m.step, &m.it, &m.newton)
	switch {
	case errors.Is(err, kktsolve.ErrIndefinite): // an iterative back end may find out in any solve
		return m.newton.correction.raise()
	case err != nil:
		return err
	case !escaped:
		m.newton.lowerWeights(&m.it, &m.step, m.iterations == 0)
	}
	m.it.move(&m.layout, &m.step)
	return nil
}

func (m *method) log() {
	if m.settings.Logger == nil {
		return
	}
	if entry := m.settings.Logger.Check(zap.DebugLevel, "interior iteration"); entry != nil {
		res := &m.it.res
		entry.Write(zap.Int("iteration", m.iterations), zap.Float64("objective", res.objective),
			zap.Float64("primal", res.primal), zap.Float64("dual", res.dual), zap.Float64("gap", res.gap),
			zap.Float64("mu", res.mu), zap.Float64("primal_step", m.step.primal), zap.Float64("dual_step", m.step.dual),
			zap.Float64("shift", m.newton.correction.shift))
	}
}
