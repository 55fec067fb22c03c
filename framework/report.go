package framework

import (
	"go.uber.org/zap"
	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// reporter gathers what the log and the callback say about each iteration.
type reporter struct {
	next     Iteration // the one under way
	reported bool      // the iterate has been reported
	filter   *filter.Filter
	y, z     []float64 // in the problem's own sense
}

// completed notes the step that led to a new iterate.
func (s *solver) completed(kind StepKind, length, norm, shift float64) {
	it := &s.reporter.next
	it.Step, it.StepLength, it.StepNorm, it.Shift, s.reporter.reported = kind, length, norm, shift, false
}

// report counts a new iterate, and shows it to the log and the callback. It
// returns false if the callback asks to stop.
func (s *solver) report() bool {
	r := &s.reporter
	if r.reported {
		return true
	}
	if r.next.Step != StartStep {
		s.iterations++
	}
	proceed := s.show(&r.next)
	r.next, r.reported = Iteration{}, true
	return proceed
}

func (s *solver) show(it *Iteration) (proceed bool) {
	r := &s.reporter
	it.Index, it.Objective, it.Residuals = s.iterations, s.eval.sense*s.at.f, s.residuals
	if log := s.settings.Logger; log != nil {
		if entry := log.Check(zap.InfoLevel, "iteration"); entry != nil {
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
				zap.Int("trials", it.Trials),
				zap.Int("inner_iterations", it.InnerIterations),
			)
		}
	}
	if s.settings.Callback == nil {
		return true
	}
	r.y = floats.ScaleTo(vec.Resize(r.y, s.m), s.eval.sense, s.y)
	r.z = floats.ScaleTo(vec.Resize(r.z, s.n), s.eval.sense, s.z)
	it.X, it.Y, it.Z, it.Pair = s.at.x, r.y, r.z, s.pair(&s.at)
	if r.filter != nil {
		it.Filter = r.filter.Pairs()
	}
	return s.settings.Callback(it)
}
