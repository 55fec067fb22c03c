package elastic

import (
	"context"

	"go.uber.org/zap"

	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/internal/method/kktadapter"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// progress counts and logs the iterations, and says when there may be no more.
type progress struct {
	iterations, maxIterations int
	kkt                       kktsolve.Solver // whose work may be limited
	done                      <-chan struct{}
	logger                    *zap.Logger
}

// interrupted returns the status of a solve that may not go on, or Unsolved.
func (p *progress) interrupted(ctx context.Context) nlp.Status {
	if p.iterations >= p.maxIterations || p.kkt != nil && kktadapter.Exhausted(p.kkt) {
		return nlp.IterationLimit
	}
	if halt.Closed(p.done) {
		return halt.Status(ctx)
	}
	return nlp.Unsolved
}

// count records an iteration that ended at it. Its step is of the given kind and
// length, and was found with the given shift of the Hessian.
func (p *progress) count(it *iterate, kind string, length, shift float64) {
	p.iterations++
	if p.logger == nil {
		return
	}
	record := p.logger.Check(zap.DebugLevel, "elastic iteration")
	if record == nil {
		return
	}
	active, relaxed := 0, 0
	for k, side := range it.side {
		if it.relaxed[k] {
			relaxed++
		} else if side != qp.Free {
			active++
		}
	}
	record.Write(
		zap.Int("iteration", p.iterations),
		zap.String("kind", kind),
		zap.Float64("step", length),
		zap.Float64("objective", it.objective()),
		zap.Float64("violation", it.hardViolation()),
		zap.Int("held", active),
		zap.Int("relaxed", relaxed),
		zap.Float64("regularization", shift),
	)
}
