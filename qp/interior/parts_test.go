package interior

import (
	"errors"
	"testing"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/method/kktadapter"
	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/qp"
)

// parts returns the layout of a linear program of some size, with its cold start and
// the Newton system that found it.
func parts(t *testing.T) (*layout, *iterate, *newtonSystem) {
	t.Helper()
	p := qptest.New(qptest.Planted, qptest.Linear, 200, 120, 1).Problem
	limits, err := new(qp.Verifier).Reset(p)
	if err != nil {
		t.Fatal(err)
	}
	l, it, newton := new(layout), new(iterate), new(newtonSystem)
	l.reset(p, limits)
	it.reset(l)
	newton.reset(kktadapter.For(nil), l, true, 1e-8, nil)
	if err := it.start(l, newton, &qp.Settings{Tolerance: 1e-8}, make([]float64, l.n+l.m)); err != nil {
		t.Fatal(err)
	}
	it.evaluate(l, 0)
	return l, it, newton
}

func TestFullNewtonStepRemovesTheLinearResiduals(t *testing.T) {
	l, it, newton := parts(t)
	var d direction
	d.reset(l)
	if err := errors.Join(newton.factor(it), newton.direction(&d, it, make([]float64, l.pairs()), false)); err != nil {
		t.Fatal(err)
	}
	before := it.res
	d.primal, d.dual = 1, 1
	it.move(l, &d)
	it.evaluate(l, 0)
	if it.res.primal > before.primal/100 || it.res.dual > before.dual/100 {
		t.Errorf("primal %g to %g, dual %g to %g", before.primal, it.res.primal, before.dual, it.res.dual)
	}
}

func TestCrossoverWaitsWhileSidesAreBeingDecided(t *testing.T) {
	l, it, _ := parts(t)
	var d direction
	d.reset(l)
	d.primal, d.dual = 1, 1
	var schedule crossoverSchedule
	for i, test := range []struct {
		undecided int
		want      bool
	}{{80, false}, {40, false}, {40, true}, {20, false}, {2, true}} {
		kernel.ScaleTo(d.dt, -9, it.t)
		clear(d.dt[:test.undecided])
		schedule.observe(indicators{l, it, &d})
		if got := schedule.due(len(l.sides)); got != test.want {
			t.Errorf("iterate %d, with %d sides undecided: %v", i, test.undecided, got)
		}
	}
}

func TestManyInfeasibilitiesEndACrossover(t *testing.T) {
	l, it, newton := parts(t)
	var d direction
	var mehrotra predictorCorrector
	d.reset(l)
	mehrotra.reset(l)
	if _, err := mehrotra.step(&d, it, newton, false); err != nil {
		t.Fatal(err)
	}
	it.move(l, &d)
	it.evaluate(l, 0)
	if workingSets, ok := new(crossover).attempt(indicators{l, it, &d}, newton); ok || workingSets != 1 {
		t.Errorf("%d working sets, ok %v", workingSets, ok)
	}
}

func TestFeasibleIterateIsNotJammed(t *testing.T) {
	jam, predictor := jamDetector{shortSteps: jamSteps}, &direction{primal: 0.1, dual: 1}
	for gap, want := range map[float64]bool{0: false, 1: true} {
		it := &iterate{t: []float64{1}, res: residuals{mu: 1, primalGap: gap}}
		if got := jam.jammed(it, predictor); got != want {
			t.Errorf("with a primal gap of %g: %v", gap, got)
		}
	}
}

func TestStallNeedsEveryMeasureToStandStill(t *testing.T) {
	var stall stallDetector
	it := &iterate{res: residuals{primal: 1, dual: 1, mu: 1, scale: 1}}
	for range patience + 1 {
		stall.observe(it, 1e-8, false)
	}
	if stall.stalled(it, 1e-8, false) || !stall.stalled(it, 1e-8, true) {
		t.Error("only an iterate that has passed should have stalled yet")
	}
	stall.observe(it, 1e-8, false)
	if !stall.stalled(it, 1e-8, false) {
		t.Error("no stall")
	}
	it.res.dual /= 2
	stall.observe(it, 1e-8, false)
	if stall.stalled(it, 1e-8, false) {
		t.Error("a stall though the dual residual fell")
	}
}

func TestShiftFallsOnlyAfterLongSteps(t *testing.T) {
	c := inertiaCorrection{shift: 16, last: 16}
	for i, test := range []struct{ length, want float64 }{{0.1, 16}, {1, 8}, {1, 4}, {1, 2}, {1, 1}, {1, 0}} {
		c.lower(test.length)
		if c.shift != test.want {
			t.Fatalf("step %d: shift %g, want %g", i, c.shift, test.want)
		}
	}
	if err := c.raise(); err != nil || !(0 < c.shift && c.shift < 16) {
		t.Errorf("raised to %g, %v", c.shift, err)
	}
}
