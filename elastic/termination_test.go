package elastic

import (
	"errors"
	"testing"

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

// begun returns the method at the start of a problem whose first variable is held
// by a multiplier of the wrong sign, and whose second is not stationary.
func begun(t *testing.T) *method {
	t.Helper()
	s, p := new(Solver), &qp.Problem{G: []float64{-1, 1e-3}, XLower: []float64{0, -1}}
	if err := errors.Join(s.configure(p, nil), s.method.load(p, false)); err != nil {
		t.Fatal(err)
	}
	e := &s.method
	e.side[0] = qp.Lower
	e.begin()
	e.reduce()
	return e
}

// Only rounding error makes the method repeat these things, and no input does so
// on every processor.
func TestNothingRepeatsForEver(t *testing.T) {
	for name, again := range map[string]func(e *method) bool{
		"minimisers that gain nothing": func(e *method) bool { e.noteMinimiser(); return !e.goingRound() },
		"releases of pulled rows":      func(e *method) bool { e.watchdog.releases++; return !e.goingRound() },
		"conjugate steps":              func(e *method) bool { e.settled++; e.extend = true; return e.needsRefinement() },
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
		e, count := begun(t), 0
		for count <= expandSteps && again(e) {
			count++
		}
		if count == 0 || count > expandSteps {
			t.Errorf("%s: %d times", name, count)
		}
	}
}

func TestUphillDirectionIsNotExtended(t *testing.T) {
	e := begun(t)
	e.rate[1], e.extend = 1, true
	if e.conjugateDirection(); e.extend {
		t.Errorf("extended, with the slope %v", e.slope)
	}
}

func TestVariablesAreFixedTogetherOnlyBeforeAnyHasLeft(t *testing.T) {
	for _, priced := range []bool{false, true} {
		e := begun(t)
		e.aggressive, e.priced = true, priced
		copy(e.value, e.lower)
		copy(e.rate, []float64{-1, -1})
		if fixed := e.fixOutward(step{blocker: event{side: qp.Lower}}); fixed == priced {
			t.Errorf("priced is %v, and fixed %v", priced, fixed)
		}
	}
}
