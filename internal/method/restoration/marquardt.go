package restoration

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/hessian"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/step"
	"github.com/sqpkit/sqpkit/internal/method/subproblem"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// firstDamping is almost none. Damping spoils the steps of ill-conditioned
	// constraints, such as a differential equation's, so it rises only after a
	// step has failed.
	firstDamping = 1e-8
	// longestStep is the length of a step, relative to x, that is damped without
	// being tried.
	longestStep = 3
	// maxTries bounds the dampings tried for one step. Each is at least four times
	// the last, so they span more than the range that rounding resolves.
	maxTries = 60
	// flat is the relative gain that is not worth a step.
	flat = 1e-10
	// Before a verdict the damping is multiplied by lowering, up to maxLowerings
	// times, in case it alone keeps the step short.
	lowering, maxLowerings = 1e-4, 3
	// A step is taken if it gains leastRatio of the prediction, and the damping
	// falls if it gains goodRatio: algorithm 4.1 of [NW06].
	leastRatio, goodRatio = 1e-4, 0.75
	// S is worth its cost once a step leaves slowShare of v.
	slowShare = 0.9
	// mostMeasured is the number of variables up to which S may be a dense matrix.
	mostMeasured = 200
)

// Marquardt minimises the Euclidean norm v of the violation, within the
// bounds, by the method of Levenberg and Marquardt. A step minimises
//
//	½pᵀ(S + λI)p + ‖violation of c + Jp‖² / 2v
//
// which is the QP (3.32) of [Rose] with a term S for the constraints' curvature.
// S is zero while v falls fast, as in the Gauss–Newton method, and exact when it
// does not, so that an infeasible problem ends promptly too.
type Marquardt struct {
	Mover       *step.Mover
	Subproblems *subproblem.Solver

	damping  float64     // λ, or zero until it is chosen
	newton   bool        // use S
	slow     int         // steps that have wanted S since it was last measured
	measured *nlp.Sparse // S by differences, where there are no second derivatives

	weights, zero []float64 // −∂v/∂c, and the QP's gradient
}

// Reset implements [Restorer].
func (lm *Marquardt) Reset() { lm.damping, lm.newton, lm.slow, lm.measured = 0, false, 0, nil }

// Step implements [Restorer].
func (lm *Marquardt) Step(ctx context.Context, next, it *iterate.Iterate) (step.Outcome, error) {
	v := lm.Mover.Problem.EuclideanViolation(it.C)
	if err := lm.measure(next, it, v); err != nil {
		return step.Stalled, err
	}
	outcome, err := lm.descend(ctx, next, it, v)
	if outcome == step.Rejected && err == nil {
		return lm.LeaveStationary(ctx, next, it)
	}
	return outcome, err
}

// descend raises the damping until a step lowers v. The outcome is Rejected at a
// stationary point of v.
func (lm *Marquardt) descend(ctx context.Context, next, it *iterate.Iterate, v float64) (step.Outcome, error) {
	q, err := lm.build(it, v)
	if err != nil {
		return step.Stalled, err
	}
	stuck, lowerings, before := step.Rejected, maxLowerings, math.Inf(-1)
	for range maxTries {
		q.SetShift(lm.damping)
		verdict, err := q.Solve(ctx)
		if err != nil {
			return step.Stalled, err
		} else if verdict != subproblem.Found {
			lm.damping, lowerings = 8*lm.damping, 0
			continue
		}
		p := q.Solution.X
		predicted := fall(v, lm.Mover.Problem.EuclideanViolation(q.Linearized(p))) - 0.5*q.Curvature(p)
		// A damping of this size shortens p, however little λ has mattered so far.
		binding := predicted / floats.Dot(p, p)
		switch {
		case vec.NormInf(p) > longestStep*it.Magnitude():
			lm.damping = max(4*lm.damping, 0.25*binding)
		case predicted > flat*v && !it.Negligible(1, p):
			moved, err := lm.attempt(ctx, next, it, v, predicted)
			stuck = step.Rejected
			if errors.Is(err, nlp.ErrUndefined) {
				stuck, err = step.Stalled, nil // the edge of the domain is no minimum of v
			}
			if err == nil && !moved && !lm.Mover.Problem.Linearized(&it.Point) {
				_, err = lm.build(it, v)
			}
			if moved || err != nil {
				return step.Accepted, err
			}
			lm.damping = max(4*lm.damping, 2*binding)
		case !q.Solved() || predicted < -leastRatio*v: // the QP solver is in trouble, which proves nothing
			lm.damping *= 100
		// By products each lowering costs several times the last, so it has to show some gain.
		case lowerings > 0 && (!it.MatrixFree() || predicted > 2*before):
			lm.damping, lowerings, before = lowering*lm.damping, lowerings-1, max(predicted, iterate.Epsilon*v)
			continue
		default:
			return stuck, nil
		}
		lowerings = 0
	}
	return step.Stalled, nil
}

// measure takes S from differences if there are no second derivatives, each time that slow
// steps have cost as many Jacobians as that does.
func (lm *Marquardt) measure(scratch, it *iterate.Iterate, v float64) (err error) {
	if !lm.newton || lm.Mover.Hessian.Exact() || len(it.X) > mostMeasured {
		return nil
	}
	lm.slow++
	if lm.slow >= len(it.X) {
		lm.slow = 0
		lm.weigh(it, v)
		lm.measured, err = hessian.MeasureConstraints(lm.Mover.Problem, &it.Point, &scratch.Point, lm.weights)
	}
	return err
}

func (lm *Marquardt) weigh(it *iterate.Iterate, v float64) {
	lm.weights = vec.Resize(lm.weights, len(it.C))
	for i, c := range it.C {
		lm.weights[i] = -lm.Mover.Problem.Excess(i, c) / v
	}
}

// build returns the undamped model of v²/2v at it.
func (lm *Marquardt) build(it *iterate.Iterate, v float64) (q *subproblem.QP, err error) {
	problem := lm.Mover.Problem
	if err := problem.Linearize(&it.Point); err != nil {
		return nil, err
	}
	lm.weigh(it, v)
	var h nlp.Operator
	if lm.newton && lm.measured != nil {
		h = problem.ScaleHessian(lm.measured)
	} else if lm.newton {
		if h, err = lm.Mover.Hessian.OfConstraints(it.X, lm.weights); err != nil {
			return nil, err
		}
	}
	if lm.damping == 0 {
		slope := make([]float64, problem.N)
		it.MulTrans(slope, lm.weights)
		lm.damping = firstDamping * max(vec.NormInf(slope), 1e-8) / it.Magnitude()
	}
	lm.zero = vec.Zeros(lm.zero, problem.N)
	q = lm.Subproblems.Auxiliary()
	q.Build(it, h, lm.zero)
	q.Soften(qp.L2, 1/v)
	q.Start.Y, q.Private = nil, h != nil && lm.measured != nil
	return q, nil
}

// attempt moves along the QP's solution if that gains enough of what was
// predicted.
func (lm *Marquardt) attempt(ctx context.Context, next, it *iterate.Iterate, v, predicted float64) (moved bool, err error) {
	solution := &lm.Subproblems.Auxiliary().Solution
	if err := lm.Mover.Try(ctx, next, it, 1, solution.X, solution.Working.X); err != nil {
		return false, err
	}
	w := lm.Mover.Problem.EuclideanViolation(next.C)
	ratio := fall(v, w) / predicted
	if !(ratio > leastRatio) {
		return false, nil
	}
	if err := lm.complete(next, it, iterate.Restoration, 1); err != nil {
		return false, err
	}
	if ratio > goodRatio {
		lm.damping /= 5
	}
	lm.newton = w > slowShare*v
	return true, nil
}

// complete gives the trial point the QP's working set, and no multipliers.
func (lm *Marquardt) complete(next, it *iterate.Iterate, kind iterate.Kind, alpha float64) error {
	r := &lm.Subproblems.Auxiliary().Solution
	return lm.Mover.Complete(next, it, &step.Move{Kind: kind, Length: alpha, Shift: lm.damping, Working: r.Working, Exact: r.Exact})
}

// fall returns the fall in (violation)²/2v when the violation goes from v to w.
func fall(v, w float64) float64 { return (v - w) * (v + w) / (2 * v) }
