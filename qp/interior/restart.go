package interior

import "math"

const (
	// The method crawls when crawlSteps steps in a row are shorter than crawlLength
	// and leave more than crawlShare of μ.
	crawlSteps, crawlLength, crawlShare = 4, 0.4, 0.8
	// A restart makes every multiplier restartGrowth times the largest so far.
	restartGrowth, maxRestarts = 1e3, 5
)

// noteCrawl counts s.step towards a crawl, or ends the count.
func (s *Solver) noteCrawl() {
	d := &s.step
	if s.progress.crawled++; min(d.primal, d.dual) > crawlLength || s.productAfter(d) < crawlShare*s.mu {
		s.progress.crawled = 0
	}
}

// crawls reports whether steps have long been short for want of feasibility: the
// primal residuals weigh in the gap, and are what stops the predictor in s.step.
func (s *Solver) crawls() bool {
	pr := &s.progress
	return pr.crawled >= crawlSteps && pr.restarts < maxRestarts && !pr.passed &&
		s.primalDoubt > s.mu*float64(len(s.t))/10 && s.step.primal < s.step.dual
}

// restart ends a crawl. Its cause is multipliers that must grow by orders of
// magnitude after μ has shrunk, which they can do by only a fraction in each step.
// Too large ones shrink quickly. So the method starts afresh from the end of the
// whole predictor, with far larger multipliers.
func (s *Solver) restart() {
	pr, d := &s.progress, &s.step
	pr.restarts++
	pr.crawled, pr.idle, pr.least = 0, 0, [3]float64{}
	s.lighten()
	d.primal, d.dual = 1, 1
	s.move()
	least := 1e-3 * math.Sqrt(s.mu)
	s.shiftInside(least, max(least, restartGrowth*s.yNorm))
	d.primal, d.dual = 0, 0
}
