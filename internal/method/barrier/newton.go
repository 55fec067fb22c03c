package barrier

import (
	"context"
	"errors"

	"github.com/sqpkit/sqpkit/internal/check/operator"
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/krylov"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/kktadapter"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
)

// accuracy is the residual that a solve may leave: relative to its right-hand side, and where solves
// are iterative, to the error of the point.
type accuracy struct{ direct, forcing float64 }

// The accuracies of a step, and of a solve that only guides a choice.
var stepAccuracy, roughAccuracy = accuracy{1e-10, 1e-2}, accuracy{1e-6, 1e-1}

// A step's error is also at most residualShare of c − s, or of leastResidual if that is more.
const residualShare, leastResidual = 1e-3, 1e-9

// direction is a change in all the variables.
type direction struct {
	v    []float64 // in x, and then in s
	y    []float64
	t, z []float64
	// primal and dual are the step lengths at which the first t, and the first z, would
	// reach zero. They may be infinite.
	primal, dual float64
	// curvature is that of the barrier problem's Lagrangian along v.
	curvature float64
}

func newDirection(l *layout, storage *iterate.Scratch) *direction {
	d := new(direction)
	storage.Cut(l.n+l.m, &d.v)
	storage.Cut(l.m, &d.y)
	storage.Cut(len(l.sides), &d.t, &d.z)
	return d
}

// lengths returns the longest steps, up to 1, that go the share τ of the way to the boundary.
func (d *direction) lengths(tau float64) (primal, dual float64) {
	return min(1, tau*d.primal), min(1, tau*d.dual)
}

// goal is the right-hand side of Newton's equations. A nil slice stands for zeros.
type goal struct {
	gradient []float64 // of the Lagrangian in v, without the bounds' terms
	residual []float64 // c − s
	mu       float64
	// error is the 2-norm of the optimality conditions' residuals, or zero if the goal is another.
	error float64
	// correction is added to μ, for the target of each product t·z.
	correction []float64
}

// newton solves the primal-dual equations. With Σ the sum of z/t over the sides of each
// entry of v, a shift ν, and b the barrier problem's negative gradient, they are
//
//	(H + Σx + ν)·Δx − JᵀΔy = bx
//	          Σs·Δs +  Δy  = bs
//	     JΔx − Δs   + δ·Δy = s − c
//
// Eliminating Δs leaves a [kktsolve.System] with D = δ + 1/Σs. The slacks take no shift:
// it would damp x along the normal of every inequality, however far from its bound.
type newton struct {
	solver kktsolve.Solver
	system kktsolve.System

	at          *point    // the point of the factors
	inverse     []float64 // 1/Σs, or zero for an equality
	rhs, slacks []float64 // b becomes the right-hand side, and bs is kept aside

	// iterative says that each digit of a solve has its cost. The back end may say that of all systems.
	iterative, always bool

	factorisations int
}

func newNewton(l *layout, backEnd kktsolve.Solver) *newton {
	k := &newton{solver: kktadapter.For(kktadapter.Separate(backEnd)), always: kktsolve.TraitsOf(backEnd).Iterative, inverse: make([]float64, l.m)}
	k.rhs, k.slacks = make([]float64, l.n+l.m), make([]float64, l.m)
	k.system = kktsolve.System{Sigma: make([]float64, l.n), D: make([]float64, l.m), Free: l.moves[:l.n], Working: l.working, NoUpdate: true}
	return k
}

// load makes the system that of the point p, with the Hessian h, which convex promises to
// be positive semidefinite.
func (k *newton) load(p *point, h nlp.Operator, convex bool, jacobian nlp.Matrix) {
	k.at, k.system.H, k.system.A, k.system.Convex = p, h, jacobian, convex || h == nil
	k.iterative = k.always || operator.ProductsOnly(h, jacobian, p.m)
}

// factor factorises the system with the shift ν and the dual regularisation δ.
func (k *newton) factor(ctx context.Context, nu, delta float64) error {
	if err := halt.Interrupted(ctx); err != nil {
		return err
	}
	p, n, sigmas := k.at, k.at.n, k.rhs
	clear(sigmas)
	for i, t := range p.t {
		sigmas[p.sides[i].at] += p.z[i] / t
	}
	for j, sigma := range sigmas[:n] {
		k.system.Sigma[j] = sigma + nu
	}
	for i, sigma := range sigmas[n:] {
		if k.at.moves[n+i] {
			k.inverse[i] = 1 / sigma
		}
		k.system.D[i] = delta + k.inverse[i]
	}
	k.system.Done = ctx.Done()
	k.factorisations++
	return interruption(k.solver.Factor(&k.system))
}

// solve stores in d the step to the goal.
func (k *newton) solve(d *direction, g *goal, a accuracy) error {
	p, n := k.at, k.at.n
	if g.gradient == nil {
		clear(k.rhs)
	} else {
		kernel.ScaleTo(k.rhs, -1, g.gradient)
	}
	for i, t := range p.t {
		target := g.mu
		if g.correction != nil {
			target += g.correction[i]
		}
		b, z := &p.sides[i], target/t
		k.rhs[b.at] += b.sign * (z - b.damping*g.mu)
		d.z[i] = z
	}
	copy(k.slacks, k.rhs[n:])
	for i, inverse := range k.inverse {
		k.rhs[n+i] *= inverse
	}
	for i, r := range g.residual {
		k.rhs[n+i] -= r
	}
	k.system.Accuracy = k.tolerable(g, a)
	if err := k.solver.SolveTo(d.v, k.rhs); err != nil {
		return interruption(err)
	} else if !kernel.Finite(d.v) {
		return kktsolve.ErrSingular
	}
	k.expand(d)
	copy(k.rhs[n:], k.slacks)
	d.curvature = kernel.Dot(d.v, k.rhs)
	if g.residual != nil {
		d.curvature -= kernel.Dot(d.y, g.residual)
	}
	return nil
}

// tolerable returns the relative residual that the right-hand side allows. The entries of active
// bounds, and of slacks that are far from theirs, can dwarf the residuals that matter.
func (k *newton) tolerable(g *goal, a accuracy) float64 {
	if k.iterative && g.error > 0 {
		return a.forcing * min(1, g.error/krylov.Norm(k.rhs))
	}
	size, residual := vec.NormInf(k.rhs), max(vec.NormInf(g.residual), leastResidual)
	if size*stepAccuracy.direct > residualShare*residual {
		return a.direct * (residualShare * residual / (size * stepAccuracy.direct))
	}
	return a.direct
}

// expand completes d from the system's answer in d.v. d.z holds the targets over t.
func (k *newton) expand(d *direction) {
	p, n := k.at, k.at.n
	for i, w := range d.v[n:] {
		d.y[i], d.v[n+i] = -w, k.inverse[i]*(k.slacks[i]+w)
	}
	primal, dual := 0.0, 0.0 // the fastest relative falls
	for i, t := range p.t {
		b, z := &p.sides[i], p.z[i]
		dt := b.sign * d.v[b.at]
		fall := -dt / t
		dz := d.z[i] - z + z*fall
		d.t[i], d.z[i] = dt, dz
		if fall > primal {
			primal = fall
		}
		if -dz > dual*z {
			dual = -dz / z
		}
	}
	d.primal, d.dual = 1/primal, 1/dual
}

// work returns the counted work of the last factorisation and of a solve with it. A back
// end that does not count is taken to need ten passes and one.
func (k *newton) work() (factor, solve float64) {
	if direct, ok := k.solver.(kktsolve.Direct); ok && !k.iterative {
		return direct.Work()
	}
	pass := 20 * float64(len(k.rhs))
	return 10 * pass, pass
}

func interruption(err error) error {
	if errors.Is(err, kktsolve.ErrInterrupted) {
		return halt.ErrInterrupted
	}
	return err
}

// indefinite reports whether err says that the system needs more regularisation.
func indefinite(err error) bool {
	return errors.Is(err, kktsolve.ErrIndefinite) || errors.Is(err, kktsolve.ErrSingular)
}
