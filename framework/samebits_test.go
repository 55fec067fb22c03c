package framework_test

import (
	"fmt"
	"testing"

	"github.com/sqpkit/sqpkit/elastic"
	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/ocp"
	"github.com/sqpkit/sqpkit/problems"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/auto"
	"github.com/sqpkit/sqpkit/qp/dual"
	"github.com/sqpkit/sqpkit/qp/interior"
	"github.com/sqpkit/sqpkit/qp/online"
)

// specimen is a problem for comparing settings on.
type specimen struct {
	name string
	nlp.Problem
}

func builtIn(t *testing.T, name string, params ...nlp.Param) specimen {
	t.Helper()
	p, err := problems.New(name, params...)
	if err != nil {
		t.Fatal(err)
	}
	return specimen{fmt.Sprint(name, params), p}
}

// smallSpecimens returns the built-in problems of up to 20 variables, and seeded
// ones of every flavour.
func smallSpecimens(t *testing.T, seeds int) (all []specimen) {
	t.Helper()
	for _, d := range problems.All() {
		if s := builtIn(t, d.Name); len(s.Spec().Start) <= 20 {
			all = append(all, s)
		}
	}
	for f := range flavours {
		for seed := range seeds {
			p, err := plant(f, uint64(seed))
			if err != nil {
				t.Fatal(err)
			}
			all = append(all, specimen{fmt.Sprint(f, " ", seed), p})
		}
	}
	return all
}

// midSpecimens are large enough for the sparse and Krylov back ends, and for the
// elastic and interior-point methods to take turns.
func midSpecimens(t *testing.T) []specimen {
	t.Helper()
	size := func(n float64) nlp.Param { return nlp.Param{Name: "N", Value: n} }
	return []specimen{
		builtIn(t, "rocket-car", size(80)), builtIn(t, "quadruple-tank", size(40)), builtIn(t, "rosenbrock", size(110)),
		builtIn(t, "elliptic-control", size(12)), builtIn(t, "elliptic-control", size(12), nlp.Param{Name: "entries", Value: 1}),
	}
}

// fingerprint holds every bit of a solve's outcome but its time.
func fingerprint(t *testing.T, p nlp.Problem, settings *framework.Settings) string {
	r, err := framework.Solve(t.Context(), p, settings)
	if r == nil {
		return fmt.Sprint(err)
	}
	return fmt.Sprintf("%v (%v) after %d and %d iterations, %+v: %x %x %x %x %v %v",
		r.Status, err, r.Iterations, r.InnerIterations, r.Evaluations, r.Objective, r.X, r.Y, r.Z, r.Working, r.Exact)
}

// wantSameBits solves each problem with each of the settings that variants makes.
func wantSameBits(t *testing.T, specimens []specimen, variants func() []*framework.Settings) {
	t.Helper()
	for _, p := range specimens {
		settings := variants()
		want := fingerprint(t, p.Problem, settings[0])
		for i, s := range settings[1:] {
			if got := fingerprint(t, p.Problem, s); got != want {
				t.Errorf("%s, variant %d:\n got %.200s\nwant %.200s", p.name, i+1, got, want)
			}
		}
	}
}

func TestNamedAndWrappedDefaultsGiveTheSameBits(t *testing.T) {
	wantSameBits(t, append(smallSpecimens(t, 8), midSpecimens(t)...), func() []*framework.Settings {
		return []*framework.Settings{
			nil, {},
			{KKT: new(kktsolve.Auto)}, {KKT: wrapKKT(new(kktsolve.Auto), new(kktWork))},
		}
	})
}

// Naming a QP solver rules out the barrier method.
func TestNamedAndWrappedQPSolverGiveTheSameBits(t *testing.T) {
	wantSameBits(t, append(smallSpecimens(t, 8), midSpecimens(t)...), func() []*framework.Settings {
		return []*framework.Settings{
			{Method: framework.SQP}, {Method: framework.SQP, KKT: new(kktsolve.Auto)},
			{QP: new(auto.Solver)}, {QP: forwardQP{new(auto.Solver)}},
			{KKT: new(kktsolve.Auto), QP: forwardQP{&auto.Solver{KKT: wrapKKT(new(kktsolve.Auto), new(kktWork))}}},
		}
	})
}

func TestNamedAndWrappedFilterGiveTheSameBits(t *testing.T) {
	wantSameBits(t, append(smallSpecimens(t, 8), midSpecimens(t)...), func() []*framework.Settings {
		return []*framework.Settings{{Globalization: framework.Filter}, {Acceptor: new(filter.Filter)}, {Acceptor: new(forwardFilter)}}
	})
}

// firstOrder hides a problem's second derivatives.
type firstOrder struct {
	nlp.Problem
	nlp.Gradienter
	nlp.Jacobianer
}

func withoutHessians(specimens []specimen) (all []specimen) {
	for _, s := range specimens {
		p := nlp.Complete(s.Problem)
		all = append(all, specimen{s.name, firstOrder{p, p, p}})
	}
	return all
}

func TestNamedAndWrappedHessianModelsGiveTheSameBits(t *testing.T) {
	const few = 25 // iterations: bits that differ do so early
	small := withoutHessians(smallSpecimens(t, 3))
	wantSameBits(t, small, func() []*framework.Settings {
		return []*framework.Settings{nil, {Hessian: new(framework.BFGS)}, {Hessian: forwardModel{new(framework.BFGS)}}}
	})
	wantSameBits(t, withoutHessians(midSpecimens(t)), func() []*framework.Settings {
		return []*framework.Settings{
			{MaxIterations: few}, {MaxIterations: few, Hessian: new(framework.LBFGS)},
			{MaxIterations: few, Hessian: forwardInverse{forwardModel{new(framework.LBFGS)}}, KKT: wrapKKT(new(kktsolve.Auto), new(kktWork))},
		}
	})
	wantSameBits(t, small, func() []*framework.Settings {
		return []*framework.Settings{{MaxIterations: few, Hessian: new(framework.SR1)}, {MaxIterations: few, Hessian: forwardModel{new(framework.SR1)}}}
	})
}

func TestWrappedBackEndsGiveTheSameBits(t *testing.T) {
	small, car := smallSpecimens(t, 2), builtIn(t, "rocket-car", nlp.Param{Name: "N", Value: 12})
	for name, c := range map[string]struct {
		newKKT    func() kktsolve.Solver
		specimens []specimen
	}{
		"NullSpace":  {func() kktsolve.Solver { return new(kktsolve.NullSpace) }, append(smallSpecimens(t, 2), car)},
		"RangeSpace": {func() kktsolve.Solver { return new(kktsolve.RangeSpace) }, append(smallSpecimens(t, 2), car)},
		"Sparse":     {func() kktsolve.Solver { return new(kktsolve.Sparse) }, append(midSpecimens(t), small...)},
		"Krylov":     {func() kktsolve.Solver { return new(kktsolve.Krylov) }, append(smallSpecimens(t, 2), car, midSpecimens(t)[4])},
		"Riccati":    {func() kktsolve.Solver { return new(ocp.Riccati) }, []specimen{car, midSpecimens(t)[0], midSpecimens(t)[1]}},
	} {
		t.Run(name, func(t *testing.T) {
			var work kktWork
			wantSameBits(t, c.specimens, func() []*framework.Settings {
				return []*framework.Settings{{MaxIterations: 40, KKT: c.newKKT()}, {MaxIterations: 40, KKT: wrapKKT(c.newKKT(), &work)}}
			})
			if work.solves < len(c.specimens) {
				t.Errorf("the wrapper saw only %d solves", work.solves)
			}
		})
	}
}

func TestWrappedQPSolversGiveTheSameBits(t *testing.T) {
	type wrapper = func(qp.Resolver) qp.Resolver
	for name, newQP := range map[string]func(wrapper) qp.Resolver{
		"elastic":  func(w wrapper) qp.Resolver { return w(&qp.Scaled{Solver: w(new(elastic.Solver))}) },
		"interior": func(w wrapper) qp.Resolver { return w(&qp.Scaled{Solver: w(new(interior.Solver))}) },
		"dual":     func(w wrapper) qp.Resolver { return w(new(dual.Solver)) },
		"online":   func(w wrapper) qp.Resolver { return w(new(online.Solver)) },
	} {
		t.Run(name, func(t *testing.T) {
			specimens := append(smallSpecimens(t, 2), builtIn(t, "rocket-car"))
			wantSameBits(t, specimens, func() []*framework.Settings {
				return []*framework.Settings{
					{MaxIterations: 40, QP: newQP(func(s qp.Resolver) qp.Resolver { return s })},
					{MaxIterations: 40, QP: newQP(func(s qp.Resolver) qp.Resolver { return forwardQP{s} })},
				}
			})
		})
	}
}
