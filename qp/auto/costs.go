package auto

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/csr"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// fewChanges is the size of working set that the elastic method builds from
	// nothing sooner than the interior-point method ends. Beyond smallSize, the
	// latter's unpivoted factors win even with no inequalities.
	fewChanges, smallSize = 40, 200
	// typicalIterations is what an interior solve is expected to take.
	typicalIterations = 15
	// leastIterations and leastFactorisations correct a nearly right working set.
	leastIterations, leastFactorisations = 10, 3
	// recoveryFactor is the multiple of an interior solve that the elastic method
	// may spend where that has failed.
	recoveryFactor = 20
	// iterativeSystems is the number of working sets in which block exchanges end
	// if they end at all.
	iterativeSystems = 24
	// smallIterative is the size up to which iterative solves are cheap enough for
	// single changes.
	smallIterative = 400
)

// budget bounds a run of the elastic method. Zeros leave it its own limits.
type budget struct{ iterations, factorisations int }

// costs estimates the methods' work, in the unit of [kktsolve.Direct.Work], and
// turns it into budgets.
type costs struct {
	iterative  bool // the back end is iterative whatever the operators
	matrixFree bool
	small      bool
	size       int     // variables and rows
	pass       float64 // an iteration's products and loops over vectors

	factorUnit float64 // the work of an elastic factorisation that counts double; 0 if unknown
	misses     int     // warm starts in a row from which the elastic method did not end in time
}

// survey reads the problem's structure. In a series of subproblems, the elastic
// method's analysis serves the later ones too.
func (c *costs) survey(p *qp.Problem, series bool) {
	n, m := p.Dims()
	h, a := nlp.EntriesOf(p.H), nlp.EntriesOf(p.A)
	// A low-rank Hessian has no entries, but is solved by direct factors all the same.
	c.matrixFree = c.iterative || m > 0 && a == nil || p.H != nil && h == nil && (m == 0 || nlp.LowRankOf(p.H) == nil)
	if c.size != n+m {
		c.factorUnit = 0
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

// worth returns the budget that costs about as much as the given number of
// interior iterations, going by a back end's last factorisation. The elastic
// method's factorisations cost more: they pivot, and order each working set anew.
// An iteration of either method takes about three solves, and a back end that does
// not count its work is taken to factorise in ten passes over the problem.
func (c *costs) worth(kkt kktsolve.Solver, iterations int) budget {
	factor, apply := 10*c.pass, c.pass
	if direct, ok := kkt.(kktsolve.Direct); ok {
		factor, apply = direct.Work()
	}
	work := float64(iterations) * (factor + 3*apply + 2*c.pass)
	return budget{leastIterations + int(work/(3*apply+c.pass)), leastFactorisations + int(work/(2*factor+12*c.pass))}
}

// warmStart is what the elastic method may spend before the interior-point method
// takes over: about as much as that would, which bounds the loss from a poor
// start. It halves with each poor start in a row, down to an eighth. A small problem
// gets ten changes for each variable and row, which only cycling exceeds.
func (c *costs) warmStart(kkt kktsolve.Solver) budget {
	if c.small {
		return budget{iterations: 100 + 10*min(c.size, 2*fewChanges)}
	}
	return c.worth(kkt, 2*typicalIterations>>min(c.misses, 3))
}

// longSolves reports whether every system costs a long iteration.
func (c *costs) longSolves() bool { return c.matrixFree && c.size > smallIterative }

// exchanges is warmStart for a problem without entries. Each working set costs
// an iterative solve there, so only changes in blocks can pay on a large one.
func (c *costs) exchanges() budget {
	if !c.longSolves() {
		return budget{}
	}
	return budget{factorisations: iterativeSystems >> min(c.misses, 2)}
}

// noteInterior takes the unit of factorisation work from the interior-point
// method's, which holds every row and needs no pivoting.
func (c *costs) noteInterior(kkt kktsolve.Solver) {
	if direct, ok := kkt.(kktsolve.Direct); ok {
		factor, _ := direct.Work()
		c.factorUnit = 4*factor + 12*c.pass
	}
}

func (c *costs) noteWarmStart(good bool) {
	if c.misses++; good {
		c.misses = 0
	}
}

// crossover is what the elastic method may spend on making exact an interior answer
// that took the given iterations.
func (c *costs) crossover(kkt kktsolve.Solver, iterations int) budget {
	return c.worth(kkt, min(iterations, 2*typicalIterations))
}

// recovery is what it may spend when there is no answer yet.
func (c *costs) recovery(kkt kktsolve.Solver) budget {
	switch {
	case c.longSolves():
		return budget{factorisations: iterativeSystems}
	case c.matrixFree || c.size <= smallSize:
		return budget{}
	}
	return c.worth(kkt, recoveryFactor*typicalIterations)
}
