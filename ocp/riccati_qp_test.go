package ocp

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/testkit/alloctest"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/auto"
)

// randomQP has limits of every kind around a random trajectory, so it is feasible.
func randomQP(seed uint64) *qp.Problem {
	rng := rand.New(rand.NewPCG(seed, 11))
	l := layout{stages: 1 + rng.IntN(40), nx: 1 + rng.IntN(10), nu: 1 + rng.IntN(6), path: rng.IntN(2) * rng.IntN(4), terminal: rng.IntN(2) * rng.IntN(3)}
	h, a := randomHessian(rng, l, 1+rng.IntN(2*l.nz()), 0.01), randomJacobian(rng, l, []float64{0.05, 0.2, 0.6}[rng.IntN(3)])
	n, m := l.dims()
	x, c, p := make([]float64, n), make([]float64, m), &qp.Problem{H: h, A: a, G: make([]float64, n)}
	pull := math.Pow(10, 2*rng.Float64()-1)
	for j := range x {
		x[j], p.G[j] = rng.NormFloat64(), pull*rng.NormFloat64()
	}
	a.Mul(c, x)
	share := rng.Float64()
	around := func(v []float64, fixed func(int) bool) (lower, upper []float64) {
		lower, upper = slices.Repeat([]float64{math.Inf(-1)}, len(v)), slices.Repeat([]float64{math.Inf(1)}, len(v))
		for i, value := range v {
			if rng.Float64() < share {
				lower[i] = value - 2*rng.Float64()
			}
			if rng.Float64() < share {
				upper[i] = value + 2*rng.Float64()
			}
			if fixed(i) || rng.IntN(100) == 0 {
				lower[i], upper[i] = value, value
			}
		}
		return lower, upper
	}
	freeStart, fixedEnd := rng.IntN(4) == 0, rng.IntN(4) == 0 && l.stages*l.nu > 2*l.nx
	p.XLower, p.XUpper = around(x, func(j int) bool { return j < l.nx && !freeStart || j >= n-l.nx && fixedEnd })
	p.CLower, p.CUpper = around(c, func(i int) bool { return i < m-l.terminal && i%(l.nx+l.path) < l.nx })
	return p
}

func solveWith(t *testing.T, s *auto.Solver, p *qp.Problem, settings *qp.Settings) *qp.Result {
	t.Helper()
	r := new(qp.Result)
	if err := s.Solve(t.Context(), r, p, settings); err != nil {
		t.Fatal(err)
	}
	return r
}

func TestSolveQPAgreesWithTheGeneralMethods(t *testing.T) {
	const count = 100
	var s Riccati
	var r, warm qp.Result
	exact, iterations := 0, 0
	for seed := range uint64(count) {
		p := randomQP(seed)
		if seed%5 == 0 {
			p.Diagonal = slices.Repeat([]float64{0.5}, len(p.G))
		}
		if !s.SolveQP(t.Context(), &r, p, nil) || !r.Exact {
			continue
		}
		exact, iterations = exact+1, iterations+r.Iterations
		want := solveWith(t, new(auto.Solver), p, nil)
		if r.Status != nlp.Optimal || !floats.EqualApprox(r.X, want.X, 1e-5) {
			t.Errorf("seed %d: %v, %g from the solution", seed, r.Status, floats.Distance(r.X, want.X, math.Inf(1)))
		}
		if !s.SolveQP(t.Context(), &warm, p, &qp.Settings{Start: &r.Point}) || warm.Iterations != 1 {
			t.Errorf("seed %d: %v after %d iterations from the right working set", seed, warm.Status, warm.Iterations)
		}
	}
	if exact < count-2 || iterations > 8*count {
		t.Errorf("%d of %d are exact, after %d iterations", exact, count, iterations)
	}
}

// Without controls, only the first state is there to choose.
func TestSolveQPWithoutControls(t *testing.T) {
	l, rng := layout{stages: 6, nx: 3}, rand.New(rand.NewPCG(1, 1))
	n, m := l.dims()
	p := &qp.Problem{
		H: randomHessian(rng, l, 6, 0.1), A: randomJacobian(rng, l, 0.2), G: slices.Repeat([]float64{5}, n),
		XLower: slices.Repeat([]float64{-1}, n), CLower: make([]float64, m), CUpper: make([]float64, m),
	}
	var r qp.Result
	want := solveWith(t, new(auto.Solver), p, nil)
	if !new(Riccati).SolveQP(t.Context(), &r, p, nil) || !floats.EqualApprox(r.X, want.X, 1e-8) || !slices.Contains(r.Working.X, qp.Lower) {
		t.Errorf("got %+v, want %+v", r, want)
	}
}

func TestSolveQPIgnoresUnits(t *testing.T) {
	for seed := range uint64(20) {
		var want, got qp.Result
		p := randomQP(seed)
		new(Riccati).SolveQP(t.Context(), &want, p, nil)

		h, a := p.H.(*hessian), p.A.(*jacobian)
		unit := func(j int) float64 { return math.Ldexp(1, 6*(j%h.nz()%5)-12) }
		const cost = 0x1p-20
		for j := range p.G {
			p.G[j], p.XLower[j], p.XUpper[j] = cost*p.G[j]*unit(j), p.XLower[j]/unit(j), p.XUpper[j]/unit(j)
			for c := range h.nz() {
				h.blocks.Row(j)[c] *= cost * unit(j) * unit(c)
			}
		}
		for i := range p.CLower {
			own := unit(i % (a.nx + a.path))
			p.CLower[i], p.CUpper[i] = p.CLower[i]/own, p.CUpper[i]/own
			for c := range h.nz() {
				a.blocks.Row(i)[c] *= unit(c) / own
			}
		}
		h.listed, a.listed = false, false
		new(Riccati).SolveQP(t.Context(), &got, p, nil)
		for j := range got.X {
			got.X[j] *= unit(j)
		}
		if got.Iterations != want.Iterations || len(got.X) == 0 || !slices.Equal(got.X, want.X) {
			t.Errorf("seed %d: another point, or %d iterations for %d", seed, got.Iterations, want.Iterations)
		}
	}
}

// What SolveQP declines or gives up on ends as it does with the default back end.
func TestSolveQPLeavesTheRestToTheGeneralMethods(t *testing.T) {
	for name, c := range map[string]struct {
		spoil func(*qp.Problem)
		want  nlp.Status
	}{
		"conflicting limits":       {func(p *qp.Problem) { p.XLower[len(p.G)-1], p.XUpper[len(p.G)-1] = 100, 200 }, nlp.Infeasible},
		"negative curvature":       {func(p *qp.Problem) { floats.Scale(-1, p.H.(*hessian).blocks.Data) }, nlp.Optimal},
		"no Hessian":               {func(p *qp.Problem) { p.H = nil }, nlp.Optimal},
		"soft rows":                {func(p *qp.Problem) { p.Penalty = slices.Repeat([]float64{1}, len(p.CLower)) }, nlp.Optimal},
		"dynamics that have slack": {func(p *qp.Problem) { p.CUpper[0]++ }, nlp.Optimal},
	} {
		p := randomQP(6)
		for j := range p.G {
			p.XLower[j], p.XUpper[j] = max(p.XLower[j], -5), min(p.XUpper[j], 5)
		}
		c.spoil(p)
		if new(Riccati).SolveQP(t.Context(), new(qp.Result), p, nil) {
			t.Errorf("%s: SolveQP has answered", name)
		}
		if r := solveWith(t, &auto.Solver{KKT: new(Riccati)}, p, nil); r.Status != c.want {
			t.Errorf("%s: %v, want %v", name, r.Status, c.want)
		}
	}
}

func TestSolveQPPassesBadInputOn(t *testing.T) {
	for name, spoil := range map[string]func(*qp.Problem, *qp.Settings){
		"a NaN":           func(p *qp.Problem, _ *qp.Settings) { p.H.(*hessian).blocks.Data[0] = math.NaN() },
		"a short G":       func(p *qp.Problem, _ *qp.Settings) { p.G = p.G[1:] },
		"crossed limits":  func(p *qp.Problem, _ *qp.Settings) { p.XLower[0], p.XUpper[0] = 1, 0 },
		"a short start":   func(_ *qp.Problem, s *qp.Settings) { s.Start = &qp.Point{X: []float64{1}} },
		"a bad tolerance": func(_ *qp.Problem, s *qp.Settings) { s.Tolerance = -1 },
	} {
		p, settings := randomQP(1), new(qp.Settings)
		spoil(p, settings)
		if (&auto.Solver{KKT: new(Riccati)}).Solve(t.Context(), new(qp.Result), p, settings) == nil {
			t.Errorf("%s passed", name)
		}
	}
}

func TestSolveQPKeepsToLimits(t *testing.T) {
	p, s := randomQP(0), &auto.Solver{KKT: new(Riccati)}
	if r := solveWith(t, s, p, &qp.Settings{MaxIterations: 2}); r.Status != nlp.IterationLimit || r.Iterations != 2 || len(r.X) != len(p.G) {
		t.Errorf("%v after %d iterations", r.Status, r.Iterations)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	var r qp.Result
	if err := s.Solve(ctx, &r, p, nil); err != nil || r.Status != nlp.Canceled || len(r.X) != len(p.G) {
		t.Errorf("%v, %v", r.Status, err)
	}
}

func TestSolveQPResolvesWithoutAllocating(t *testing.T) {
	p, s, ctx := randomQP(0), &auto.Solver{KKT: new(Riccati)}, context.Background()
	r := solveWith(t, s, p, nil)
	if n := alloctest.PerRun(3, func() {
		if err := s.Solve(ctx, r, p, nil); err != nil || r.Iterations < 3 {
			t.Fatalf("%d iterations from cold, %v", r.Iterations, err)
		}
		if err := s.Resolve(ctx, r, p, nil); err != nil || r.Status != nlp.Optimal || r.Iterations != 1 {
			t.Fatalf("%v after %d iterations, %v", r.Status, r.Iterations, err)
		}
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}
