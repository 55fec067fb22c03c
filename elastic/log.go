package elastic

import (
	"go.uber.org/zap"

	"github.com/sqpkit/sqpkit/qp"
)

// count records an iteration, whose step is of the given kind and length.
func (e *method) count(kind string, length float64) {
	e.iterations++
	if e.settings.Logger == nil {
		return
	}
	record := e.settings.Logger.Check(zap.DebugLevel, "elastic iteration")
	if record == nil {
		return
	}
	held, relaxed := 0, 0
	for k, side := range e.side {
		if e.relaxed[k] {
			relaxed++
		} else if side != qp.Free {
			held++
		}
	}
	record.Write(
		zap.Int("iteration", e.iterations),
		zap.String("kind", kind),
		zap.Float64("step", length),
		zap.Float64("objective", e.objective()),
		zap.Float64("violation", e.hardViolation()),
		zap.Int("held", held),
		zap.Int("relaxed", relaxed),
		zap.Float64("regularization", e.regularity.sigma*e.stiffness),
	)
}
