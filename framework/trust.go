package framework

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/check/limits"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// trustRegion is Fletcher's Sℓ1QP method. A step minimises the model of the
// merit function f + ρθ within a box. That QP is always feasible and bounded,
// so it needs no shift.
type trustRegion struct {
	*solver
	radius, rho float64
	direction   direction
	second      direction // a correction of direction
	relaxed     int       // times that ρ was lowered
	zero        []float64
}

// leastRadius, relative to x, is the smallest box with which an iteration begins.
// One that has shrunk to rounding level takes the multipliers of the true limits.
const leastRadius = 1e-7

var errNoSoftRows = errors.New("framework: TrustRegion needs a QP solver that has soft rows")

func newTrustRegion(s *solver) *trustRegion {
	s.reporter.filter = nil
	return &trustRegion{solver: s, direction: s.newDirection(), second: s.newDirection(), zero: s.vector(s.n)}
}

// Reset implements [Acceptor].
func (t *trustRegion) Reset(filter.Pair) {
	t.radius, t.rho = t.magnitude(), 10
}

// Accept implements [Acceptor]: any point that restoration offers will do. The box
// grows to the length of the step that reached it.
func (t *trustRegion) Accept(trial filter.Trial) bool {
	t.radius = max(t.radius, t.lastMove())
	return trial.To.Violation < trial.From.Violation
}

// step shrinks the box until the merit function falls by enough of what the
// model predicts.
func (t *trustRegion) step() error {
	d := &t.direction
	h, err := t.curvature.hessian(t.solver)
	if err != nil {
		return err
	}
	for {
		if err := t.refresh(); err != nil { // a failed move has overwritten the Jacobian
			return err
		}
		if err := t.findDirection(h, d); err != nil {
			return err
		}
		length := vec.NormInf(d.p)
		ratio, err := t.attempt(d, d)
		if err == nil && ratio <= 0 && t.curved() && t.settings.Correction != NoCorrection {
			ratio, err = t.correct(d)
		}
		switch {
		case err != nil && !errors.Is(err, nlp.ErrUndefined):
			return err
		case err == nil && ratio > 0:
			if ratio > 0.5 {
				t.radius = max(t.radius, 2.5*length)
			}
			t.radius = max(t.radius, leastRadius*t.magnitude())
			return nil
		case length == 0 || t.negligible(min(1, t.radius/length), d.p): // even if the QP solver ignores the box
			return errNoStep
		}
		t.radius = 0.3 * min(t.radius, length)
	}
}

// findDirection solves the QP, and steers ρ: it rises until the step gains a
// fair share of the feasibility that is within reach.
func (t *trustRegion) findDirection(h nlp.Operator, d *direction) error {
	const maxRho = 1e12
	theta := t.violation(t.at.c)
	noise := 1e-3*t.settings.Tolerance + 1e-9*theta
	if t.m > 0 && nlp.EntriesOf(t.jacobian) == nil {
		noise += 1e-2 * t.innerTolerance() * floats.Sum(t.scale.rows) // left by iterative solves
	}
	best := -1.0
	for {
		if err := t.solveBoxed(&t.sub, h, t.at.gradient, t.rho/t.scale.objective); err != nil {
			return err
		}
		d.take(t.solver, &t.sub, NewtonStep)
		remaining := d.model.Remaining
		if remaining > noise && best < 0 {
			if err := t.solveBoxed(t.aux(), nil, t.zero, 1); err != nil {
				return err
			}
			best = t.violation(t.linearRows(t.aux().solution.X))
			if theta-best <= 1e-3*theta && !t.feasible() {
				return errNoStep // only restoration can tell whether this is a minimum of θ
			}
		}
		if remaining <= noise {
			return nil
		}
		if best > noise && theta-remaining >= 0.1*(theta-best) || t.rho >= maxRho {
			d.kind = ElasticStep
			return nil
		}
		t.rho *= 10
	}
}

// solveBoxed solves the QP with soft rows within the box. A solver that needs
// convexity gets a shifted Hessian.
func (t *trustRegion) solveBoxed(q *subproblem, h nlp.Operator, g []float64, price float64) error {
	t.pose(q, h, g)
	q.confine(min(t.radius, limits.Huge/2))
	t.soften(q, qp.L1, price)
	q.settings.Convex = false
	err := t.solveSub(q)
	if errors.Is(err, errors.ErrUnsupported) {
		return fmt.Errorf("%w: %w", errNoSoftRows, err)
	}
	for nu := 1e-4 / t.scale.objective; errors.Is(err, qp.ErrNonconvex) && nu < divergence; nu *= 10 {
		q.shift(nu, nil)
		err = t.solveSub(q)
	}
	if found, err := q.hasStep(err); found || err != nil {
		return err
	}
	return errNoStep
}

// predicted returns the model's fall in the merit function along d.
func (t *trustRegion) predicted(d *direction) float64 {
	m := d.model
	return t.rho*(m.From.Violation-m.Remaining) - m.Slope - 0.5*m.Curvature
}

// attempt moves along d if the merit function falls by enough of what model
// predicts. It returns that share, or zero if it did not move.
func (t *trustRegion) attempt(d, model *direction) (float64, error) {
	if err := t.try(1, d.p, d.working.X); err != nil {
		return 0, err
	}
	from, to := model.model.From, t.pair(&t.trial)
	rounding := 100 * epsilon * (math.Abs(from.Objective) + t.rho*from.Violation + epsilon)
	actual := from.Objective - to.Objective + t.rho*(from.Violation-to.Violation)
	ratio := (actual + rounding) / (max(0, t.predicted(model)) + rounding)
	if !(ratio > 1e-4) || runsAway(from, to) {
		return 0, nil
	}
	if err := t.move(d, 1, d.y); err != nil {
		return 0, err
	}
	t.relax()
	return ratio, nil
}

// correct tries the composite correction of d.
func (t *trustRegion) correct(d *direction) (float64, error) {
	if found, err := t.findCorrection(d, &t.second); !found {
		return 0, err
	}
	return t.attempt(&t.second, d)
}

// relax lowers a ρ that has come to dwarf the multipliers, which would keep the
// steps short. It does so a few times only, or the iterates could cycle.
func (t *trustRegion) relax() {
	const maxTimes = 10
	largest := 0.0
	for i, y := range t.y {
		largest = max(largest, math.Abs(y)*t.scale.objective/t.scale.rows[i])
	}
	if t.relaxed < maxTimes && t.rho > 100*max(largest, 1e-2) {
		t.rho, t.relaxed = 10*max(largest, 1e-2), t.relaxed+1
	}
}
