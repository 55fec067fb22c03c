package interior

const (
	// patience is the number of iterations without progress that make a stall.
	// There is less of it once either the residuals or μ are small enough.
	patience, finalPatience = 25, 4
	// progressRatio is the factor by which a measure must fall to show progress.
	progressRatio = 0.9
)

// stallDetector tracks whether the iterates still improve in any way that matters.
type stallDetector struct {
	primal, dual, mu float64 // each when it last fell, or zero at first
	idle             int     // iterations since one did
}

// observe takes note of an iterate. A measure far below the tolerance makes no more
// progress. During descent only the primal residual is expected to fall.
func (s *stallDetector) observe(it *iterate, tol float64, descending bool) {
	s.idle++
	s.track(&s.primal, max(it.res.primal, tol/100))
	if !descending {
		s.track(&s.dual, max(it.res.dual, tol/100))
		s.track(&s.mu, max(it.res.mu, it.leastMu(tol)/10))
	}
}

func (s *stallDetector) track(least *float64, value float64) {
	if value < progressRatio**least || *least == 0 {
		*least, s.idle = value, 0
	}
}

// stalled judges predictor-corrector steps. passed says that some iterate's
// residuals have been within the tolerance.
func (s *stallDetector) stalled(it *iterate, tol float64, passed bool) bool {
	return s.idle > patience || (passed || it.res.mu <= it.leastMu(tol)) && s.idle > finalPatience
}

// descentStalled judges descent, whose last idleSteps have achieved nothing. Its steps
// can succeed for ever on an infeasible problem, so the primal residual counts too.
func (s *stallDetector) descentStalled(it *iterate, tol float64, idleSteps int) bool {
	return idleSteps > patience || s.idle > 2*patience && min(it.res.primal, s.primal) > max(tol, provable)
}

// divergenceDetector watches for multipliers that run away while the rows stay violated,
// as they do when those are inconsistent or nearly so. The other measures then swing
// widely enough to pass for progress, and so it outlasts the restarts.
type divergenceDetector struct {
	primal float64 // the residual when it last halved, or zero at first
	idle   int     // iterations since then with runaway multipliers
}

func (d *divergenceDetector) observe(res *residuals, tol float64) {
	switch {
	case res.primal < d.primal/2 || d.primal == 0 || res.primal <= max(tol, provable):
		d.primal, d.idle = res.primal, 0
	case res.yNorm > runaway*runaway*min(res.scale, runaway):
		d.idle++
	}
}

func (d *divergenceDetector) diverged() bool { return d.idle > patience }
