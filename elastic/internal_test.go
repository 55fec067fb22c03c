package elastic

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/qp"
)

// begun returns the method at the origin of p, with the bounds there active.
func begun(t *testing.T, p *qp.Problem) *method {
	t.Helper()
	start := &qp.Point{Working: qp.WorkingSet{X: make([]qp.Side, len(p.G))}}
	for j, lower := range p.XLower {
		if lower == 0 {
			start.Working.X[j] = qp.Lower
		}
	}
	s := new(Solver)
	if err := s.prepare(t.Context(), p, &qp.Settings{Start: start}, false); err != nil {
		t.Fatal(err)
	}
	s.method.it.reduce()
	return &s.method
}

// unsolved has a first variable that is fixed with a multiplier of the wrong sign,
// and a second that is not stationary.
var unsolved = &qp.Problem{G: []float64{-1, 1e-3}, XLower: []float64{0, -1}}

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
		var detector cyclingDetector
		side, relaxed, got := make([]qp.Side, size), make([]bool, size), false
		for step := range steps {
			c.change(side, step)
			detector.noteWorkingSet(side, relaxed, step)
			got = got || detector.cycling(size, 0)
		}
		if got != c.want {
			t.Errorf("%s: cycling is %v, want %v", c.name, got, c.want)
		}
	}
}

// Only rounding error makes the method repeat these things, and no input does so
// on every processor.
func TestNothingRepeatsForEver(t *testing.T) {
	for name, again := range map[string]func(e *method) bool{
		"minimisers that gain nothing": func(e *method) bool { e.cycles.noteMinimiser(1); return !e.cycles.cycling(2, 0) },
		"releases of pulled rows":      func(e *method) bool { e.cycles.noteReleases(1); return !e.cycles.cycling(2, 0) },
		"conjugate steps": func(e *method) bool {
			e.it.settled++
			return e.refinement.planStep(&e.it, &e.tol, &e.kkt.reg, conjugate)
		},
		"removals of shifts": func(e *method) bool {
			e.expand.noteDegenerate(&e.it, &e.tol)
			return e.expand.removeShifts(&e.it, &e.tol)
		},
		"widening of the tolerances": func(e *method) bool {
			before := e.expand.share()
			e.expand.noteDegenerate(&e.it, &e.tol)
			return e.expand.share() > before
		},
		"dropping a bound that the step runs into": func(e *method) bool {
			e.dir.rate[0] = -1
			return e.pricing.dropWrongMultipliers(&e.it, &e.tol, e.blocks) && e.pricing.recallDropped(&e.it, &e.tol, &e.dir)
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

func TestOnlyDescentDirectionsAreExtended(t *testing.T) {
	it := &begun(t, unsolved).it
	for rate, want := range map[float64]bool{1: false, -1: true} {
		d := direction{rate: []float64{0, rate}}
		new(conjugateGradients).conjugate(&d, it)
		if d.extended() != want {
			t.Errorf("rate %v: extended is %v, with the slope %v", rate, d.extended(), d.slope)
		}
	}
}

func TestVariablesAreFixedTogetherOnlyBeforeAnyHasLeft(t *testing.T) {
	for _, priced := range []bool{false, true} {
		e := begun(t, &qp.Problem{G: []float64{0, 0}, XLower: []float64{-1, -1}})
		e.blocks.aggressive, e.pricing.priced = true, priced
		copy(e.it.value, e.it.lower)
		copy(e.dir.rate, []float64{-1, -1})
		e.take(step{blocker: event{side: qp.Lower}})
		if !e.it.active(0) || e.it.active(1) == priced {
			t.Errorf("priced is %v, and the working set %v", priced, e.it.side)
		}
	}
}

func TestPenaltiesDoNotChaseTheMultipliersOfDependentRows(t *testing.T) {
	for y, lifted := range map[float64]bool{1e4: true, 1e14: false} {
		it := &iterate{problem: problem{norm: []float64{1}}, mult: []float64{y}, rho: []float64{1}}
		p := penalties{unit: 1}
		p.coverMultipliers(it)
		if it.rho[0] > y != lifted {
			t.Errorf("a multiplier of %v gives a penalty of %v", y, it.rho[0])
		}
	}
}

func TestBatchesGrowWhileStepsRunFree(t *testing.T) {
	e := begun(t, &qp.Problem{G: slices.Repeat([]float64{-1}, 30), XLower: make([]float64, 30)})
	var p pricing
	for i, c := range []struct{ blocked, size int }{{0, 1}, {0, 2}, {0, 4}, {1, 8}, {8, 4}} {
		p.blocked = c.blocked
		p.dropWrongMultipliers(&e.it, &e.tol, blockRule{})
		if len(p.dropped) != c.size {
			t.Errorf("batch %d has %d constraints, want %d", i, len(p.dropped), c.size)
		}
		for _, left := range p.dropped {
			e.it.activate(left.k, left.side)
		}
	}
}

func TestShiftsStayUntilTheyAreRemoved(t *testing.T) {
	one := []float64{1}
	e := begun(t, &qp.Problem{G: one, A: qptest.Matrix(one), CLower: one, CUpper: one})
	e.kkt.system.Working[0], e.it.value[1] = true, 1+1e-10
	for _, shifted := range []bool{false, true} {
		e.kkt.setRHS(&e.it, &e.tol, request{shifted: e.expand.shifted()})
		if e.kkt.rhs[1] == 0 != shifted {
			t.Errorf("shifted is %v, and the row is pulled by %v", shifted, e.kkt.rhs[1])
		}
		e.expand.noteDegenerate(&e.it, &e.tol)
	}
}

func TestSoftRowsOutweighTheRegularisation(t *testing.T) {
	one := []float64{1}
	e := begun(t, &qp.Problem{G: []float64{0}, Diagonal: []float64{1e-24}, A: qptest.Matrix(one), CLower: one, Penalty: one, Norm: qp.L2})
	if delta := tinyDelta / e.tol.hessianScale; delta > 1e-3 {
		t.Errorf("δ would be %v, where 1/ρ is 1", delta)
	}
}

func TestRegularisationRisesUntilItGivesUp(t *testing.T) {
	for _, c := range []struct {
		refusal refusal
		first   regularisation
		end     error
	}{
		{refusal{}, regularisation{sigma: tinySigma}, kktsolve.ErrSingular},
		{refusal{hasRows: true, crowded: true}, regularisation{delta: tinyDelta}, kktsolve.ErrSingular},
		{refusal{indefinite: true}, regularisation{sigma: tinySigma}, kktsolve.ErrSingular},
		{refusal{indefinite: true, hasRows: true, convex: true}, regularisation{sigma: tinySigma, delta: tinyDelta}, qp.ErrNonconvex},
	} {
		var r regularisation
		err := r.raise(c.refusal)
		if r != c.first {
			t.Errorf("%+v: the first try is %+v, want %+v", c.refusal, r, c.first)
		}
		for try := 0; err == nil && try < 40; try++ {
			before := r
			err = r.raise(c.refusal)
			if err == nil && (r == before || r.sigma < before.sigma || r.delta < before.delta) {
				t.Errorf("%+v: %+v follows %+v", c.refusal, r, before)
			}
		}
		if !errors.Is(err, c.end) {
			t.Errorf("%+v: ends with %v, want %v", c.refusal, err, c.end)
		}
	}
}

func TestConvexificationResumesNearTheLastShift(t *testing.T) {
	r := regularisation{sigma: tinySigma, last: 8}
	if err := r.raise(refusal{indefinite: true}); err != nil || r.sigma != 2 {
		t.Errorf("σ is %v (%v), want 2", r.sigma, err)
	}
}

func TestRatioTestPrefersTheLargerPivotAmongNearTies(t *testing.T) {
	for gap, want := range map[float64]int{1e-14: 1, 1e-6: 0} {
		e := begun(t, &qp.Problem{G: []float64{0, 0}, XUpper: []float64{0.5e-3 - gap, 0.5}})
		e.tol.reach = 1
		s, _ := new(ratioTest).run(&e.it, &e.tol, &direction{rate: []float64{1e-3, 1}}, 0.5)
		if s.blocker.k != want || s.blocker.side != qp.Upper {
			t.Errorf("gap %v: blocked by %+v, want variable %d", gap, s.blocker, want)
		}
	}
}

// The objective is −3x + Σ 2·max(0, x − i) for i = 1, 2, 3, which is least at 2.
func TestLineSearchStopsWhereThePenaltiesOutweighTheSlope(t *testing.T) {
	one := []float64{1}
	e := begun(t, &qp.Problem{G: []float64{-3}, A: qptest.Matrix(one, one, one), CUpper: []float64{1, 2, 3}, Penalty: []float64{2, 2, 2}})
	d := &direction{kind: flat, rate: []float64{1, 1, 1, 1}, slope: -3}
	s := new(lineSearch).run(&e.it, &e.tol, d, 0.5, &e.proofs.verifier)
	if s.length != 2 || s.blocker.k != 2 || len(s.passed) != 1 || s.passed[0].k != 1 {
		t.Errorf("got %+v, want a step of 2 over the first row to the second", s)
	}
}

func TestKKTSystemFindsNegativeCurvature(t *testing.T) {
	for lowest, want := range map[float64]bool{-1: true, 1: false} {
		e := begun(t, &qp.Problem{H: qptest.Matrix([]float64{2, 0}, []float64{0, lowest}), G: []float64{0, 0}})
		found, err := e.kkt.findNegativeCurvature(&e.dir, &e.it, &e.tol, false)
		if p := e.dir.rate; err != nil || found != want || found && 2*p[0]*p[0]+lowest*p[1]*p[1] >= 0 {
			t.Errorf("eigenvalue %v: found is %v with p = %v, %v", lowest, found, p, err)
		}
	}
}

// The rows are x ≥ 1 and x ≤ 0. The objective's part of y is 5 in the first.
func TestRiseOfTheMultipliersIsACertificate(t *testing.T) {
	one, inf := []float64{1}, math.Inf(1)
	e := begun(t, &qp.Problem{G: []float64{5}, A: qptest.Matrix(one, one), CLower: []float64{1, -inf}, CUpper: []float64{inf, 0}})
	y := []float64{105, -100}
	if e.proofs.buildFromMultipliers(&e.it.problem, y, nil, 1e-6) {
		t.Errorf("%v passes as a certificate", e.proofs.farkas)
	}
	if !e.proofs.buildFromMultipliers(&e.it.problem, y, []float64{6, -1}, 1e-6) || !floats.EqualApprox(e.proofs.farkas, []float64{1, -1}, 1e-15) {
		t.Errorf("got %v, want the certificate [1 -1]", e.proofs.farkas)
	}
}
