package barrier

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/step"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// leastGain is the share of ½‖c − s‖² below which a predicted fall is none.
	leastGain = 1e-7
	// sufficientFall is the share of the slope that a step must gain.
	sufficientFall = 1e-4
	// maxDampings bounds the factorisations for one step, and maxTrials the trial points for each.
	maxDampings, maxTrials = 30, 6
	// x and the slacks start these multiples of the violation inside their bounds.
	variableMargin, slackMargin = 1e-3, 1e-2
	// firstDamping is relative to the largest residual. The damping falls by dampingFall after a
	// step that was not shortened, and rises by dampingRise to mostDampingRise after a failure.
	firstDamping, dampingFall, dampingRise, mostDampingRise = 1e-6, 5, 10, 1e4
	// barrierShare bounds the sum of the products t·z, over the objective. μ falls by barrierFall
	// when a step would gain less than that sum.
	barrierShare, barrierFall = 0.1, 10
	// The constraints' curvature is used once a step leaves slowFall of the objective. If it is
	// negative it is dropped again, unless the step left noFall.
	slowFall, noFall = 0.95, 0.999
	// A rejected step that is longer than modestStep, relative to x, is cut by up to longCut.
	modestStep, longCut = 3, 10
	// objectiveNoise is the relative error allowed in the objective.
	objectiveNoise = 1e-13
)

// restorer minimises ½‖c − s‖² inside the bounds, by the method of Levenberg and
// Marquardt with a barrier. Its step solves the main phase's system with δ = 1, so it
// costs one factorisation on the same analysis.
type restorer struct {
	mover  *step.Mover
	newton *newton

	point, trial *point
	step         *direction
	weights      []float64
	slope        []float64

	begun       bool
	rests       bool    // the last call found no step worth taking, and not for its damping
	curved      bool    // use the constraints' curvature
	ratio       float64 // the share of the objective that the last step left
	mu, damping float64
}

func newRestorer(mover *step.Mover, k *newton, l *layout) *restorer {
	return &restorer{
		mover: mover, newton: k, point: newPoint(l), trial: newPoint(l), step: newDirection(l, new(iterate.Scratch)),
		weights: make([]float64, l.m), slope: make([]float64, l.n),
	}
}

func (r *restorer) begin(it *iterate.Iterate) {
	p := r.point
	p.seat(&it.Point, slackMargin*min(1, it.Residuals.Primal))
	r.begun, r.curved, r.mu = true, false, math.Inf(1)
	r.limitMu()
	size := vec.NormInf(p.residual)
	for k, t := range p.t {
		p.z[k] = min(r.mu/t, size)
	}
	r.damping = firstDamping * size
}

// objective returns ½‖c − s‖² at p.
func objective(p *point) float64 { return kernel.Dot(p.residual, p.residual) / 2 }

// limitMu keeps the barrier's share of the objective small.
func (r *restorer) limitMu() {
	r.mu = min(r.mu, barrierShare*objective(r.point)/float64(max(1, len(r.point.t))))
}

// descend takes a step, unless the point is stationary.
func (r *restorer) descend(ctx context.Context, next, it *iterate.Iterate) (moved bool, err error) {
	if !r.begun {
		if err := enter(r.mover, r.point.layout, it, variableMargin*min(1, it.Residuals.Primal)); err != nil {
			return false, err
		}
		r.begin(it)
	}
	p, d := r.point, r.step
	r.rests = false
	for range maxDampings {
		r.limitMu()
		if err := r.solve(ctx, it); indefinite(err) {
			if !r.curved || r.ratio > noFall {
				r.damping *= dampingRise
			} else {
				r.curved = false
			}
			continue
		} else if err != nil {
			return false, err
		}
		slope := kernel.Dot(r.slope, d.v[:p.n]) - kernel.Dot(p.residual, d.v[p.n:]) + r.mu*p.slope(d)
		barrier, least := r.mu*float64(len(p.t)), leastGain*objective(p)
		if -slope <= least && barrier <= least {
			r.rests = r.damping <= firstDamping*vec.NormInf(p.residual)
			return false, nil
		}
		if -slope > least {
			if moved, err = r.search(ctx, next, it, slope); !moved && err == nil {
				r.damping = max(dampingRise*r.damping, min(mostDampingRise*r.damping, -slope/kernel.Dot(d.v, d.v)))
			}
		}
		if -slope <= max(barrier, least) {
			r.mu /= barrierFall
		}
		if moved || err != nil {
			return moved, err
		}
	}
	return false, nil
}

// solve stores the damped step in r.step, and the objective's gradient in r.slope.
func (r *restorer) solve(ctx context.Context, it *iterate.Iterate) error {
	p := r.point
	if err := r.mover.Problem.Linearize(&it.Point); err != nil {
		return err
	}
	it.MulTrans(r.slope, p.residual)
	if floats.ScaleTo(r.weights, -1, p.residual); !r.curved {
		vec.Fill(r.weights, faint)
	}
	var h nlp.Operator
	if r.curved || it.HasSlope() {
		var err error
		if h, err = r.mover.Hessian.OfConstraints(it.X, r.weights); err != nil {
			return err
		}
	}
	r.newton.load(p, h, !r.curved, it.Jacobian)
	if err := r.newton.factor(ctx, r.damping, 1); err != nil {
		return err
	}
	return r.newton.solve(r.step, &goal{residual: p.residual, mu: r.mu}, stepAccuracy)
}

// search backtracks along r.step, and adapts the damping to the length that passes.
func (r *restorer) search(ctx context.Context, next, it *iterate.Iterate, slope float64) (moved bool, err error) {
	p, d := r.point, r.step
	longest, dual := d.lengths(leastTau)
	alpha, before := longest, objective(p)
	for range maxTrials {
		if err = r.mover.Try(ctx, next, it, alpha, d.v, nil); err == nil {
			r.trial.advance(p, d, alpha, &next.Point)
			if objective(r.trial)-before+r.mu*(r.trial.barrier-p.barrier) <= sufficientFall*alpha*slope+objectiveNoise*before {
				err = r.mover.Complete(next, it, &step.Move{Kind: iterate.Restoration, Length: alpha, Shift: r.damping})
				moved = err == nil
			}
		}
		if err != nil && !errors.Is(err, nlp.ErrUndefined) {
			return false, err
		} else if moved {
			break
		}
		alpha = min(alpha/2, max(alpha/longCut, modestStep/it.RelativeSize(d.v)))
	}
	if !moved {
		return false, nil
	}
	r.trial.advanceDuals(p, d, dual, r.mu)
	r.point, r.trial = r.trial, p
	if alpha == longest {
		r.damping /= dampingFall
	} else {
		r.damping = max(2*r.damping, min(mostDampingRise*r.damping, 0.1*-slope/kernel.Dot(d.v, d.v)))
	}
	r.ratio = objective(r.point) / before
	r.curved = r.ratio > slowFall && (r.curved || alpha < longest || longest == 1)
	return true, nil
}
