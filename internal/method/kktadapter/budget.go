package kktadapter

import (
	"errors"

	"github.com/sqpkit/sqpkit/kktsolve"
)

// ErrBudget reports that a solver has used up the budget that [Limit] gave it.
var ErrBudget = errors.New("kktadapter: no work left")

const (
	// indefiniteCost is the number of systems that an iterative back end is charged
	// for an indefinite one: its search for negative curvature takes a solve a step.
	indefiniteCost = 5
	// A back end that does not count its work is taken to factorise in assumedPasses.
	// Assembly adds assemblyPasses to any factorisation.
	assumedPasses, assemblyPasses = 10, 3
	// solvesPerStep is the number of solves that an interior iteration takes.
	solvesPerStep = 3
)

// Allowance is the work that a method may do, in the unit of [kktsolve.Direct.Work].
// The zero value is no limit.
type Allowance struct {
	// Pass is the cost of a method's own products and loops over vectors, for each solve.
	Pass float64
	// Steps is the limit, in iterations of an interior-point method that cost Step each.
	// If Step is zero, the first factorisation and its solves stand in for one.
	Steps, Step float64
	// Least is allowed whatever those come to.
	Least float64
}

// budget counts a back end's work, and holds it to a limit.
type budget struct {
	allowed Allowance
	spent   float64
	meter   kktsolve.Direct // nil if the back end does not tell its work

	factored bool
	solve    float64 // what one pass through the last factors costs

	iterative bool // see LimitIterative
	systems   int  // that are left then
}

// Limit starts to count the work of s, a result of [For]. Once that exceeds the
// allowance, [Exhausted] is true and Factor fails with ErrBudget. Each factorisation
// and solve is charged what it has cost: on a nearly singular working set, delayed
// pivots can make one as costly as dozens.
func Limit(s kktsolve.Solver, allowed Allowance) {
	meter, _ := s.(kktsolve.Direct)
	b := budgetOf(s)
	*b = budget{allowed: allowed, meter: meter, solve: b.solve}
}

// LimitIterative is [Limit] for a back end that has no factors, by the number of
// systems, or not at all if that is zero. An update costs as much as a factorisation
// there, and counts as one. An indefinite system counts as several, and a singular one,
// which costs far more, uses up what is left.
func LimitIterative(s kktsolve.Solver, systems int) {
	*budgetOf(s) = budget{iterative: systems > 0, systems: systems}
}

// Spent returns the work of s since [Limit].
func Spent(s kktsolve.Solver) float64 { return budgetOf(s).spent }

// Exhausted reports whether s has done more work than [Limit] allows. A method asks at
// each iteration, since updates of the factors need not pass through Factor.
func Exhausted(s kktsolve.Solver) bool { return budgetOf(s).exceeded() }

func budgetOf(s kktsolve.Solver) *budget { return &s.(adapted).base().budget }

func (b *budget) exceeded() bool {
	a := &b.allowed
	return a.Steps > 0 && b.spent > max(a.Steps*a.Step, a.Least) && a.Step > 0
}

// refuses reports whether another system is too much.
func (b *budget) refuses() bool { return b.exceeded() || b.iterative && b.systems <= 0 }

// chargeFactor charges for a factorisation that ended with err, and returns err. The
// first that succeeds is allowed a few solves, whatever it has cost.
func (b *budget) chargeFactor(err error) error {
	a := &b.allowed
	factor, apply := assumedPasses*a.Pass, a.Pass
	if b.meter != nil {
		factor, apply = b.meter.Work()
	}
	factor, b.solve = factor+assemblyPasses*a.Pass, apply+a.Pass/2
	b.spent += factor
	if err != nil {
		return b.chargeFailure(err)
	}
	if b.systems--; !b.factored {
		solves := solvesPerStep * 2 * b.solve
		if a.Step == 0 {
			a.Step = factor + solves
		}
		b.factored, a.Least = true, max(a.Least, b.spent+solves)
	}
	return nil
}

// chargeSolve charges for a solve that ended with err, and returns err. With its
// refinement, one takes about two passes through the factors.
func (b *budget) chargeSolve(err error) error {
	b.spent += 2 * b.solve
	return b.chargeFailure(err)
}

// chargeFailure charges an iterative back end for err, and returns err.
func (b *budget) chargeFailure(err error) error {
	switch {
	case !b.iterative:
	case errors.Is(err, kktsolve.ErrSingular):
		b.systems = 0
	case errors.Is(err, kktsolve.ErrIndefinite):
		b.systems -= indefiniteCost
	}
	return err
}
