package framework

import (
	"go.uber.org/zap"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/outer"
)

// reporter shows a solve to the user's log and callback.
type reporter struct {
	parts    *outer.Parts
	logger   *zap.Logger
	callback func(*Iteration) bool

	trials, innerIterations int             // up to the last iterate
	user                    iterate.Iterate // the iterate in the user's units
	shown                   Iteration
}

// Switch implements [outer.Observer].
func (r *reporter) Switch(iteration int, method, globalization string) {
	if r.logger != nil {
		r.logger.Info("switch", zap.Int("iteration", iteration), zap.String("method", method), zap.String("globalization", globalization))
	}
}

// Iterate implements [outer.Observer].
func (r *reporter) Iterate(it *iterate.Iterate, f *filter.Filter) (proceed bool) {
	if r.logger == nil && r.callback == nil {
		return true
	}
	sense, trials, inner := r.parts.Problem.Sense, r.parts.Mover.Trials, r.parts.Subproblems.Iterations
	r.shown = Iteration{
		Index: it.Index, Objective: sense * it.Objective(), Residuals: it.Promised,
		Step: StepKind(it.Step.Kind), StepNorm: it.Step.UserNorm, StepLength: it.Step.Length, Shift: it.Step.Shift,
		Barrier: it.Step.Barrier * it.Units.F, Trials: trials - r.trials, InnerIterations: inner - r.innerIterations,
	}
	r.trials, r.innerIterations = trials, inner
	if r.logger != nil {
		logIteration(r.logger, &r.shown)
	}
	if r.callback == nil {
		return true
	}
	r.user.CopyFrom(it)
	toUser(&r.user, r.parts.Problem)
	r.shown.X, r.shown.Y, r.shown.Z, r.shown.Pair = r.user.X, r.user.Y, r.user.Z, r.parts.Problem.Pair(&it.Point)
	if f != nil {
		r.shown.Filter = f.Pairs()
	}
	return r.callback(&r.shown)
}

func logIteration(logger *zap.Logger, it *Iteration) {
	if entry := logger.Check(zap.InfoLevel, "iteration"); entry != nil {
		entry.Write(
			zap.Int("iteration", it.Index),
			zap.Float64("objective", it.Objective),
			zap.Float64("primal", it.Residuals.Primal),
			zap.Float64("dual", it.Residuals.Dual),
			zap.Float64("complementarity", it.Residuals.Complementarity),
			zap.Stringer("step", it.Step),
			zap.Float64("step_norm", it.StepNorm),
			zap.Float64("step_length", it.StepLength),
			zap.Float64("shift", it.Shift),
			zap.Float64("barrier", it.Barrier),
			zap.Int("trials", it.Trials),
			zap.Int("inner_iterations", it.InnerIterations),
		)
	}
}
