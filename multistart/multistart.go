// Package multistart looks for the best of a problem's local solutions, by solving it
// from many starts.
//
// The first start is the problem's own. Its result shows how large the variables are, and
// the next starts are spread by Latin hypercube sampling over their bounds or, where those
// say nothing, over a range of that size. The last starts move some of the variables of the
// best point so far, since good minima often lie near each other.
//
// No number of starts proves a solution global.
package multistart

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// Settings control a search. The zero value gives the defaults.
type Settings struct {
	// Starts is the number of starts, the problem's own included. The default is 20.
	Starts int
	// Seed chooses the starts. Unless a limit on time strikes, the same seed gives the
	// same bits whatever the number of workers.
	Seed uint64
	// Workers is the most solves that run at a time. The default is GOMAXPROCS.
	Workers int
	// TimeLimit, if positive, limits the wall time of the whole search.
	TimeLimit time.Duration

	// Local returns the settings of one solve, with building blocks of its own. It is
	// called once for each start, and never concurrently. Nil means the defaults. Their
	// Start serves the first solve only. If they set no MaxIterations, the later solves get
	// ten times those of the first, between 300 and 3,000.
	Local func() *framework.Settings
	// Progress is called after each solve, never concurrently, with the number that have
	// ended and the best result among them.
	Progress func(done int, best *framework.Result)

	_ struct{} // literals must name their fields, so that more can be added
}

// Result is the outcome of a search.
type Result struct {
	// Best is the best solution. If there is none, it is an unbounded result, or else the
	// feasible one with the best objective, or else the one nearest to feasibility.
	Best *framework.Result
	// Solutions lists the distinct optimal and acceptable results, best first.
	Solutions []Solution
	// Starts counts the solves that were made. A limit on time may leave some out.
	Starts int

	// These are totals over all solves.
	Iterations, InnerIterations int
	Evaluations                 framework.Evaluations
	Elapsed                     time.Duration
}

// Solution is a local solution.
type Solution struct {
	*framework.Result
	// Count is the number of starts that led to it.
	Count int
}

// Solve searches for the best solution of a problem. A problem serves one solve at a time,
// so newProblem is called once for each worker, never concurrently, and must return the same
// problem each time with storage of its own. Nil settings mean the defaults.
//
// A limit on time and the end of ctx are no errors. After a problem's error, the result still
// holds the solves that had ended.
func Solve(ctx context.Context, newProblem func() (nlp.Problem, error), settings *Settings) (*Result, error) {
	begin := time.Now()
	s, err := settings.resolved()
	switch {
	case err != nil:
		return nil, err
	case ctx == nil:
		return nil, errors.New("multistart: the context is nil")
	case newProblem == nil:
		return nil, errors.New("multistart: newProblem is nil")
	}
	if s.TimeLimit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, s.TimeLimit)
		defer cancel()
	}
	workers := &pool{newProblem: newProblem, settings: &s}
	r, err := search(ctx, workers, &s)
	if r != nil {
		r.Elapsed = time.Since(begin)
	}
	return r, err
}

// search solves from the problem's own start, and then from the others in rounds. Each round
// depends only on the results of those before it, never on the order in which they ended.
func search(ctx context.Context, workers *pool, s *Settings) (*Result, error) {
	results, err := workers.solve(ctx, []*qp.Point{nil}, 0)
	if len(results) == 0 {
		return nil, err
	} else if err != nil {
		return summarize(results, workers.order, make([]float64, len(results[0].X))), err
	}
	const share, least, most = 10, 300, 3000 // so that a start that crawls cannot take the others' time
	iterations := min(max(share*results[0].Iterations, least), most)
	sizes := variableSizes(workers.problems[0], &workers.spec, results[0])
	starts := newSampler(&workers.spec, sizes, s.Seed)
	for round, count := range rounds(s.Starts - 1) {
		best := workers.order.best(results)
		if best.Status == nlp.Unbounded || ctx.Err() != nil || err != nil {
			break
		}
		points := starts.spread(count)
		if round > 0 && workers.order.feasible(best) {
			starts.draw(points, best.X)
		}
		var more []*framework.Result
		more, err = workers.solve(ctx, points, iterations)
		results = append(results, more...)
	}
	return summarize(results, workers.order, sizes), err
}

// rounds divides the starts: half are spread, and the rest stay near the best point in three
// rounds, so that each can build on the one before.
func rounds(starts int) []int {
	near := starts / 2
	return []int{starts - near, (near + 2) / 3, (near + 1) / 3, near / 3}
}

// resolved checks s and returns a copy with the defaults filled in.
func (s *Settings) resolved() (Settings, error) {
	var r Settings
	if s != nil {
		r = *s
	}
	switch {
	case r.Starts < 0:
		return r, fmt.Errorf("multistart: Starts is negative: %d", r.Starts)
	case r.Workers < 0:
		return r, fmt.Errorf("multistart: Workers is negative: %d", r.Workers)
	case r.TimeLimit < 0:
		return r, fmt.Errorf("multistart: TimeLimit is negative: %v", r.TimeLimit)
	}
	r.Starts, r.Workers = cmp.Or(r.Starts, 20), cmp.Or(r.Workers, runtime.GOMAXPROCS(0))
	return r, nil
}
