package framework

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// marquardt minimises the Euclidean norm v of the weighted violation, within the
// bounds, by the method of Levenberg and Marquardt. A step minimises
//
//	½pᵀ(S + λM)p + ‖weighted violation of c + Jp‖² / 2v
//
// which is the QP (3.32) of the thesis with a term S for the rows' curvature.
// S is zero while v falls fast, as Gauss and Newton would have it, and exact
// when it does not, so that an infeasible problem ends promptly too.
type marquardt struct {
	*solver
	q       *subproblem
	damping float64 // λ, or zero until it is chosen
	newton  bool    // use S

	weights, zero []float64 // −∂v/∂c, and the QP's gradient
}

const (
	// firstDamping is next to none: damping spoils the steps of ill-conditioned
	// rows, such as a differential equation's, so it must be earned.
	firstDamping = 1e-8
	// longestRestoration is the length of a step, relative to x, that is damped
	// without being tried.
	longestRestoration = 3
)

// errStationary says that no step lowers the violation.
var errStationary = errors.New("framework: stationary violation")

// step raises the damping until a step lowers v, or returns errStationary.
func (lm *marquardt) step() error {
	const (
		maxTries = 60
		flat     = 1e-10 // relative gain that is not worth a step
	)
	v := lm.euclideanViolation(lm.at.c)
	if err := lm.poseModel(v); err != nil {
		return err
	}
	q, metric := lm.q, lm.metric.fromJacobian(lm.solver)
	stuck, mayLower := errStationary, 3
	for range maxTries {
		q.shift(lm.damping, metric)
		found, err := lm.findStep(q)
		if err != nil {
			return err
		} else if !found {
			lm.damping, mayLower = 8*lm.damping, 0
			continue
		}
		p := q.solution.X
		predicted := lm.predicted(v, p)
		// A damping of this size shortens p, however little λ has mattered so far.
		binding := predicted / weightedSquare(p, metric)
		switch {
		case vec.NormInf(p) > longestRestoration*lm.magnitude():
			lm.damping = max(4*lm.damping, 0.25*binding)
		case predicted > flat*v && !lm.negligible(1, p):
			moved, err := lm.attempt(v, predicted)
			if stuck = errStationary; errors.Is(err, nlp.ErrUndefined) {
				stuck, err = ending(nlp.Stalled), nil // the edge of the domain is no minimum of v
			}
			if err == nil && !moved && lm.jacobian == nil {
				err = lm.poseModel(v)
			}
			if moved || err != nil {
				return err
			}
			lm.damping = max(4*lm.damping, 2*binding)
		case !q.solved(): // the QP solver is in trouble, which proves nothing
			lm.damping *= 100
		case mayLower > 0: // only the damping may be in the way
			lm.damping, mayLower = 1e-4*lm.damping, mayLower-1
			continue
		default:
			return stuck
		}
		mayLower = 0
	}
	return ending(nlp.Stalled)
}

// poseModel sets the QP to the undamped model of v²/2v at the iterate.
func (lm *marquardt) poseModel(v float64) (err error) {
	if err := lm.refresh(); err != nil {
		return err
	}
	lm.weights, lm.zero = vec.Resize(lm.weights, lm.m), vec.Zeros(lm.zero, lm.n)
	for i, c := range lm.at.c {
		lm.weights[i] = -lm.scale.rows[i] * lm.scale.rows[i] * lm.excess(i, c) / v
	}
	var h nlp.Operator
	if lm.newton {
		if h, err = lm.curvature.ofRows(lm.solver, lm.weights); err != nil {
			return err
		}
	}
	if lm.damping == 0 {
		lm.mulTrans(lm.workN, lm.weights)
		lm.damping = firstDamping * max(vec.NormInf(lm.workN), 1e-8) / lm.magnitude()
	}
	lm.pose(lm.q, h, lm.zero)
	lm.soften(lm.q, qp.L2, 1/v)
	lm.q.start.Y = nil
	return nil
}

// predicted returns the fall in v²/2v along p by the undamped model.
func (lm *marquardt) predicted(v float64, p []float64) float64 {
	w := lm.euclideanViolation(lm.linearRows(p))
	fall := (v - w) * (v + w) / (2 * v)
	if h := lm.q.H; h != nil {
		h.Mul(lm.workN, p)
		fall -= 0.5 * floats.Dot(lm.workN, p)
	}
	return fall
}

// attempt moves along the QP's solution if that gains enough of what was
// predicted.
func (lm *marquardt) attempt(v, predicted float64) (bool, error) {
	solution := &lm.q.solution
	if err := lm.try(1, solution.X, solution.Working.X); err != nil {
		return false, err
	}
	w := lm.euclideanViolation(lm.trial.c)
	ratio := (v - w) * (v + w) / (2 * v) / predicted
	if !(ratio > 1e-4) {
		return false, nil
	}
	if err := lm.follow(RestorationStep, 1); err != nil {
		return false, err
	}
	if ratio > 0.75 {
		lm.damping /= 5
	}
	// S is worth its cost once v falls slowly and the model without it errs.
	lm.newton = w > 0.9*v && (lm.newton || math.Abs(ratio-1) > 0.1)
	return true, nil
}

// follow moves to the trial point, with the QP's working set and no multipliers.
func (lm *marquardt) follow(kind StepKind, alpha float64) error {
	r := &lm.q.solution
	return lm.move(&direction{kind: kind, shift: lm.damping, exact: r.Exact, working: r.Working}, alpha, nil)
}
