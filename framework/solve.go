package framework

import (
	"context"
	"errors"
	"time"

	"github.com/sqpkit/sqpkit/nlp"
)

// Solve finds a local solution of p. Nil settings mean the defaults.
//
// Infeasibility, limits and the end of ctx are statuses, which come with the
// latest point and its residuals. An error means bad input or a failed
// callback; if the solve had begun, the result still holds the latest point.
func Solve(ctx context.Context, p nlp.Problem, settings *Settings) (*Result, error) {
	if ctx == nil {
		return nil, errors.New("framework: the context is nil")
	}
	begin := time.Now()
	s, err := newSolver(p, settings)
	if err != nil {
		return nil, err
	}
	if s.settings.TimeLimit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, s.settings.TimeLimit)
		defer cancel()
	}
	s.ctx = ctx

	status, err := statusOf(s.solve())
	result := s.result(status)
	result.Elapsed = time.Since(begin)
	return result, err
}

// solve runs to an ending or an error.
func (s *solver) solve() error {
	if s.isQP() {
		if err := s.solveQP(); err != nil {
			return err
		}
		// Rounding left the QP's answer just short of the problem's own test.
	} else if err := s.start(); err != nil {
		return err
	}
	if s.settings.Globalization != Auto || s.settings.Acceptor != nil {
		return s.run(plan{globalization: s.settings.Globalization})
	}
	return s.runInTurn()
}

// run is the SQP loop, algorithm 5 of the thesis. It iterates until the solve
// ends, or the plan's budget does.
func (s *solver) run(p plan) error {
	g := s.begin(p)
	for {
		err := s.checkpoint()
		switch {
		case err != nil: // a limit, or no progress
		case s.converged():
			err = s.leaveSaddle() // at a minimum, this ends the solve
			g.Reset(s.pair(&s.at))
		default:
			if err = g.step(); errors.Is(err, errNoStep) {
				err = s.restore(g)
			}
		}
		if err != nil {
			return s.settle(err)
		}
	}
}

// globalizer turns QP solutions into progress.
type globalizer interface {
	Acceptor // judges where restoration may end
	// step moves to the next iterate, or returns errNoStep.
	step() error
}

// errNoStep says that a globalisation found no acceptable point.
var errNoStep = errors.New("framework: no acceptable step")

// begin clears what the last run learnt, and returns the globalizer for p.
func (s *solver) begin(p plan) (g globalizer) {
	if p.globalization == TrustRegion {
		g = newTrustRegion(s)
	} else {
		g = newLineSearch(s, p.globalization)
	}
	s.plan, s.progress, s.saddle, s.restorer, s.metric = p, progress{}, nil, restorer{}, metric{}
	g.Reset(s.pair(&s.at))
	return g
}
