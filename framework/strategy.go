package framework

import (
	"errors"

	"go.uber.org/zap"

	"github.com/sqpkit/sqpkit/nlp"
)

// plan says how to make one run of the SQP loop.
type plan struct {
	globalization Globalization
	// scaled weighs each variable's share of a shift by the curvature along it.
	// That serves badly scaled variables well, and others a little worse.
	scaled bool
	// elasticEquations gives a system of equations an elastic step before
	// restoration. That is no better in general, but it leads another way.
	elasticEquations bool
	// budget, if positive, is the iteration at which the run gives way.
	budget int
}

// errBudget says that a run is still making progress, but has had its turn.
var errBudget = errors.New("framework: the run has spent its iterations")

// outcome is how a run ended, and where.
type outcome struct {
	plan plan
	err  error
	end  iterate
}

// runInTurn runs the filter line search. If that stalls, crawls or ends locally
// infeasible, others start afresh: where a path ends depends on the method, and
// the spot where one is stuck is rarely a good start for the next.
func (s *solver) runInTurn() error {
	turn := 1000 + s.n
	first := plan{globalization: Filter, budget: turn}
	origin := s.snapshot()
	err := s.run(first)
	if !s.worthAnotherRun(err) {
		return err
	}
	best := outcome{plan: first, err: err, end: s.snapshot()}
	if errors.Is(err, ending(nlp.Infeasible)) {
		turn = min(turn, 100+2*s.iterations) // the verdict is usually right
	}
	for _, next := range []plan{{globalization: Merit, scaled: true, elasticEquations: true}, {globalization: TrustRegion}} {
		next.budget = s.iterations + turn
		if err = s.restart(next, &origin); errors.Is(err, errNoSoftRows) {
			break
		} else if !s.worthAnotherRun(err) {
			return s.cutShort(err, &best)
		}
		if s.betterThan(&best, err) {
			best.plan, best.err = next, err
			best.end.copyFrom(&s.iterate)
		}
	}
	if errors.Is(best.err, errBudget) {
		best.plan.budget = 0
		return s.restart(best.plan, &best.end)
	}
	s.goBack(&best.end)
	return best.err
}

// restart makes another run from an earlier iterate.
func (s *solver) restart(p plan, from *iterate) error {
	if log := s.settings.Logger; log != nil {
		log.Info("switch", zap.Int("iteration", s.iterations), zap.Stringer("globalization", p.globalization))
	}
	s.goBack(from)
	s.curvature.reset(s.n)
	s.completed(StartStep, 0, 0, 0)
	return s.run(p)
}

// worthAnotherRun reports whether another method might do better than a run that
// ended with err.
func (s *solver) worthAnotherRun(err error) bool {
	status, _ := statusOf(err)
	if status == nlp.Infeasible {
		// Over linear rows, a local verdict is global. On a large problem without
		// entries, a second opinion costs far more than the first.
		const large = 1000
		return s.anyNonlinear() && (s.n < large || s.jacobian == nil || nlp.EntriesOf(s.jacobian) != nil)
	}
	return status == nlp.Stalled || status == nlp.Acceptable || errors.Is(err, errBudget)
}

// cutShort ends the turns after a final err. If a limit struck, it goes back to
// the best run's end, unless the last run has got further.
func (s *solver) cutShort(err error, best *outcome) error {
	switch status, _ := statusOf(err); {
	case status == nlp.Optimal || status == nlp.Unbounded || status == nlp.Infeasible || s.betterThan(best, err):
		return err
	case (status == nlp.TimeLimit || status == nlp.IterationLimit) && !errors.Is(best.err, errBudget):
		err = best.err // a conclusion says more than the limit does
	}
	s.goBack(&best.end)
	return err
}

// betterThan reports whether the iterate, where a run ended with err, is a better
// answer than o. Nearly optimal comes first, then feasible, and so on.
func (s *solver) betterThan(o *outcome, err error) bool {
	acceptable, nearly := ending(nlp.Acceptable), acceptableFactor*s.settings.Tolerance
	switch {
	case errors.Is(err, acceptable) != errors.Is(o.err, acceptable):
		return errors.Is(err, acceptable)
	case max(s.residuals.Primal, o.end.residuals.Primal) <= nearly:
		return s.at.f < o.end.at.f
	}
	return s.euclideanViolation(s.at.c) < 0.99*s.euclideanViolation(o.end.at.c)
}
