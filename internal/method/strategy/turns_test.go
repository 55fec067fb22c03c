package strategy

import (
	"testing"

	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/outer"
	"github.com/sqpkit/sqpkit/nlp"
)

func TestAFeasibleRunRefutesALaterVerdictOfInfeasibility(t *testing.T) {
	p := &nlp.Funcs{
		Start: []float64{0}, CLower: []float64{1},
		F: func(x []float64) float64 { return x[0] },
		C: func(c, x []float64) { c[0] = x[0] },
	}
	spec := p.Spec()
	problem, err := evaluate.New(p, &spec)
	if err != nil {
		t.Fatal(err)
	}
	parts := outer.New(problem, &outer.Settings{Tolerance: 1e-6})
	at := func(x float64) *iterate.Iterate {
		it := parts.Arena.Iterate()
		it.X[0] = x
		if err := problem.Evaluate(&it.Point); err != nil {
			t.Fatal(err)
		}
		parts.Scale.Choose(&parts.Arena, &it.Point)
		parts.Test.Measure(&it)
		return &it
	}
	for _, first := range []nlp.Status{nlp.Stalled, nlp.Unsolved} {
		last := outcome{end: outer.End{Status: nlp.Infeasible}, at: at(0)}
		end := conclude(&parts.Test, last, outcome{end: outer.End{Status: first}, at: at(2)})
		if end.Status != nlp.Stalled || last.at.X[0] != 2 {
			t.Errorf("after a run that ended %v: %v at %v", first, end.Status, last.at.X)
		}
	}
}
