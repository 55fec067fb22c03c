package sqp

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/check/limits"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/inertia"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/outer"
	"github.com/sqpkit/sqpkit/internal/method/step"
	"github.com/sqpkit/sqpkit/internal/method/subproblem"
	"github.com/sqpkit/sqpkit/internal/method/termination"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// leastRadius, relative to x, is the smallest box with which an iteration begins.
	// One that has shrunk to rounding level takes the multipliers of the true bounds.
	leastRadius = 1e-7
	// The box grows to expansion times a step that gains goodRatio of its prediction,
	// and shrinks to contraction times a rejected one: algorithm 4.1 of [NW06].
	goodRatio, expansion, contraction = 0.5, 2.5, 0.3

	// Steering, algorithm 18.5 of [NW06]: ρ rises tenfold until the step gains
	// steeringShare of the feasibility that is within reach.
	firstRho, maxRho, steeringShare = 10, 1e12, 0.1
	// stationaryShare is the share of θ within reach below which θ may be at a minimum.
	stationaryShare = 1e-3
	// maxRelaxations bounds the times that ρ is lowered, or the iterates could cycle.
	maxRelaxations = 10
)

// ErrNoSoftRows says that the QP solver cannot serve the trust region.
var ErrNoSoftRows = errors.New("framework: TrustRegion needs a QP solver that has soft rows")

// trustRegion is the Sℓ1QP method of [Fle87], section 12.3. A step minimises the
// model of the merit function f + ρθ within a box. That QP is always feasible and
// bounded, so it needs no shift.
type trustRegion struct {
	mover    *step.Mover
	qps      *subproblem.Solver
	corrects bool

	radius, rho          float64
	relaxations          int
	direction, corrected direction
	zero                 []float64
}

func newTrustRegion(parts *outer.Parts, correction Correction) *trustRegion {
	return &trustRegion{
		mover: &parts.Mover, qps: &parts.Subproblems, corrects: correction != NoCorrection,
		direction: newDirection(&parts.Arena), zero: parts.Arena.Vector(parts.Arena.N),
	}
}

// Reset implements [restoration.Client].
func (t *trustRegion) Reset(it *iterate.Iterate) { t.radius, t.rho = it.Magnitude(), firstRho }

// Resume implements [restoration.Client]: any point that restoration offers will
// do. The box grows to the length of the step that reached it.
func (t *trustRegion) Resume(trial filter.Trial, it *iterate.Iterate) bool {
	t.radius = max(t.radius, it.Step.Norm)
	return trial.To.Violation < trial.From.Violation
}

// Step implements [globalization]. It shrinks the box until the merit function
// falls by enough of what the model predicts.
func (t *trustRegion) Step(ctx context.Context, next, it *iterate.Iterate) (step.Outcome, error) {
	d, problem := &t.direction, t.mover.Problem
	h, err := t.mover.Hessian.At(it)
	if err != nil {
		return step.Rejected, err
	}
	for {
		if err := problem.Linearize(&it.Point); err != nil { // a failed move overwrites the Jacobian
			return step.Rejected, err
		}
		if found, err := t.steer(ctx, d, it, h); !found {
			return step.Rejected, err
		}
		length := vec.NormInf(d.p)
		ratio, err := t.attempt(ctx, next, it, d, d.model)
		if err == nil && ratio <= 0 && t.corrects && violatesNonlinear(&problem.Bounds, next.C) {
			ratio, err = t.correct(ctx, next, it, d)
		}
		switch {
		case err != nil && !errors.Is(err, nlp.ErrUndefined):
			return step.Rejected, err
		case err == nil && ratio > 0:
			if ratio > goodRatio {
				t.radius = max(t.radius, expansion*length)
			}
			t.radius = max(t.radius, leastRadius*next.Magnitude())
			t.relax(next.Y)
			return step.Accepted, nil
		case length == 0 || it.Negligible(min(1, t.radius/length), d.p): // even if the QP solver ignores the box
			return step.Rejected, nil
		}
		t.radius = contraction * min(t.radius, length)
	}
}

// steer solves the QP into d, and raises ρ until the step gains enough feasibility.
func (t *trustRegion) steer(ctx context.Context, d *direction, it *iterate.Iterate, h nlp.Operator) (found bool, err error) {
	theta := t.mover.Problem.Violation(it.C)
	noise, best := t.violationNoise(it, theta), -1.0
	for ; ; t.rho *= 10 {
		q := t.qps.Step()
		if found, err := t.solveBoxed(ctx, q, it, h, it.Gradient, t.rho); !found {
			return false, err
		}
		d.take(q, iterate.Newton, it, &t.mover.Problem.Bounds)
		remaining := d.model.Remaining
		if remaining <= noise {
			return true, nil
		}
		if best < 0 {
			q = t.qps.Auxiliary()
			if found, err := t.solveBoxed(ctx, q, it, nil, t.zero, 1); !found {
				return false, err
			}
			best = t.mover.Problem.Violation(q.Linearized(q.Solution.X))
			if theta-best <= stationaryShare*theta && !t.mover.Test.Feasible(it) {
				return false, nil // only restoration can tell whether this is a minimum of θ
			}
		}
		if best > noise && theta-remaining >= steeringShare*(theta-best) || t.rho >= maxRho {
			d.kind = iterate.Elastic
			return true, nil
		}
	}
}

// violationNoise returns the linearised violation that the QP solver's own error
// may leave.
func (t *trustRegion) violationNoise(it *iterate.Iterate, theta float64) float64 {
	noise := 1e-3*t.mover.Test.Tolerance + 1e-9*theta
	if it.MatrixFree() {
		noise += 1e-2 * t.qps.Accuracy(it) * float64(len(it.C))
	}
	return noise
}

// solveBoxed solves the QP with soft constraints within the box. A solver that
// needs convexity gets a shifted Hessian.
func (t *trustRegion) solveBoxed(ctx context.Context, q *subproblem.QP, it *iterate.Iterate, h nlp.Operator, g []float64, price float64) (found bool, err error) {
	q.Build(it, h, g)
	q.Confine(min(t.radius, limits.Huge/2))
	q.Soften(qp.L1, price)
	q.Settings.Convex = false
	verdict, err := q.Solve(ctx)
	if errors.Is(err, errors.ErrUnsupported) {
		return false, fmt.Errorf("%w: %w", ErrNoSoftRows, err)
	}
	ladder := inertia.Ladder{First: firstShift, Growth: 10}
	for nu := ladder.Next(0, 0); verdict == subproblem.Nonconvex && nu < termination.Divergence; nu = ladder.Next(nu, 0) {
		q.SetShift(nu)
		verdict, err = q.Solve(ctx)
	}
	return verdict == subproblem.Found, err
}

// attempt moves along d if the merit function falls by enough of what model
// predicts. It returns that share, or zero if it did not move.
func (t *trustRegion) attempt(ctx context.Context, next, it *iterate.Iterate, d *direction, model filter.Trial) (float64, error) {
	if err := t.mover.Try(ctx, next, it, 1, d.p, d.working.X); err != nil {
		return 0, err
	}
	from, to := model.From, t.mover.Problem.TrialPair(&next.Point)
	rounding := 100 * iterate.Epsilon * (math.Abs(from.Objective) + t.rho*from.Violation + iterate.Epsilon)
	actual := from.Objective - to.Objective + t.rho*(from.Violation-to.Violation)
	predicted := t.rho*(from.Violation-model.Remaining) - model.Slope - 0.5*model.Curvature
	ratio := (actual + rounding) / (max(0, predicted) + rounding)
	if !(ratio > armijo) || runsAway(from, to) {
		return 0, nil
	}
	if err := t.mover.Complete(next, it, d.move(1, d.y)); err != nil {
		return 0, err
	}
	return ratio, nil
}

// correct tries the composite correction of d.
func (t *trustRegion) correct(ctx context.Context, next, it *iterate.Iterate, d *direction) (float64, error) {
	if found, err := findCorrection(ctx, &t.corrected, t.mover, t.qps, next, it, d); !found {
		return 0, err
	}
	return t.attempt(ctx, next, it, &t.corrected, d.model)
}

// relax lowers a ρ that is a hundred times the multipliers y, which would keep the
// steps short, to ten times.
func (t *trustRegion) relax(y []float64) {
	largest := max(1e-2, vec.NormInf(y))
	if t.relaxations < maxRelaxations && t.rho > 100*largest {
		t.rho, t.relaxations = 10*largest, t.relaxations+1
	}
}
