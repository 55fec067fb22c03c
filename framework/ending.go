package framework

import (
	"errors"
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/nlp"
)

// ending is a status that travels up the call stack as an error, so that any
// step can end the solve.
type ending nlp.Status

func (e ending) Error() string { return "framework: " + nlp.Status(e).String() }

// statusOf separates an ending from a true error.
func statusOf(err error) (nlp.Status, error) {
	if end, ok := err.(ending); ok { //nolint:errorlint // endings are never wrapped
		return nlp.Status(end), nil
	}
	if errors.Is(err, nlp.ErrUndefined) {
		return nlp.EvaluationError, nil
	}
	return nlp.Unsolved, err
}

// checkpoint reports a new iterate, and ends the solve if it must end there.
func (s *solver) checkpoint() error {
	if !s.report() {
		return ending(nlp.Canceled)
	}
	switch {
	case s.converged():
		return nil
	case s.diverged():
		return ending(nlp.Unbounded)
	case s.iterations >= s.settings.MaxIterations:
		return ending(nlp.IterationLimit)
	case s.progress.stalled(s):
		return ending(nlp.Stalled)
	case s.plan.budget > 0 && s.iterations >= s.plan.budget:
		return errBudget
	}
	return s.interrupted()
}

// interrupted returns an ending once the context has ended.
func (s *solver) interrupted() error {
	if status := halt.Status(s.ctx); status != nlp.Unsolved {
		return ending(status)
	}
	return nil
}

// divergence is the magnitude at which a falling objective, or a variable, counts
// as infinite.
const divergence = 1e20

// diverged reports whether feasible iterates have run off to infinity.
func (s *solver) diverged() bool {
	fall := s.scale.level - s.at.f
	return s.feasible() && (s.scale.objective*fall > divergence || fall > 0 && vec.NormInf(s.at.x) > divergence)
}

// settle decides the status of a run that cannot go on. When nothing more can
// be gained, the test in the problem's own units is enough, with any multipliers.
func (s *solver) settle(err error) error {
	if !errors.Is(err, ending(nlp.Optimal)) && !errors.Is(err, ending(nlp.Unbounded)) && s.fallBack(err) {
		return ending(nlp.Optimal)
	}
	if !errors.Is(err, ending(nlp.Stalled)) {
		return err
	}
	if s.m > 0 && s.feasible() && s.residuals.Max() > s.settings.Tolerance {
		if err := s.refit(s.projectMultipliers); err != nil {
			return err
		}
	}
	switch worst := s.residuals.Max(); {
	case worst <= s.settings.Tolerance:
		return ending(nlp.Optimal)
	case worst <= acceptableFactor*s.settings.Tolerance:
		return ending(nlp.Acceptable)
	}
	return err
}

// progress watches for a run that goes on without getting anywhere.
type progress struct {
	since                          int // iteration of the last check
	objective, violation, residual float64
}

// stalled reports whether a whole window of iterations has brought no gain
// worth the name in the objective, the violation or the residuals.
func (p *progress) stalled(s *solver) bool {
	const window = 100
	first := *p == progress{}
	if !first && s.iterations-p.since < window {
		return false
	}
	before := *p
	*p = progress{s.iterations, s.at.f, s.violation(s.at.c), s.residuals.Max()}
	return !first && math.Abs(before.objective-p.objective) <= 1e-9*math.Abs(before.objective) &&
		(s.feasible() || p.violation >= 0.999*before.violation) && p.residual >= 0.9*before.residual
}
