package framework_test

import (
	"errors"
	"fmt"
	"reflect"
	"runtime"
	"sync"
	"testing"

	"github.com/sqpkit/sqpkit/elastic"
	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/dual"
	"github.com/sqpkit/sqpkit/qp/interior"
	"github.com/sqpkit/sqpkit/qp/online"
)

// combination returns one of the ways to combine the building blocks. As k grows,
// all of them change at once.
func combination(k int) *framework.Settings {
	kkt := []kktsolve.Solver{nil, new(kktsolve.NullSpace), new(kktsolve.RangeSpace), new(kktsolve.Sparse), new(kktsolve.Krylov)}[k%5]
	methods := []qp.Solver{
		nil, &qp.Scaled{Solver: &elastic.Solver{KKT: kkt}}, &qp.Scaled{Solver: &elastic.Solver{KKT: kkt, Relaxation: qp.L2}},
		&qp.Scaled{Solver: &interior.Solver{KKT: kkt}}, &elastic.Solver{KKT: kkt}, new(dual.Solver), new(online.Solver),
	}
	s := &framework.Settings{
		KKT: kkt, QP: methods[k%7], Globalization: framework.Globalization(1 + k%3), MaxIterations: 60,
		Hessian: []framework.HessianModel{nil, new(framework.BFGS), new(framework.LBFGS), new(framework.SR1)}[k/2%4],
	}
	if k%7 >= 5 && s.Globalization == framework.TrustRegion { // these have no soft rows
		s.Globalization = framework.Auto
	}
	return s
}

func solvePlanted(t *testing.T, f flavour, seed int, settings *framework.Settings) (*framework.Result, error) {
	t.Helper()
	p, err := plant(f, uint64(seed))
	if err != nil {
		return nil, err
	}
	r, err := framework.Solve(t.Context(), p, settings)
	if err == nil {
		err = p.judge(r)
	}
	if err != nil {
		return nil, fmt.Errorf("%v, seed %d: %w", f, seed, err)
	}
	return r, nil
}

// checkPlantedStatuses requires the planted status of each flavour, for that many seeds.
func checkPlantedStatuses(t *testing.T, seeds int, settings *framework.Settings) {
	t.Helper()
	for f, want := range [flavours]nlp.Status{nlp.Optimal, nlp.Optimal, nlp.Optimal, nlp.Optimal, nlp.Infeasible, nlp.Unbounded} {
		for seed := range seeds {
			if r, err := solvePlanted(t, flavour(f), seed, settings); err != nil {
				t.Error(err)
			} else if r.Status != want {
				t.Errorf("%v, seed %d: got %v", flavour(f), seed, r.Status)
			}
		}
	}
}

func TestDefaultsSolveRandomProblems(t *testing.T) {
	checkPlantedStatuses(t, 20, nil)
}

func TestNoCombinationMakesAFalseClaim(t *testing.T) {
	const each = 35
	for f := range flavours {
		for seed := range each {
			if _, err := solvePlanted(t, f, seed, combination(each*int(f)+seed)); err != nil {
				t.Error(err)
			}
		}
	}
}

func TestBlocksServeProblemsOfOtherSizes(t *testing.T) {
	for k := range 14 {
		settings := combination(k)
		settings.MaxIterations = 0
		for seed := range 6 {
			if r, err := solvePlanted(t, convex, seed, settings); err != nil {
				t.Errorf("combination %d: %v", k, err)
			} else if r.Status != nlp.Optimal {
				t.Errorf("combination %d, seed %d: got %v", k, seed, r.Status)
			}
		}
	}
}

func TestSolvesSideBySideRepeatToTheBit(t *testing.T) {
	const count = 14
	var results [2][count]*framework.Result
	var errs [2][count]error
	run := func(round, k int) {
		if results[round][k], errs[round][k] = solvePlanted(t, nonconvex, k, combination(k)); errs[round][k] == nil {
			results[round][k].Elapsed = 0
		}
	}
	var group sync.WaitGroup
	for k := range count {
		group.Go(func() { run(0, k) })
	}
	group.Wait()
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	for k := range count {
		run(1, k)
		if err := errors.Join(errs[0][k], errs[1][k]); err != nil || !reflect.DeepEqual(results[0][k], results[1][k]) {
			t.Errorf("combination %d: %+v, then %+v; %v", k, results[0][k], results[1][k], err)
		}
	}
}
