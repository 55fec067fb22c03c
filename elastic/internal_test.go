package elastic

import (
	"errors"
	"slices"
	"testing"

	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/qp"
)

func TestOnlyReturnsToAWorkingSetCountAsCycling(t *testing.T) {
	const size, steps = 200, 100
	for _, c := range []struct {
		name   string
		change func(side []qp.Side, step int)
		want   bool
	}{
		{"one working set", func([]qp.Side, int) {}, false},
		{"ever new ones", func(side []qp.Side, step int) { side[step] = qp.Upper }, false},
		{"three in turn", func(side []qp.Side, step int) { clear(side); side[step%3] = qp.Lower }, true},
	} {
		e := &method{iterate: iterate{side: make([]qp.Side, size), relaxed: make([]bool, size)}}
		got := false
		for step := range steps {
			c.change(e.side, step)
			got = got || e.revisits()
		}
		if got != c.want {
			t.Errorf("%s: cycling is %v, want %v", c.name, got, c.want)
		}
	}
}

// begun returns the method at the origin of p, with the bounds there held.
func begun(t *testing.T, p *qp.Problem) *method {
	t.Helper()
	s := new(Solver)
	if err := errors.Join(s.configure(p, nil), s.method.load(p, false)); err != nil {
		t.Fatal(err)
	}
	e := &s.method
	for j, lower := range p.XLower {
		if lower == 0 {
			e.side[j] = qp.Lower
		}
	}
	e.begin()
	e.reduce()
	return e
}

// unsolved has a first variable that is held by a multiplier of the wrong sign, and
// a second that is not stationary.
var unsolved = &qp.Problem{G: []float64{-1, 1e-3}, XLower: []float64{0, -1}}

// Only rounding error makes the method repeat these things, and no input does so
// on every processor.
func TestNothingRepeatsForEver(t *testing.T) {
	for name, again := range map[string]func(e *method) bool{
		"minimisers that gain nothing": func(e *method) bool { e.noteMinimiser(); return !e.goingRound() },
		"releases of pulled rows":      func(e *method) bool { e.watchdog.releases++; return !e.goingRound() },
		"conjugate steps":              func(e *method) bool { e.settled++; e.extend = true; return e.needsRefinement() },
		"removals of shifts":           func(e *method) bool { e.noteDegenerate(); return e.removeShifts() },
		"widening of the tolerances": func(e *method) bool {
			before := e.expansion()
			e.noteDegenerate()
			return e.expansion() > before
		},
		"dropping a bound that the step runs into": func(e *method) bool {
			e.rate[0] = -1
			return e.dropWrongMultipliers() && e.recallDropped()
		},
	} {
		e, count := begun(t, unsolved), 0
		for count <= expandSteps && again(e) {
			count++
		}
		if count == 0 || count > expandSteps {
			t.Errorf("%s: %d times", name, count)
		}
	}
}

func TestUphillDirectionIsNotExtended(t *testing.T) {
	e := begun(t, unsolved)
	e.rate[1], e.extend = 1, true
	if e.conjugateDirection(); e.extend {
		t.Errorf("extended, with the slope %v", e.slope)
	}
}

func TestVariablesAreFixedTogetherOnlyBeforeAnyHasLeft(t *testing.T) {
	for _, priced := range []bool{false, true} {
		e := begun(t, unsolved)
		e.aggressive, e.priced = true, priced
		copy(e.value, e.lower)
		copy(e.rate, []float64{-1, -1})
		if fixed := e.fixOutward(step{blocker: event{side: qp.Lower}}); fixed == priced {
			t.Errorf("priced is %v, and fixed %v", priced, fixed)
		}
	}
}

func TestPenaltiesDoNotChaseTheMultipliersOfDependentRows(t *testing.T) {
	for y, lifted := range map[float64]bool{1e4: true, 1e14: false} {
		e := &method{iterate: iterate{mult: []float64{y}, norm: []float64{1}, rho: []float64{1}}, penalties: penalties{unit: 1}}
		if e.coverMultipliers(); e.rho[0] > y != lifted {
			t.Errorf("a multiplier of %v gives a penalty of %v", y, e.rho[0])
		}
	}
}

func TestBatchesGrowWhileStepsRunFree(t *testing.T) {
	e := begun(t, &qp.Problem{G: slices.Repeat([]float64{-1}, 30), XLower: make([]float64, 30)})
	for i, c := range []struct{ blocked, size int }{{0, 1}, {0, 2}, {0, 4}, {1, 8}, {8, 4}} {
		e.blocked = c.blocked
		if e.dropWrongMultipliers(); len(e.dropped) != c.size {
			t.Errorf("batch %d has %d constraints, want %d", i, len(e.dropped), c.size)
		}
		for _, left := range e.dropped {
			e.hold(left.k, left.side)
		}
	}
}

func TestShiftsStayUntilTheyAreRemoved(t *testing.T) {
	one := []float64{1}
	e := begun(t, &qp.Problem{G: one, A: qptest.Matrix(one), CLower: one, CUpper: one})
	e.system.Working[0], e.value[1] = true, 1+1e-10
	for _, shifted := range []bool{false, true} {
		if e.setRHS(); e.rhs[1] == 0 != shifted {
			t.Errorf("shifted is %v, and the row is pulled by %v", shifted, e.rhs[1])
		}
		e.noteDegenerate()
	}
}

func TestSoftRowsOutweighTheRegularisation(t *testing.T) {
	one := []float64{1}
	e := begun(t, &qp.Problem{G: []float64{0}, Diagonal: []float64{1e-24}, A: qptest.Matrix(one), CLower: one, Penalty: one, Norm: qp.L2})
	if delta := tinyDelta / e.stiffness; delta > 1e-3 {
		t.Errorf("δ would be %v, where 1/ρ is 1", delta)
	}
}
