package problems_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/ocp"
	"github.com/sqpkit/sqpkit/problems"
)

func solveBuiltIn(t testing.TB, name string, params map[string]float64, settings *framework.Settings) *framework.Result {
	t.Helper()
	var list []nlp.Param
	for name, value := range params {
		list = append(list, nlp.Param{Name: name, Value: value})
	}
	p, err := problems.New(name, list...)
	if err != nil {
		t.Fatal(err)
	}
	r, err := framework.Solve(t.Context(), p, settings)
	if err != nil || r.Status != nlp.Optimal {
		t.Fatalf("%s with %v: %+v, %v", name, params, r, err)
	}
	return r
}

func TestRocketCar(t *testing.T) {
	for stages, want := range map[float64]float64{2: 12.471122, 6: 12.154909, 10: 12.092692, 30: 12.042983} {
		for _, settings := range []*framework.Settings{nil, {KKT: new(ocp.Riccati)}} {
			if r := solveBuiltIn(t, "rocket-car", map[string]float64{"N": stages}, settings); !near(r.Objective, want) {
				t.Errorf("%v stages take %v, want %v", stages, r.Objective, want)
			}
		}
	}
}

func TestQuadrupleTank(t *testing.T) {
	for want, params := range map[float64]map[string]float64{
		-2.00663305e11: {"N": 10, "T": 300, "hmax": 50}, -2.95985793e11: {"N": 100}, -3.03134653e11: {"N": 300},
	} {
		r := solveBuiltIn(t, "quadruple-tank", params, nil)
		if math.Abs(r.Objective/want-1) > 1e-8 || !near(r.X[0], 50) || !near(r.X[1], 50) {
			t.Errorf("%v gave %v with the first flows %v, want %v", params, r.Objective, r.X[:2], want)
		}
	}
}

func TestRecombinationRecoversTheProbabilities(t *testing.T) {
	for loci, variables := range map[int]int{3: 108, 4: 319} {
		r := solveBuiltIn(t, "recombination", map[string]float64{"loci": float64(loci)}, nil)
		if len(r.X) != variables {
			t.Fatalf("%d loci have %d variables, want %d", loci, len(r.X), variables)
		}
		for _, got := range r.X[variables-loci+1:] {
			if math.Abs(got-0.00125) > 1e-7 {
				t.Errorf("%d loci gave %v", loci, r.X[variables-loci:])
			}
		}
	}
}

func BenchmarkRecombination(b *testing.B) {
	for _, loci := range []int{6, 7} {
		b.Run(fmt.Sprint("loci=", loci), func(b *testing.B) {
			for b.Loop() {
				r := solveBuiltIn(b, "recombination", map[string]float64{"loci": float64(loci)}, nil)
				worst := 0.0
				for _, got := range r.X[len(r.X)-loci+1:] {
					worst = max(worst, math.Abs(got-0.00125))
				}
				b.ReportMetric(worst*1e9, "error/1e-9")
				b.ReportMetric(float64(r.Iterations), "iterations")
			}
		})
	}
}
