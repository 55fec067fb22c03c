package auto

import (
	"context"
	"errors"

	"github.com/sqpkit/sqpkit/elastic"
	"github.com/sqpkit/sqpkit/internal/method/kktadapter"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/interior"
)

// chain runs the elastic and interior-point methods on a scaled problem. It is
// called by a [qp.Scaled] only, which has checked the arguments.
type chain struct {
	elastic  elastic.Solver
	interior interior.Solver
	costs    costs

	// The current call.
	p          *qp.Problem
	settings   qp.Settings
	iterations int

	running qp.Settings // of the method that is running
	spare   qp.Result
	// resumable says that the elastic method gave the last answer, and still has
	// its factors.
	resumable bool
}

func newChain(kkt kktsolve.Solver, relaxation qp.Norm) *chain {
	c := new(chain)
	c.elastic.KKT, c.elastic.Relaxation, c.interior.KKT = kktadapter.For(kkt), relaxation, kktadapter.For(kkt)
	_, c.costs.krylov = kkt.(*kktsolve.Krylov)
	return c
}

// Solve implements [qp.Solver].
func (c *chain) Solve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
	c.resumable = false
	c.costs.survey(p, settings.Convex)
	return c.Resolve(ctx, dst, p, settings)
}

// Resolve implements [qp.Resolver], given the last answer as the start.
func (c *chain) Resolve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) (err error) {
	c.p, c.settings, c.iterations = p, *settings, 0
	switch warm := settings.Start != nil && len(settings.Start.Working.X)+len(settings.Start.Working.C) > 0; {
	case c.costs.matrixFree:
		err = c.elasticFirst(ctx, dst, c.costs.exchanges())
	case warm || c.costs.small:
		err = c.elasticFirst(ctx, dst, c.costs.guess(c.elastic.KKT))
	default:
		err = c.interiorFirst(ctx, dst)
	}
	dst.Iterations = c.iterations
	return err
}

// elasticFirst turns to the interior-point method if the elastic one fails, or
// does not end within the budget.
func (c *chain) elasticFirst(ctx context.Context, dst *qp.Result, b budget) error {
	err := c.runElastic(ctx, &c.spare, c.settings.Start, b)
	if err != nil && !errors.Is(err, kktadapter.ErrRation) {
		return err
	}
	done := err == nil && (c.over(&c.spare) || atRounding(&c.spare))
	if c.costs.noteGuess(done); done {
		*dst, c.spare = c.spare, *dst
		return nil
	}
	return c.interiorFirst(ctx, dst)
}

// interiorFirst runs the interior-point method, and then the elastic one from
// where that ended: to make its answer exact, or to find the one that it has not.
// Where solves are long, one on a degenerate working set can cost more than all the
// others, and exactness is not worth that.
func (c *chain) interiorFirst(ctx context.Context, dst *qp.Result) error {
	c.resumable = false
	if err := c.interior.Solve(ctx, dst, c.p, c.limited(c.settings.Start, 0)); err != nil {
		return err
	}
	c.iterations += dst.Iterations
	c.costs.noteInterior(c.interior.KKT)
	solved := dst.Status == nlp.Optimal
	if solved && (dst.Exact || c.costs.longSolves()) || !solved && c.over(dst) || c.exhausted() {
		return nil
	}
	b := c.costs.rescue(c.interior.KKT)
	if solved {
		b = c.costs.finish(c.interior.KKT, dst.Iterations)
	}
	err := c.runElastic(ctx, &c.spare, &dst.Point, b)
	if err == nil && better(&c.spare, dst) {
		*dst, c.spare = c.spare, *dst
		return nil
	}
	// The interior answer stands. Under Convex it has shown the curvature to be
	// fit, whatever the elastic method has met on an estimated working set.
	if c.resumable = false; errors.Is(err, kktadapter.ErrRation) || solved && errors.Is(err, qp.ErrNonconvex) {
		return nil
	}
	return err
}

func (c *chain) runElastic(ctx context.Context, dst *qp.Result, start *qp.Point, b budget) (err error) {
	if c.costs.matrixFree {
		kktadapter.RationIterative(c.elastic.KKT, b.factorisations)
	} else {
		kktadapter.Ration(c.elastic.KKT, b.factorisations, c.costs.dear)
	}
	if settings := c.limited(start, b.iterations); c.resumable {
		err = c.elastic.Resolve(ctx, dst, c.p, settings)
	} else {
		err = c.elastic.Solve(ctx, dst, c.p, settings)
	}
	if c.resumable = err == nil; c.resumable {
		c.iterations += dst.Iterations
	}
	return err
}

// limited returns the settings of a method that may take the given number of
// iterations, or its default if that is zero, within what the caller allows.
func (c *chain) limited(start *qp.Point, iterations int) *qp.Settings {
	c.running = c.settings
	c.running.Start, c.running.MaxIterations = start, iterations
	if left := c.settings.MaxIterations - c.iterations; left > 0 && (iterations == 0 || left < iterations) {
		c.running.MaxIterations = left
	}
	return &c.running
}

// over reports whether r ends the call: it settles the problem, or the caller's
// limits allow no more.
func (c *chain) over(r *qp.Result) bool { return settled(r) || interrupted(r) || c.exhausted() }

func (c *chain) exhausted() bool {
	return c.settings.MaxIterations > 0 && c.iterations >= c.settings.MaxIterations
}

func settled(r *qp.Result) bool {
	return r.Status == nlp.Optimal || r.Status == nlp.Infeasible || r.Status == nlp.Unbounded
}

// atRounding reports whether r misses a very tight tolerance on the right working
// set. No other method would do better.
func atRounding(r *qp.Result) bool {
	return r.Status == nlp.Acceptable && r.Exact && r.Residuals.Max() <= 1e-8
}

func interrupted(r *qp.Result) bool { return r.Status == nlp.TimeLimit || r.Status == nlp.Canceled }

// better reports whether a later result should replace an earlier one.
func better(later, earlier *qp.Result) bool {
	if earlier.Status == nlp.Optimal {
		return later.Status == nlp.Optimal || later.Status == nlp.Unbounded
	}
	return settled(later) || interrupted(later) || later.Residuals.Max() < earlier.Residuals.Max()
}
