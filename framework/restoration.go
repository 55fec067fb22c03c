package framework

import (
	"errors"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/nlp"
)

// restorer is what restoration remembers between its calls.
type restorer struct {
	reduction float64 // the share of θ that may remain on return
	returned  int     // the iteration of the last return
}

// restore answers a failed step by restoration, algorithm 3 of the thesis. It
// returns once a accepts an iterate with a good deal less violation.
func (s *solver) restore(a Acceptor) error {
	if s.feasible() {
		return ending(nlp.Stalled)
	}
	reduction := s.restorer.demand(s.iterations)
	lm := marquardt{solver: s, q: s.aux()}
	t := filter.Trial{From: s.pair(&s.at), Length: 1}
	for {
		err := lm.step()
		if errors.Is(err, errStationary) {
			err = lm.leaveStationary() // at a minimum, this ends the solve
		}
		if err != nil {
			return err
		}
		if t.To = s.pair(&s.at); t.To.Violation <= reduction*t.From.Violation && a.Accept(t) {
			break
		}
		if s.feasible() {
			a.Reset(t.To)
			break
		}
		if err := s.checkpoint(); err != nil {
			return err
		}
	}
	s.restorer.returned = s.iterations + 1
	return s.estimateMultipliers()
}

// demand returns the share of θ that may remain after a call at the given
// iteration. It asks for more each time that the main loop hands back at once.
func (r *restorer) demand(iteration int) float64 {
	if r.reduction == 0 || iteration > r.returned+2 {
		r.reduction = 0.5
	} else {
		r.reduction = max(r.reduction*r.reduction, 1e-4)
	}
	return r.reduction
}
