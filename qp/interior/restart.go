package interior

import "math"

const (
	// The method is jammed when jamSteps steps in a row are shorter than jamLength
	// and leave more than jamShare of μ.
	jamSteps, jamLength, jamShare = 4, 0.4, 0.8
	// A restart makes every multiplier restartGrowth times the largest so far.
	// maxRestarts of them span the digits of a float64.
	restartGrowth, maxRestarts = 1e3, 5
	// restartSlack is the least slack after a restart, in units of √μ. It is the
	// inverse of restartGrowth, to offset that in the products t·z.
	restartSlack = 1e-3
)

// jamDetector watches for a run of short steps against the boundary.
type jamDetector struct {
	shortSteps, restarts int
}

// observe counts the step d from the iterate towards a jam, or ends the count.
func (j *jamDetector) observe(it *iterate, d *direction) {
	j.shortSteps++
	if min(d.primal, d.dual) > jamLength || it.muAfter(d) < jamShare*it.res.mu {
		j.shortSteps = 0
	}
}

// jammed reports whether steps have long been short for want of feasibility: the
// primal residuals weigh in the gap, and are what stops the predictor.
func (j *jamDetector) jammed(it *iterate, predictor *direction) bool {
	return j.shortSteps >= jamSteps && j.restarts < maxRestarts &&
		it.res.primalGap > it.res.mu*float64(len(it.t))/10 && predictor.primal < predictor.dual
}

func (j *jamDetector) restarted() { j.shortSteps, j.restarts = 0, j.restarts+1 }

// restart ends a jam. Its cause is multipliers that must grow by orders of
// magnitude after μ has shrunk, which they can do by only a fraction in each step.
// Too large ones shrink quickly. So the method starts afresh from the end of the
// whole predictor, with far larger multipliers. The predictor's lengths become zero,
// since it does not lead to the new iterate.
func (it *iterate) restart(l *layout, predictor *direction) {
	predictor.primal, predictor.dual = 1, 1
	it.move(l, predictor)
	least := restartSlack * math.Sqrt(it.res.mu)
	it.shiftInside(l, least, max(least, restartGrowth*it.res.yNorm))
	predictor.primal, predictor.dual = 0, 0
}
