package denseqp

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// goal is the residual below which an answer is not worth refining.
	goal = 1e-8
	// atRest is the dual residual, relative to the gradient, at which proximal
	// steps end. Their error in x is that over the least curvature.
	atRest = 1e-9
	// patience is the number of rounds that may pass without progress.
	patience = 3
	// maxRounds bounds the proximal steps that change no working set, which
	// the iteration limit does not count.
	maxRounds = 500
	// leastFall is the relative fall of the objective that rounding cannot explain.
	leastFall = 1e-13
)

// run solves the problem from the present working set. If that stalls for want
// of digits, it starts once more, with a better conditioned K.
func (c *Core) run(dst *qp.Result, method Method) {
	c.converge(dst, method)
	if dst.Status == nlp.Stalled && !c.Strict && !c.damped && c.check(c.ctx, dst, c.problem, nil) == nil {
		c.damped = true
		_ = c.setUpAndRun(dst, nil, method) // after an error, the first result stands
	}
}

// converge runs the method, and again after each step of refinement or
// proximal step, until the residuals are small or no longer fall. Nothing is kept
// of a solve that stalls, as its numbers may have overflowed.
func (c *Core) converge(dst *qp.Result, method Method) {
	c.dropAnchor()
	progress := progress{residual: math.Inf(1), objective: math.Inf(1)}
	for round := 0; ; round++ {
		if status := method(c); status != nlp.Optimal {
			c.stop(dst, status)
			return
		}
		c.report(dst, nlp.Optimal)
		residual := dst.Residuals.Max()
		if residual <= min(goal, c.tolerance) && c.stationary(dst) {
			return
		}
		proximal := len(c.shift) > 0
		if !progress.made(residual, dst.Objective, proximal) || round == maxRounds {
			if residual > c.tolerance {
				dst.Status, dst.Exact, c.loaded = nlp.Stalled, false, false
			}
			return
		}
		if proximal && c.recenter(dst, (round+1)%waitRounds != 0) {
			dst.Status = nlp.Unbounded
			return
		}
		if status := halt.Status(c.ctx); status != nlp.Unsolved {
			dst.Status = status
			return
		}
		c.refine()
	}
}

// stationary reports whether the proximal steps, if there are any, have come to
// rest. The dual residual alone would not say so when the gradient is tiny, as
// it is relative to at least 1.
func (c *Core) stationary(r *qp.Result) bool {
	return len(c.shift) == 0 || r.Residuals.Dual <= atRest*min(1, max(vec.NormInf(c.problem.G), vec.NormInf(c.gradient[:c.n])))
}

// progress tells when further rounds are in vain.
type progress struct {
	residual, objective float64 // the least so far
	idle                int
}

// made records a round, and reports whether one of the last few has halved the
// residual or, if they are proximal steps, lowered the objective.
func (p *progress) made(residual, objective float64, proximal bool) bool {
	p.idle++
	if residual < p.residual/2 {
		p.residual, p.idle = residual, 0
	}
	if proximal && objective+leastFall*math.Abs(objective) < p.objective {
		p.objective, p.idle = objective, 0
	}
	return p.idle < patience
}
