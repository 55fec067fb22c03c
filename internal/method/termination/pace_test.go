package termination_test

import (
	"testing"

	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/termination"
	"github.com/sqpkit/sqpkit/nlp"
)

// rowAtZero returns the test of a problem with the one constraint c = 0.
func rowAtZero(t *testing.T) *termination.Test {
	t.Helper()
	p := &nlp.Funcs{Start: []float64{0}, CLower: []float64{0}, CUpper: []float64{0}}
	spec := p.Spec()
	problem, err := evaluate.New(p, &spec)
	if err != nil {
		t.Fatal(err)
	}
	return &termination.Test{Problem: problem, Tolerance: 1e-6}
}

func TestPaceAcceptsAnyKindOfProgress(t *testing.T) {
	test := rowAtZero(t)
	for name, c := range map[string]struct {
		objective, violation, residual float64 // the factor on each, for an iteration
		crawls                         bool
	}{
		"none":      {0.999999, 0.999, 0.999, true},
		"objective": {0.999, 1, 1, false},
		"violation": {1, 0.95, 1, false},
		"residual":  {1, 1, 0.95, false},
	} {
		var pace termination.Pace
		it := &iterate.Iterate{Point: iterate.Point{F: 1, C: []float64{1}, Units: test.Problem.Units}}
		it.Residuals = nlp.Residuals{Primal: 1e-3, Dual: 1}
		for ; it.Index < 100 && !pace.Observe(test, it); it.Index++ {
			it.F, it.C[0], it.Residuals.Dual = it.F*c.objective, it.C[0]*c.violation, it.Residuals.Dual*c.residual
		}
		if c.crawls && it.Index > 50 || !c.crawls && it.Index < 100 {
			t.Errorf("%s: gave way at iteration %d", name, it.Index)
		}
	}
}

func TestTradingBackAndForthIsNoProgress(t *testing.T) {
	test := rowAtZero(t)
	var pace termination.Pace
	it := &iterate.Iterate{Point: iterate.Point{C: []float64{1}, Units: test.Problem.Units}}
	it.Residuals = nlp.Residuals{Primal: 1e-3, Dual: 1}
	for ; it.Index < 100 && !pace.Observe(test, it); it.Index++ {
		it.F, it.C[0] = float64(1+it.Index%2), float64(10-9*(it.Index%2))
	}
	if it.Index > 50 {
		t.Errorf("gave way at iteration %d", it.Index)
	}
}
