package framework_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

func TestBarrierBeginsWhereItIsTold(t *testing.T) {
	p := pipeline(t, 6, 1)
	solve := func(start framework.BarrierStart, warm *qp.Point) (r *framework.Result, firstMu float64) {
		t.Helper()
		r, err := framework.Solve(t.Context(), p, &framework.Settings{
			Method: framework.Barrier, BarrierStart: start, Start: warm,
			Callback: func(it *framework.Iteration) bool {
				if firstMu == 0 {
					firstMu = it.Barrier
				}
				return true
			},
		})
		if err != nil || r.Status != nlp.Optimal {
			t.Fatalf("from %+v: %v and %+v", start, err, r)
		}
		return r, firstMu
	}
	best, _ := solve(framework.BarrierStart{}, nil)
	for _, warm := range []*qp.Point{nil, &best.Point} {
		low, lowMu := solve(framework.BarrierStart{Mu: 1e-3, Margin: 0.01}, warm)
		high, highMu := solve(framework.BarrierStart{Mu: 1e3, Margin: 0.01}, warm)
		if !(highMu > 10*lowMu) || math.Abs(low.Objective-best.Objective) > 1e-6 || math.Abs(high.Objective-best.Objective) > 1e-6 {
			t.Errorf("the first steps have μ = %v and %v, and lead to %v and %v", lowMu, highMu, low.Objective, high.Objective)
		}
	}
	for _, bad := range []framework.BarrierStart{{Mu: -1}, {Mu: math.NaN()}, {Margin: 2}} {
		if _, err := framework.Solve(t.Context(), p, &framework.Settings{BarrierStart: bad}); err == nil || !strings.Contains(err.Error(), "BarrierStart") {
			t.Errorf("%+v gives %v", bad, err)
		}
	}
}

// watched records the first variable wherever a problem's objective is asked for.
type watched struct {
	nlp.Differentiable
	first []float64
}

func (w *watched) Objective(x []float64) (float64, error) {
	w.first = append(w.first, x[0])
	return w.Differentiable.Objective(x)
}

func TestBarrierKeepsTheMarginItIsGiven(t *testing.T) {
	p := &watched{Differentiable: pipeline(t, 3, 1).(nlp.Differentiable)}
	start := &qp.Point{X: make([]float64, 6)}
	_, err := framework.Solve(t.Context(), p, &framework.Settings{Method: framework.Barrier, Start: start, BarrierStart: framework.BarrierStart{Margin: 0.03}})
	if err != nil || !slices.Contains(p.first, 0.03) {
		t.Errorf("got %v, and the first variable was %v", err, p.first)
	}
}
