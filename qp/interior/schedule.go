package interior

const (
	// fewUndecided is the number of undecided sides that a crossover can resolve.
	fewUndecided = 2
	// A crossover before the iterate is optimal saves the last iterations. It needs
	// residuals and a gap below earlyError, and ends after earlyWorkingSets.
	earlyError, earlyWorkingSets = 1e-2, 3
	// maxOvertime bounds the iterations past an optimal point, which serve only to
	// sharpen the working set, and maxWorkingSets the working sets tried by then.
	maxOvertime, maxWorkingSets = 16, 8
)

// crossoverSchedule decides when a crossover has a fair chance.
//
// Before the iterates converge, it needs nearly every side to be decided. After
// that, iterations cost less than failed attempts, so they go on while they decide
// more sides, but for one attempt when all but a hundredth are. Sides whose slack
// and multiplier both vanish are never decided, and may be in the working set or not.
type crossoverSchedule struct {
	workingSets       int // tried so far
	undecided, before int // at the last converged iterate, and at the one before
	optimalIterations int // those at which an optimal point was in hand
}

// observe takes note of a converged iterate.
func (c *crossoverSchedule) observe(e indicators) {
	c.before, c.undecided = c.undecided, e.undecided(len(e.layout.sides))
}

// due reports whether to try from the converged iterate last observed.
func (c *crossoverSchedule) due(sides int) bool {
	return c.undecided <= fewUndecided || c.workingSets == 0 && 100*c.undecided <= sides ||
		c.before > 0 && c.undecided >= c.before
}

// dueEarly reports whether to try from an iterate that has not converged.
func (c *crossoverSchedule) dueEarly(e indicators) bool {
	res := &e.it.res
	return max(res.primal, res.dual, res.gap) <= earlyError && c.workingSets < earlyWorkingSets &&
		e.undecided(fewUndecided+1) <= fewUndecided
}

// exhausted reports whether to stop at an optimal point that is not exact.
func (c *crossoverSchedule) exhausted() bool {
	return c.optimalIterations > maxOvertime || c.workingSets >= maxWorkingSets
}
