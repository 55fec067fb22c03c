package barrier

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/hessian"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/step"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// faint is a weight under which a Hessian has its pattern and no effect. A back end can
	// then keep its analysis for systems that have no Hessian.
	faint = 0x1p-200
	// mostRise is the factor by which a corrected step may raise the mean product.
	mostRise = 2
	// A step of which the bounds allow less than shortStep aims at relaxedReach times that
	// share of the way to the constraints.
	shortStep, relaxedReach = 0.2, 2
	// A step shorter than longStep gets up to maxCorrectors centrality correctors. Each aims at
	// a length greater by correctorAim and at products within correctorBand of μ, and must add
	// correctorGain to the two lengths together.
	longStep, maxCorrectors                    = 0.9, 2
	correctorAim, correctorBand, correctorGain = 0.3, 10, 0.02
)

// finder makes the directions of the main phase, on one factorisation for each iterate.
type finder struct {
	problem *evaluate.Problem
	hessian *hessian.Source
	newton  *newton
	reg     regularisation

	errors   errorMeasure
	gradient []float64 // of the Lagrangian in v, without the bounds' terms

	step  *direction
	goal  goal    // of step
	share float64 // of the residual c − s that step is to remove

	spare                *direction // holds nothing of lasting use
	correction, proposal []float64  // storage for goals
	target               []float64
}

// newFinder takes its storage from the arena's scratch, since none of it outlives a step.
func newFinder(mover *step.Mover, k *newton, l *layout) *finder {
	storage := mover.Arena.Scratch()
	f := &finder{problem: mover.Problem, hessian: mover.Hessian, newton: k, step: newDirection(l, &storage), spare: newDirection(l, &storage)}
	storage.Cut(l.n+l.m, &f.gradient)
	storage.Cut(l.m, &f.target)
	storage.Cut(len(l.sides), &f.correction, &f.proposal)
	return f
}

// measure computes the gradient of the Lagrangian and the errors at a new point.
func (f *finder) measure(it *iterate.Iterate, p *point) {
	floats.SubTo(f.gradient[:p.n], it.Gradient, it.JTY)
	copy(f.gradient[p.n:], it.Y)
	for k, moves := range p.moves {
		if !moves {
			f.gradient[k] = 0
		}
	}
	remainder := f.spare.v
	copy(remainder, f.gradient)
	e := errorMeasure{primal: vec.NormInf(p.residual), least: math.Inf(1)}
	sum, squares := floats.Norm(it.Y, 1), 0.0
	for k, z := range p.z {
		remainder[p.sides[k].at] -= p.sides[k].sign * z
		product := z * p.t[k]
		if product < e.least {
			e.least = product
		}
		if product > e.most {
			e.most = product
		}
		nearer := vec.Select(z < p.t[k], z, p.t[k])
		e.mean, sum, squares = e.mean+product, sum+z, squares+nearer*nearer
	}
	if it.HasSlope() { // otherwise its multipliers are not kept
		e.dual, squares = vec.NormInf(remainder), squares+kernel.Dot(remainder, remainder)
	}
	e.norm = math.Sqrt(squares + kernel.Dot(p.residual, p.residual))
	const largeMultiplier = 100 // s_max of [WB06]
	e.mean /= float64(max(1, len(p.z)))
	e.scale = max(1, sum/float64(max(1, len(p.z)+p.m))/largeMultiplier)
	f.errors = e
}

// find factorises at the measured point, chooses μ, and stores the direction in f.step.
// f.reg has the regularisation to try first.
func (f *finder) find(ctx context.Context, it *iterate.Iterate, p *point, mu *parameter) (found bool, err error) {
	if err := f.problem.Linearize(&it.Point); err != nil {
		return false, err
	}
	h, err := f.hessian.At(it)
	convex := h == nil
	if convex && err == nil {
		h, err = f.faintHessian(it)
	}
	if err != nil {
		return false, err
	}
	f.newton.load(p, h, convex, it.Jacobian)
	for {
		if err = f.newton.factor(ctx, f.reg.shift, f.reg.delta); err == nil {
			err = f.direct(p, mu)
		}
		if !indefinite(err) {
			f.reg.accept()
			return err == nil, err
		} else if !f.reg.raise(err, p.m > 0) {
			f.reg = regularisation{}
			return false, nil
		}
	}
}

// leastSquares returns the change in y that best fits the barrier problem's gradient at it.
func (f *finder) leastSquares(ctx context.Context, it *iterate.Iterate, p *point, mu float64) ([]float64, error) {
	f.measure(it, p)
	h, err := f.faintHessian(it)
	if err != nil {
		return nil, err
	}
	f.newton.load(p, h, true, it.Jacobian)
	if err := f.newton.factor(ctx, 1, singularDelta); err != nil {
		return nil, err
	}
	return f.spare.y, f.newton.solve(f.spare, &goal{gradient: f.gradient, mu: mu, error: f.errors.norm}, roughAccuracy)
}

// faintHessian returns a Hessian that is as good as zero, with the pattern of later ones.
func (f *finder) faintHessian(it *iterate.Iterate) (nlp.Operator, error) {
	if !f.problem.AnyNonlinear() || !it.HasSlope() {
		return nil, nil
	}
	y := f.spare.y
	vec.Fill(y, faint)
	return f.hessian.OfConstraints(it.X, y)
}

// direct chooses μ and the direction, with the present factors. A shifted step is short
// whatever μ is, so it cannot show how far μ may fall.
func (f *finder) direct(p *point, mu *parameter) (err error) {
	f.goal, f.share = goal{gradient: f.gradient, residual: p.residual, error: f.errors.norm}, 1
	switch {
	case len(p.t) == 0:
		err = f.uncorrected()
	case mu.monotone || f.reg.shift > 0:
		mu.lower(&f.errors)
		f.goal.mu = mu.mu
		err = f.uncorrected()
	default:
		err = f.predictAndCorrect(p, mu)
	}
	if err == nil {
		err = f.checkCurvature()
	}
	if err == nil {
		err = f.relax(p, mu)
	}
	if err == nil {
		err = f.centre(p)
	}
	return err
}

// uncorrected makes f.step Newton's for the barrier problem.
func (f *finder) uncorrected() error {
	f.goal.correction = nil
	return f.newton.solve(f.step, &f.goal, stepAccuracy)
}

// predictAndCorrect chooses μ from the step for μ = 0, and makes up for the products of that
// step's changes: [Meh92]. Far from a solution they can mislead, so the correction stays only
// if it lengthens the step.
func (f *finder) predictAndCorrect(p *point, mu *parameter) error {
	affine := f.spare
	if err := f.newton.solve(affine, &f.goal, roughAccuracy); err != nil {
		return err
	}
	primal, dual := affine.lengths(1)
	mu.probe(&f.errors, p.meanAfter(affine, primal, dual))
	f.goal.mu = mu.mu
	for k, dt := range affine.t {
		f.correction[k] = -dt * affine.z[k]
	}
	f.goal.correction = f.correction
	if err := f.newton.solve(f.step, &f.goal, stepAccuracy); err != nil {
		return err
	}
	if a, b := f.step.lengths(1); min(a, b) < min(primal, dual) || p.meanAfter(f.step, a, b) > mostRise*f.errors.mean {
		return f.uncorrected()
	}
	return nil
}

// relax answers a step that the bounds cut very short. It aims at only as much of the way to
// the linearised constraints as could be gone, and at a μ that does not fall. The new step
// centres the point, so that later ones are longer, and its multipliers stay moderate.
func (f *finder) relax(p *point, mu *parameter) error {
	const negligible = 1e-8
	if f.step.primal >= shortStep || f.errors.primal < negligible {
		return nil
	}
	f.share = relaxedReach * f.step.primal
	f.goal.residual = floats.ScaleTo(f.target, f.share, p.residual)
	mu.raise(&f.errors)
	f.goal.mu = mu.mu
	return f.uncorrected()
}

// centre lengthens the step by corrections that bring the outlying products of a longer one
// back towards μ: [Gon96].
func (f *finder) centre(p *point) error {
	for range maxCorrectors {
		primal, dual := f.step.lengths(1)
		if min(primal, dual) >= longStep {
			break
		}
		g := f.goal
		g.correction = vec.Zeros(f.proposal, len(p.t))
		copy(g.correction, f.goal.correction)
		a, b := min(1, primal+correctorAim), min(1, dual+correctorAim)
		for k, t := range p.t {
			product := (t + a*f.step.t[k]) * (p.z[k] + b*f.step.z[k])
			if product < g.mu/correctorBand {
				g.correction[k] += g.mu/correctorBand - product
			} else if product > correctorBand*g.mu {
				g.correction[k] -= min(product-correctorBand*g.mu, correctorBand*g.mu)
			}
		}
		if err := f.newton.solve(f.spare, &g, stepAccuracy); err != nil {
			return err
		}
		if a, b := f.spare.lengths(1); a < primal || a+b < primal+dual+correctorGain {
			break
		}
		f.goal, f.step, f.spare, f.correction, f.proposal = g, f.spare, f.step, f.proposal, f.correction
	}
	return nil
}

// checkCurvature finds out a system that is not definite, for a back end that cannot.
// Negative curvature along the step may come from its way towards the constraints, so
// the verdict rests on the part that is tangent to them.
func (f *finder) checkCurvature() error {
	if f.step.curvature >= 0 || f.newton.system.Convex {
		return nil
	}
	if err := f.newton.solve(f.spare, &goal{gradient: f.gradient, mu: f.goal.mu, error: f.goal.error}, stepAccuracy); err != nil {
		return err
	}
	const noise = 1e-8
	if d := f.spare; d.curvature < -noise*kernel.Dot(d.v, d.v) {
		return kktsolve.ErrIndefinite
	}
	return nil
}
