package denseqp

import (
	"context"

	"go.uber.org/zap"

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
	slop       float64 // maxSlop, or less under a tight tolerance
	iterations int
	budget     int
}

// begin starts a call, with the defaults of the settings filled in.
func (c *Core) begin(ctx context.Context, p *qp.Problem, settings *qp.Settings) error {
	o, err := settings.Filled()
	if err != nil {
		return err
	}
	c.ctx, c.problem, c.logger = ctx, p, o.Logger
	c.tolerance, c.slop = o.Tolerance, min(maxSlop, o.Tolerance/10)
	c.iterations, c.budget = 0, o.MaxIterations
	if c.budget == 0 {
		n, m := p.Dims()
		c.budget = 1000 + 20*(n+m)
	}
	return nil
}

// Interrupted returns the status that forbids another change of the working
// set, or Unsolved if there is none.
func (c *Core) Interrupted() nlp.Status {
	if c.iterations >= c.budget {
		return nlp.IterationLimit
	}
	if c.ctx.Err() != nil {
		return halt.Status(c.ctx)
	}
	return nlp.Unsolved
}

// count records an iteration that added or dropped limit i.
func (c *Core) count(kind string, i int) {
	c.iterations++
	if c.logger != nil {
		c.log(kind, i)
	}
}

func (c *Core) log(kind string, i int) {
	record := c.logger.Check(zap.DebugLevel, "working-set change")
	if record == nil {
		return
	}
	limit := zap.Int("variable", i)
	if i >= c.n {
		limit = zap.Int("row", i-c.n)
	}
	record.Write(zap.Int("iteration", c.iterations), zap.String("kind", kind), limit, zap.Int("held", len(c.Members)))
}
