package interior

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/method/halt"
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
	s.keepIfBest()
	switch {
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
	pr, tol := &s.progress, s.settings.Tolerance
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
// still matters. Descent keeps its own count, and answers here only for the primal
// residual: its steps can go on for ever on an infeasible problem.
func (s *Solver) stalled() bool {
	pr, tol := &s.progress, s.settings.Tolerance
	pr.idle++
	for i, v := range [...]float64{max(s.primal, tol/100), max(s.dual, tol/100), max(s.mu, s.leastMu()/10)} {
		if (v < 0.9*pr.least[i] || pr.least[i] == 0) && (i == 0 || !s.barrier.active) {
			pr.least[i], pr.idle = v, 0
		}
	}
	if s.barrier.active {
		return s.barrier.idle > patience || pr.idle > 2*patience && min(s.primal, pr.least[0]) > max(tol, provable)
	}
	return pr.idle > patience || (pr.passed || s.mu <= s.leastMu()) && pr.idle > finalPatience
}

// leastMu is a μ at which the gap is comfortably small.
func (s *Solver) leastMu() float64 {
	return s.settings.Tolerance / 10 * min(s.scale, gapShare*(gapFloor+math.Abs(s.objective))/float64(max(1, len(s.t))))
}
