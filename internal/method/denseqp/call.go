package denseqp

import (
	"context"
	"errors"
	"fmt"
	"math"

	"go.uber.org/zap"

	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// call is what lasts for one Solve or Resolve.
type call struct {
	ctx        context.Context
	problem    *qp.Problem
	logger     *zap.Logger
	tolerance  float64
	feasTol    float64 // maxFeasTol, or less under a tight tolerance
	wellScaled bool
	iterations int
	budget     int

	verifier qp.Verifier // reset when it is needed, which is seldom
}

// begin starts a call, with the defaults of the settings filled in.
func (c *call) begin(ctx context.Context, p *qp.Problem, settings *qp.Settings) error {
	o, err := settings.Filled()
	if err != nil {
		return err
	}
	c.ctx, c.problem, c.logger, c.wellScaled = ctx, p, o.Logger, o.WellScaled
	c.tolerance, c.feasTol = o.Tolerance, min(maxFeasTol, o.Tolerance/10)
	c.iterations, c.budget = 0, o.MaxIterations
	if c.budget == 0 {
		n, m := p.Dims()
		c.budget = 1000 + 20*(n+m)
	}
	return nil
}

func (c *call) interrupted() nlp.Status {
	if c.iterations >= c.budget {
		return nlp.IterationLimit
	}
	if c.ctx.Err() != nil {
		return halt.Status(c.ctx)
	}
	return nlp.Unsolved
}

// count records an iteration that added or dropped constraint i, and left so many members.
func (c *call) count(kind string, i, members int) {
	c.iterations++
	if c.logger != nil {
		c.log(kind, i, members)
	}
}

func (c *call) log(kind string, i, members int) {
	record := c.logger.Check(zap.DebugLevel, "working-set change")
	if record == nil {
		return
	}
	constraint := zap.Int("variable", i)
	if n := len(c.problem.G); i >= n {
		constraint = zap.Int("row", i-n)
	}
	record.Write(zap.Int("iteration", c.iterations), zap.String("kind", kind), constraint, zap.Int("held", members))
}

// exceeds reports whether a difference is more than the feasibility tolerance, relative to a
// value. Squares are faster than magnitudes here.
func (c *call) exceeds(difference, value float64) bool {
	return difference*difference > c.feasTol*c.feasTol*(1+value*value)
}

// near reports whether a value is at a finite bound, to within the feasibility tolerance.
func (c *call) near(value, bound float64) bool {
	return math.Abs(value-bound) <= c.feasTol*max(1, math.Abs(value))
}

// check returns an error unless the arguments of a call are valid, and its
// problem is of a kind and size that can be held. It may leave the gradient and
// the bounds to Box.read.
func (c *call) check(ctx context.Context, dst *qp.Result, p *qp.Problem, start *qp.Point) error {
	if err := guard.Call(ctx, dst, p); err != nil {
		return err
	}
	if !plain(p) {
		if _, err := c.verifier.Reset(p); err != nil {
			return err
		}
	}
	if err := start.Check(p.Dims()); err != nil {
		return err
	}
	for i, rho := range p.Penalty {
		if !math.IsInf(rho, 1) {
			return fmt.Errorf("qp: row %d is soft, but the dual and online methods have hard rows only: %w", i, errors.ErrUnsupported)
		}
	}
	if n, m := p.Dims(); float64(n)*float64(n+m) > maxEntries {
		return fmt.Errorf("qp: %d variables and %d rows are too many for the dense dual and online methods, which need n·(n+m) ≤ %d; use the elastic or interior method: %w",
			n, m, maxEntries, errors.ErrUnsupported)
	}
	return nil
}

// grade returns the status that the problem's own data give the point of r.
func (c *call) grade(r *qp.Result) nlp.Status {
	if _, err := c.verifier.Reset(c.problem); err != nil {
		return nlp.Stalled
	}
	return c.verifier.Grade(r, &qp.Settings{Tolerance: c.tolerance, WellScaled: c.wellScaled})
}

// infeasible reports whether the problem's own data bear out a certificate.
func (c *call) infeasible(certificate []float64) bool {
	_, err := c.verifier.Reset(c.problem)
	return err == nil && c.verifier.Infeasible(certificate, c.tolerance)
}

// unbounded reports whether they bear out a ray from x.
func (c *call) unbounded(x, ray []float64) bool {
	_, err := c.verifier.Reset(c.problem)
	return err == nil && c.verifier.Unbounded(x, ray)
}
