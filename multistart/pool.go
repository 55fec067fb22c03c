package multistart

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// pool runs solves side by side, each worker on a problem of its own.
type pool struct {
	newProblem func() (nlp.Problem, error)
	settings   *Settings

	problems []nlp.Problem
	spec     nlp.Spec // of the first
	order    order

	mu     sync.Mutex // guards the user's functions, and what follows
	done   int
	leader *framework.Result
}

// grow makes problems until there is one for each of the given number of workers.
func (p *pool) grow(workers int) error {
	for len(p.problems) < workers {
		problem, err := p.newProblem()
		switch {
		case err != nil:
			return err
		case guard.Nil(problem):
			return errors.New("multistart: newProblem returned nil")
		case slices.ContainsFunc(p.problems, func(other nlp.Problem) bool { return guard.Same(problem, other) }):
			return errors.New("multistart: newProblem returned the same value twice: make a new problem in each call, or set Workers to 1")
		}
		if len(p.problems) == 0 {
			p.spec = problem.Spec()
			p.order.maximize = p.spec.Maximize
		}
		p.problems = append(p.problems, problem)
	}
	return nil
}

// solve returns the results from the given starts, in their order, without those that did not
// begin before ctx ended. A nil start is the user's own, which is solved in any case.
func (p *pool) solve(ctx context.Context, starts []*qp.Point, iterations int) ([]*framework.Result, error) {
	workers := min(p.settings.Workers, len(starts))
	if err := p.grow(workers); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	queue := make(chan int, len(starts))
	for k := range starts {
		queue <- k
	}
	close(queue)
	results, errs := make([]*framework.Result, len(starts)), make([]error, len(starts))
	var group sync.WaitGroup
	for _, problem := range p.problems[:workers] {
		group.Go(func() {
			for k := range queue {
				if starts[k] != nil && ctx.Err() != nil {
					return
				}
				results[k], errs[k] = framework.Solve(ctx, problem, p.local(starts[k], iterations))
				if errs[k] != nil {
					cancel()
					return
				}
				p.report(results[k])
			}
		})
	}
	group.Wait()
	return slices.DeleteFunc(results, func(r *framework.Result) bool { return r == nil }), cmp.Or(errs...)
}

// local returns the settings of a solve from start.
func (p *pool) local(start *qp.Point, iterations int) *framework.Settings {
	p.mu.Lock()
	defer p.mu.Unlock()
	var s framework.Settings
	if p.settings.Local != nil {
		if given := p.settings.Local(); given != nil {
			s = *given
		}
	}
	if start == nil {
		p.order.tolerance = cmp.Or(s.Tolerance, 1e-6)
	} else {
		s.Start, s.MaxIterations = start, cmp.Or(s.MaxIterations, iterations)
	}
	return &s
}

func (p *pool) report(r *framework.Result) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.done++
	if p.leader == nil || p.order.compare(r, p.leader) < 0 {
		p.leader = r
	}
	if p.settings.Progress != nil {
		p.settings.Progress(p.done, p.leader)
	}
}
