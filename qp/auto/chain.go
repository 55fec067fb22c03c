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
	c.elastic.KKT, c.elastic.Relaxation = kktadapter.For(kktadapter.Separate(kkt)), relaxation
	c.interior.KKT = kktadapter.For(kktadapter.Separate(kkt))
	c.costs.iterative = kktsolve.TraitsOf(kkt).Iterative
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
		err = c.elasticFirst(ctx, dst, c.costs.warmStart())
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
	if err != nil && !errors.Is(err, kktadapter.ErrBudget) {
		return err
	}
	done := err == nil && (c.ends(&c.spare) || atRounding(&c.spare))
	if c.costs.noteWarmStart(done); done {
		*dst, c.spare = c.spare, *dst
		return nil
	}
	return c.interiorFirst(ctx, dst)
}

// interiorFirst runs the interior-point method, and then the elastic one from
// where that ended: as a crossover to an exact answer, or to recover from a failure.
// Where solves are long, one on a degenerate working set can cost more than all the
// others, and exactness is not worth that.
func (c *chain) interiorFirst(ctx context.Context, dst *qp.Result) error {
	c.resumable, dst.Iterations = false, 0
	kktadapter.Limit(c.interior.KKT, kktadapter.Allowance{Pass: c.costs.pass})
	err := c.interior.Solve(ctx, dst, c.p, c.limited(c.settings.Start, 0))
	if c.iterations += dst.Iterations; err != nil {
		return err
	}
	c.costs.noteInterior(kktadapter.Spent(c.interior.KKT), dst.Iterations)
	solved := dst.Status == nlp.Optimal
	if solved && (dst.Exact || c.costs.longSolves()) || !solved && c.ends(dst) || c.exhausted() {
		return nil
	}
	b := c.costs.recovery(c.settings.Convex)
	if solved {
		b = c.costs.crossover(dst.Iterations)
	}
	err = c.runElastic(ctx, &c.spare, &dst.Point, b)
	if err == nil && better(&c.spare, dst) {
		*dst, c.spare = c.spare, *dst
		return nil
	}
	// The interior answer stands. Under Convex it has found no negative curvature,
	// and what the elastic method meets on an estimated working set does not count.
	if c.resumable = false; errors.Is(err, kktadapter.ErrBudget) || solved && errors.Is(err, qp.ErrNonconvex) {
		return nil
	}
	return err
}

func (c *chain) runElastic(ctx context.Context, dst *qp.Result, start *qp.Point, b budget) (err error) {
	if c.costs.matrixFree {
		kktadapter.LimitIterative(c.elastic.KKT, b.systems)
	} else {
		kktadapter.Limit(c.elastic.KKT, c.costs.allowance(b))
	}
	dst.Iterations = 0
	if settings := c.limited(start, b.iterations); c.resumable {
		err = c.elastic.Resolve(ctx, dst, c.p, settings)
	} else {
		err = c.elastic.Solve(ctx, dst, c.p, settings)
	}
	c.resumable = err == nil
	c.iterations += dst.Iterations
	return err
}

// limited returns the settings of a method that may take the given number of
// iterations, or its default if that is zero, within what the caller allows.
func (c *chain) limited(start *qp.Point, iterations int) *qp.Settings {
	c.running = c.settings
	c.running.Start, c.running.MaxIterations = start, iterations
	// A run that ended in an error may have left no iterations, and no point either.
	if left := max(1, c.settings.MaxIterations-c.iterations); c.settings.MaxIterations > 0 && (iterations == 0 || left < iterations) {
		c.running.MaxIterations = left
	}
	return &c.running
}

// ends reports whether r ends the call: it is conclusive, or the caller's
// limits allow no more.
func (c *chain) ends(r *qp.Result) bool { return conclusive(r) || interrupted(r) || c.exhausted() }

func (c *chain) exhausted() bool {
	return c.settings.MaxIterations > 0 && c.iterations >= c.settings.MaxIterations
}

func conclusive(r *qp.Result) bool {
	return r.Status == nlp.Optimal || r.Status == nlp.Infeasible || r.Status == nlp.Unbounded
}

// atRounding reports whether r misses a very tight tolerance on the right working
// set. No other method would do better.
func atRounding(r *qp.Result) bool {
	const halfTheDigits = 1e-8
	return r.Status == nlp.Acceptable && r.Exact && r.Residuals.Max() <= halfTheDigits
}

func interrupted(r *qp.Result) bool { return r.Status == nlp.TimeLimit || r.Status == nlp.Canceled }

// better reports whether a later result should replace an earlier one.
func better(later, earlier *qp.Result) bool {
	if earlier.Status == nlp.Optimal {
		return later.Status == nlp.Optimal || later.Status == nlp.Unbounded
	}
	return conclusive(later) || interrupted(later) || later.Residuals.Max() < earlier.Residuals.Max()
}
