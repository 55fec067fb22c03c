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
	// restResidual is the dual residual, relative to the gradient, at which proximal
	// steps end. Their error in x is that over the least curvature.
	restResidual = 1e-9
	// patience is the number of rounds that may pass without progress.
	patience = 3
	// maxRounds bounds the proximal steps that change no working set, which
	// the iteration limit does not count.
	maxRounds = 500
	// leastFall is the relative fall of the objective that rounding cannot explain.
	leastFall = 1e-13
)

// run solves the problem from the present working set. If that stalls from
// rounding errors, it starts once more, with a better conditioned K.
func (s *Driver) run(dst *qp.Result, method Method) {
	c := &s.Core
	s.converge(dst, method)
	if (dst.Status == nlp.Stalled || dst.Status == nlp.Acceptable) && !s.Strict && !s.damped && c.call.check(c.call.ctx, dst, c.call.problem, nil) == nil {
		s.damped = true
		_ = s.setUpAndRun(dst, nil, method) // after an error, the first result stands
	}
}

// converge runs the method, and again after each step of refinement or
// proximal step, until the residuals are small or no longer fall. Nothing is kept
// of a solve that stalls, as its numbers may have overflowed.
func (s *Driver) converge(dst *qp.Result, method Method) {
	c := &s.Core
	c.resetAnchor()
	progress := progress{residual: math.Inf(1), objective: math.Inf(1)}
	for round := 0; ; round++ {
		if status := method(c); status != nlp.Optimal {
			s.stop(dst, status)
			return
		}
		s.report(dst, nlp.Optimal)
		residual := dst.Residuals.Max()
		if residual <= min(goal, c.call.tolerance) && s.atRest(dst) && (c.call.wellScaled || s.meter.atRounding(c) || c.call.grade(dst) == nlp.Optimal) {
			return
		}
		proximal := len(c.mat.shift) > 0
		progress.record(residual, dst.Objective, proximal)
		if progress.idle >= patience || round == maxRounds {
			if dst.Status = c.call.grade(dst); dst.Status != nlp.Optimal {
				dst.Exact, s.loaded = false, false
			}
			return
		}
		if proximal && s.recenter(dst, (round+1)%waitRounds != 0) {
			dst.Status = nlp.Unbounded
			return
		}
		if status := halt.Status(c.call.ctx); status != nlp.Unsolved {
			dst.Status = status
			return
		}
		c.refine()
	}
}

// atRest reports whether the proximal steps, if there are any, have come to
// rest. The dual residual alone would not say so when the gradient is tiny, as
// it is relative to at least 1.
func (s *Driver) atRest(r *qp.Result) bool {
	c := &s.Core
	return len(c.mat.shift) == 0 || r.Residuals.Dual <= restResidual*min(1, max(vec.NormInf(c.call.problem.G), vec.NormInf(s.meter.gradient[:c.mat.n])))
}

// progress tells when further rounds are in vain.
type progress struct {
	residual, objective float64 // the least so far
	idle                int     // rounds since either fell
}

// record takes note of a round. It is idle unless it has halved the residual or, if it
// is a proximal step, lowered the objective.
func (p *progress) record(residual, objective float64, proximal bool) {
	p.idle++
	if residual < p.residual/2 {
		p.residual, p.idle = residual, 0
	}
	if proximal && objective+leastFall*math.Abs(objective) < p.objective {
		p.objective, p.idle = objective, 0
	}
}
