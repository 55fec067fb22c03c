package interior

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/halt"
	"github.com/sqpkit/sqpkit/internal/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// gapFloor is the size below which an objective counts as zero in the
	// relative duality gap, and gapShare the part of the tolerance that the gap
	// may take.
	gapFloor, gapShare = 1e-3, 0.1
	// patience is the number of iterations without progress that make a stall.
	// There is less of it once either the residuals or μ are small enough.
	patience, finalPatience = 25, 4
	// maxOvertime bounds the iterations past an optimal point that serve only to
	// sharpen the working set, and maxPolishes the working sets tried by then.
	maxOvertime, maxPolishes = 16, 8
)

// progress tracks the best that the iterates have done.
type progress struct {
	least [3]float64 // the primal and dual residuals and μ, when each last fell
	idle  int        // iterations since one did

	recorded bool    // the result holds a point near the tolerance
	passed   bool    // its residuals are within it
	optimal  bool    // so is its gap, and the verifier agrees
	best     float64 // the worst of its residuals and gap

	crawled, restarts  int // short steps in a row, and the restarts that they have caused
	undecided          int // sides in doubt at the last optimal iterate
	polishes, overtime int // working sets tried, and iterations since the point was optimal
}

// verdict judges the iterate, and returns Unsolved if the method is to go on.
func (s *Solver) verdict() nlp.Status {
	pr := &s.progress
	if sum := s.primal + s.dual + s.gap + s.objective + s.xNorm + s.yNorm; sum-sum != 0 {
		return nlp.Stalled
	}
	if s.worthPolishing() && s.polish() {
		return nlp.Optimal
	}
	switch s.keepIfBest(); {
	case pr.optimal && (pr.overtime == maxOvertime || pr.polishes >= maxPolishes || !s.polishable()):
		return nlp.Optimal
	case pr.optimal:
		pr.overtime++
		return nlp.Unsolved
	}
	if status := s.diverges(); status != nlp.Unsolved {
		return status
	}
	if s.stalled() {
		return nlp.Stalled
	}
	return nlp.Unsolved
}

// shortfall returns the iterate's largest residual, and the larger of that and its
// weighted gap. Small residuals do not make it optimal: with large multipliers the
// objective can still be far off, so the gap must close too.
func (s *Solver) shortfall() (residual, worst float64) {
	residual = max(s.primal, s.dual, s.mu/s.scale)
	return residual, max(residual, s.gap/gapShare)
}

// keepIfBest records an iterate that is near the tolerance and the best so far.
func (s *Solver) keepIfBest() {
	pr, tol := &s.progress, s.opt.Tolerance
	residual, worst := s.shortfall()
	passes := residual <= tol
	better := !pr.recorded || passes && !pr.passed || passes == pr.passed && worst < pr.best
	if residual > halt.Acceptable*tol || !better || !s.secondOrder() {
		return
	}
	s.record()
	pr.recorded, pr.passed, pr.best = true, passes, worst
	if worst <= tol {
		s.verifier.Measure(&s.result)
		pr.optimal = s.result.Residuals.Max() <= tol
	}
}

// secondOrder reports whether the curvature is known to be that of a minimum:
// H is convex, or the last system was definite without a shift worth the name.
func (s *Solver) secondOrder() bool {
	return s.convex || s.factored && (s.shift == 0 || s.barrier.flat)
}

// stalled reports whether the iterates have stopped improving in any way that
// still matters.
func (s *Solver) stalled() bool {
	if s.barrier.active {
		return s.barrier.idle > patience
	}
	pr := &s.progress
	pr.idle++
	floor := s.opt.Tolerance / 100
	for i, v := range [...]float64{max(s.primal, floor), max(s.dual, floor), max(s.mu, s.leastMu()/10)} {
		if v < 0.9*pr.least[i] || pr.least[i] == 0 {
			pr.least[i], pr.idle = v, 0
		}
	}
	return pr.idle > patience || (pr.passed || s.mu <= s.leastMu()) && pr.idle > finalPatience
}

// leastMu is a μ at which the gap is comfortably small.
func (s *Solver) leastMu() float64 {
	return s.opt.Tolerance / 10 * min(s.scale, gapShare*(gapFloor+math.Abs(s.objective))/float64(max(1, len(s.t))))
}

// grade gives the status of the best point, when the method can get no further.
// Rounding may keep the gap from closing as far as the residuals do.
func (s *Solver) grade(otherwise nlp.Status) nlp.Status {
	switch worst, tol := s.result.Residuals.Max(), s.opt.Tolerance; {
	case worst <= tol && s.progress.best*gapShare <= max(tol, 1e-6):
		return nlp.Optimal
	case worst <= halt.Acceptable*tol:
		return nlp.Acceptable
	}
	return otherwise
}

// record stores the iterate in s.result, with an estimate of the working set.
func (s *Solver) record() {
	r, n := &s.result, s.n
	r.X, r.Y, r.Z = append(r.X[:0], s.v[:n]...), append(r.Y[:0], s.y[n:]...), append(r.Z[:0], s.y[:n]...)
	s.project(r.X)
	r.Working.X, r.Working.C = vec.Resize(r.Working.X, n), vec.Resize(r.Working.C, s.m)
	s.estimate(r.Working.X, r.Working.C)
	r.Exact = false
}

// discardOverflow replaces a result that is not finite by the point of the
// bounds nearest the origin, so that it can still start another solve.
func (s *Solver) discardOverflow() {
	r := &s.result
	if vec.FirstNonFinite(r.X) < 0 && vec.FirstNonFinite(r.Y) < 0 && vec.FirstNonFinite(r.Z) < 0 {
		return
	}
	clear(r.X)
	s.project(r.X)
	clear(r.Y)
	clear(r.Z)
}
