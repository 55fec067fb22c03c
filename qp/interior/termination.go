package interior

import (
	"cmp"

	"github.com/sqpkit/sqpkit/nlp"
)

// tryCrossover attempts a crossover if one is due, and reports whether the incumbent
// is now the exact solution.
func (m *method) tryCrossover() bool {
	if !m.crossoverApplies() {
		return false
	}
	e, tol := m.indicators(), m.settings.Tolerance
	var due bool
	if m.best.optimal || m.it.res.optimalityError() <= tol && m.secondOrder() {
		m.schedule.observe(e)
		due = m.schedule.due(len(m.layout.sides))
	} else {
		due = m.schedule.dueEarly(e)
	}
	if !due {
		return false
	}
	workingSets, ok := m.crossover.attempt(e, &m.newton)
	m.schedule.workingSets += workingSets
	return ok && m.best.offerExact(m.crossover.point(), &m.verifier, &m.settings)
}

// recordProgress shows the iterate to the incumbent and the stall detector. If the last
// step proves the problem Infeasible or Unbounded, it stores the proof and says which.
func (m *method) recordProgress() nlp.Status {
	tol := m.settings.Tolerance
	if m.secondOrder() {
		m.best.offer(m.indicators(), &m.verifier, &m.settings)
	}
	if m.best.optimal {
		m.schedule.optimalIterations++
		return nlp.Unsolved
	}
	if m.iterations > 0 {
		g := divergence{n: m.layout.n, it: &m.it, step: &m.step, verifier: &m.verifier, tol: tol}
		if g.certificate(&m.best.result.Certificate, m.stall.primal) {
			return nlp.Infeasible
		}
		if g.ray(&m.best.result.Ray, m.stall.dual, m.convex) {
			return nlp.Unbounded
		}
	}
	m.stall.observe(&m.it, tol, m.descent.active)
	m.runaway.observe(&m.it.res, tol)
	return nlp.Unsolved
}

// terminationStatus returns Optimal, Stalled, or Unsolved if the method is to go on.
// It goes on past an optimal point while a crossover may yet succeed.
func (m *method) terminationStatus() nlp.Status {
	switch tol := m.settings.Tolerance; {
	case m.best.optimal:
		if m.schedule.exhausted() || !m.crossoverApplies() {
			return nlp.Optimal
		}
	case m.descent.active:
		if m.stall.descentStalled(&m.it, tol, m.descent.idle) {
			return nlp.Stalled
		}
	case m.stall.stalled(&m.it, tol, m.best.passed) || m.runaway.diverged():
		return nlp.Stalled
	}
	return nlp.Unsolved
}

func (m *method) outOfIterations() nlp.Status {
	limit := convexIterations
	if m.descent.active {
		limit = nonconvexIterations
	}
	if m.iterations >= cmp.Or(m.settings.MaxIterations, limit) {
		return nlp.IterationLimit
	}
	return nlp.Unsolved
}

// crossoverApplies leaves L1 rows and second-order conditions to the elastic method. Without factors
// it does not pay: a nearly singular working set can cost more than all the iterations.
func (m *method) crossoverApplies() bool {
	l := &m.layout
	return len(l.sides) > 0 && l.firstL1 == len(l.sides) && !m.longSolves && !m.descent.active && (m.convex || m.settings.Convex)
}

// secondOrder reports whether the curvature is known to be that of a minimum: H is
// convex, or the last system was definite with no shift, or with one under which no
// negative curvature led down.
func (m *method) secondOrder() bool {
	return m.convex || m.newton.definite && (m.newton.correction.shift == 0 || m.descent.flat)
}

func (m *method) indicators() indicators { return indicators{&m.layout, &m.it, &m.step} }

// conclude completes the result of a run that ended with the given status. Feasibility
// is still open if the run found a ray, or gave up at an infeasible point.
func (m *method) conclude(status nlp.Status) (feasibilityOpen bool) {
	r, tol := &m.best.result, m.settings.Tolerance
	r.Status, r.Iterations = status, m.iterations
	if status == nlp.Optimal {
		// With equalities alone there is one working set, and Newton's step is the
		// active-set method's.
		r.Exact = r.Exact || len(m.layout.sides) == 0
		return false
	}
	near := m.best.recorded && status != nlp.Infeasible && status != nlp.Unbounded
	if !near {
		m.it.evaluate(&m.layout, m.descent.mu)
		m.best.record(m.indicators())
	}
	m.best.discardOverflow(&m.layout)
	m.verifier.Measure(r)
	gaveUp := status == nlp.Stalled || status == nlp.IterationLimit && m.settings.MaxIterations == 0
	if gaveUp && near {
		r.Status = m.best.grade(status, &m.verifier, &m.settings)
	}
	return status == nlp.Unbounded || gaveUp && r.Status != nlp.Optimal && !(r.Residuals.Primal <= max(tol, provable))
}
