package auto

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/csr"
	"github.com/sqpkit/sqpkit/internal/linalg/krylov"
	"github.com/sqpkit/sqpkit/internal/method/kktadapter"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// fewChanges is the size of working set that the elastic method builds from
	// nothing sooner than the interior-point method ends. Beyond smallSize, the
	// latter's unpivoted factors win even with no inequalities.
	fewChanges, smallSize = 40, 200
	// warmSteps is the most that a warm start or a crossover may cost, in interior
	// iterations: a little more than a typical interior solve.
	warmSteps = 24
	// recoverySteps is what the elastic method may spend where the interior-point method
	// has failed. In a series it is warmSteps, since the caller has other ways to go on.
	recoverySteps = 300
	// leastWork, about a millisecond's, is never worth saving by a change of method.
	leastWork = 1e6
	// iterativeSystems is the number of working sets in which block exchanges end
	// if they end at all.
	iterativeSystems = 24
	// fewSystems correct a nearly right working set.
	fewSystems = 10
	// smallIterative is the size up to which iterative solves are cheap enough for
	// single changes.
	smallIterative = krylov.MaxFullBasis
)

// budget bounds a run of the elastic method. Zeros leave it its own limits.
type budget struct {
	iterations int
	steps      int // its work, in interior iterations
	systems    int // its working sets, if solves are iterative
}

// costs keeps the methods' work, in the unit of [kktsolve.Direct.Work], and turns it
// into budgets.
type costs struct {
	iterative  bool // the back end is iterative whatever the operators
	matrixFree bool
	small      bool
	size       int     // variables and rows
	pass       float64 // an iteration's products and loops over vectors

	step   float64 // the work of an iteration in the last interior solve; 0 if unknown
	misses int     // warm starts in a row from which the elastic method did not end in time
}

// survey reads the problem's structure. In a series of subproblems, the elastic
// method's analysis serves the later ones too.
func (c *costs) survey(p *qp.Problem, series bool) {
	n, m := p.Dims()
	h, a := nlp.EntriesOf(p.H), nlp.EntriesOf(p.A)
	// A low-rank Hessian has no entries, but is solved by direct factors all the same.
	c.matrixFree = c.iterative || m > 0 && a == nil || p.H != nil && h == nil && (m == 0 || nlp.LowRankOf(p.H) == nil)
	if c.size != n+m {
		c.step = 0
	}
	c.size, c.pass = n+m, float64(20*(n+m)+2*csr.Count(h)+3*csr.Count(a))
	c.small = (n <= fewChanges || (series || c.size <= smallSize) && fewInequalities(p)) && !overdetermined(p)
}

// overdetermined reports whether hard equalities far outnumber the variables. The
// elastic method then takes a step for each that it satisfies, however few
// variables there are.
func overdetermined(p *qp.Problem) bool {
	surplus := -len(p.G)
	for i, lo := range p.CLower {
		if lo == p.CUpper[i] && (p.Penalty == nil || math.IsInf(p.Penalty[i], 1)) {
			surplus++
		}
	}
	return surplus > smallSize
}

func fewInequalities(p *qp.Problem) bool {
	return inequalities(p.XLower, p.XUpper)+inequalities(p.CLower, p.CUpper) <= fewChanges
}

// inequalities counts those among limits that need not have been checked.
func inequalities(lower, upper []float64) (count int) {
	for i := range max(len(lower), len(upper)) {
		lo, hi := math.Inf(-1), math.Inf(1)
		if i < len(lower) {
			lo = lower[i]
		}
		if i < len(upper) {
			hi = upper[i]
		}
		if lo < hi && (lo > math.Inf(-1) || hi < math.Inf(1)) {
			count++
		}
	}
	return count
}

// allowance returns the work that b stands for.
func (c *costs) allowance(b budget) kktadapter.Allowance {
	return kktadapter.Allowance{Pass: c.pass, Steps: float64(b.steps), Step: c.step, Least: leastWork}
}

// warmStart is what the elastic method may spend before the interior-point method
// takes over: about as much as that would, which bounds the loss from a poor
// start. It halves with each poor start in a row, down to an eighth. A small problem
// gets ten changes for each variable and row, which only cycling exceeds. If it is
// small only in its inequalities, the work is limited too.
func (c *costs) warmStart() budget {
	b := budget{steps: warmSteps >> min(c.misses, 3)}
	if c.small {
		b.iterations, b.steps = 100+10*min(c.size, 2*fewChanges), 2*warmSteps
		if c.size <= smallSize {
			b.steps = 0
		}
	}
	return b
}

// longSolves reports whether every system costs a long iteration.
func (c *costs) longSolves() bool { return c.matrixFree && c.size > smallIterative }

// exchanges is warmStart for a problem without entries. Each working set costs
// an iterative solve there, so only changes in blocks can pay on a large one.
func (c *costs) exchanges() budget {
	if !c.longSolves() {
		return budget{}
	}
	return budget{systems: iterativeSystems >> min(c.misses, 2)}
}

// noteInterior takes note of an interior solve. Its factorisations hold every row and
// seldom pivot, so their work hardly changes within a series.
func (c *costs) noteInterior(work float64, iterations int) { c.step = work / float64(iterations+1) }

func (c *costs) noteWarmStart(good bool) {
	if c.misses++; good {
		c.misses = 0
	}
}

// crossover is what the elastic method may spend on making exact an interior answer
// that took the given iterations.
func (c *costs) crossover(iterations int) budget {
	return budget{steps: min(max(iterations, warmSteps/4), warmSteps), systems: fewSystems}
}

// recovery is what it may spend when there is no answer yet.
func (c *costs) recovery(series bool) budget {
	switch {
	case c.longSolves():
		return budget{systems: iterativeSystems}
	case c.matrixFree || c.size <= smallSize:
		return budget{}
	case series:
		return budget{steps: warmSteps}
	}
	return budget{steps: recoverySteps}
}
