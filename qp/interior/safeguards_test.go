package interior_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/interior"
)

// hooked is the sparse back end, with a count of its calls and a say in them.
type hooked struct {
	kktsolve.Sparse
	system          *kktsolve.System
	factors, solves int
	onFactor        func(*hooked) error
	onSolve         func(h *hooked, u []float64) error
}

// Traits asks for the problem's own operators, which the tests look at and count on.
func (*hooked) Traits() kktsolve.Traits { return kktsolve.Traits{} }

func (h *hooked) Factor(k *kktsolve.System) error {
	h.system = k
	if h.factors++; h.onFactor != nil {
		if err := h.onFactor(h); err != nil {
			return err
		}
	}
	return h.Sparse.Factor(k)
}

func (h *hooked) SolveTo(dst, rhs []float64) error {
	err := h.Sparse.SolveTo(dst, rhs)
	if h.solves++; err == nil && h.onSolve != nil {
		return h.onSolve(h, dst)
	}
	return err
}

// widenedByRounding turns p's equalities into the narrowest of ranges.
func widenedByRounding(p *qp.Problem) *qp.Problem {
	for i, lo := range p.CLower {
		if lo == p.CUpper[i] {
			p.CUpper[i] = math.Nextafter(lo, math.Inf(1))
		}
	}
	return p
}

// Each problem fails, or takes more factorisations than it is allowed, without the
// safeguard that names it.
func TestSafeguardsSaveWork(t *testing.T) {
	seeded := func(kind qptest.Kind, curvature qptest.Curvature, n, m int, seed uint64) *qp.Problem {
		return qptest.New(kind, curvature, n, m, seed).Problem
	}
	for _, test := range []struct {
		name      string
		p         *qp.Problem
		tolerance float64
		factors   int
	}{
		{"typical slack", wideBox(), 1e-6, 20},
		{"far limits", farBox(seeded(qptest.Planted, qptest.Definite, 20, 12, 1)), 1e-6, 9},
		{"short predictor", seeded(qptest.RankDeficient, qptest.Indefinite, 20, 12, 8), 1e-6, 14},
		{"step to the boundary", seeded(qptest.SoftL1, qptest.Linear, 6, 9, 2), 1e-13, 8},
		{"narrow limits", widenedByRounding(seeded(qptest.Degenerate, qptest.Indefinite, 80, 60, 4)), 1e-6, 28},
		{"centrality correctors", seeded(qptest.Degenerate, qptest.Indefinite, 80, 60, 3), 1e-6, 16},
		{"restart", convexFit(3000, func(t float64) float64 { return ripple(t) + math.Sin(9*t) }), 1e-6, 43},
		{"one early attempt", fadingWeights(3000), 1e-6, 19},
		{"early polish", seeded(qptest.Degenerate, qptest.Definite, 30, 40, 5), 1e-9, 10},
		{"second working set", seeded(qptest.Degenerate, qptest.Semidefinite, 20, 12, 8), 1e-6, 21},
		{"sides that never settle", seeded(qptest.Degenerate, qptest.Definite, 20, 12, 8), 1e-6, 19},
		{"slack against multiplier", seeded(qptest.Degenerate, qptest.Definite, 80, 60, 6), 1e-6, 20},
		{"best point, and little patience at the end", seeded(qptest.BadlyScaled, qptest.Linear, 34, 12, 13), 1e-12, 35},
		{"gap at rounding", seeded(qptest.BadlyScaled, qptest.Indefinite, 48, 34, 15), 1e-12, 200},
		{"leeway", seeded(qptest.Degenerate, qptest.Indefinite, 55, 45, 16), 1e-6, 39},
		{"huge penalty", hugePenalty(), 1e-9, 15},
		{"backtracking", seeded(qptest.RankDeficient, qptest.Indefinite, 20, 12, 6), 1e-9, 26},
		{"credit for an uphill step", seeded(qptest.RankDeficient, qptest.Indefinite, 20, 12, 5), 1e-6, 40},
		{"correctors in descent", seeded(qptest.SoftL1, qptest.Indefinite, 80, 60, 0), 1e-6, 43},
		{"descent from the start", seeded(qptest.BadlyScaled, qptest.Indefinite, 12, 6, 7), 1e-9, 100},
		{"shift dropped", seeded(qptest.SoftL1, qptest.Indefinite, 30, 40, 4), 1e-6, 25},
		{"shift recalled", seeded(qptest.BadlyScaled, qptest.Indefinite, 6, 9, 7), 1e-9, 150},
		{"shift kept after a short step", seeded(qptest.Planted, qptest.Indefinite, 80, 60, 2), 1e-9, 45},
	} {
		t.Run(test.name, func(t *testing.T) {
			kkt := new(hooked)
			solve(t, kkt, test.p, &qp.Settings{Tolerance: test.tolerance, WellScaled: true}, nlp.Optimal)
			if kkt.factors > test.factors {
				t.Errorf("%d factorisations, want at most %d", kkt.factors, test.factors)
			}
		})
	}
}

// farBox gives every variable of p an upper bound, however far.
func farBox(p *qp.Problem) *qp.Problem {
	for j := range p.XUpper {
		p.XUpper[j] = min(p.XUpper[j], 1e15)
	}
	return p
}

// wideBox is a linear program in which only the upper bounds tell the size of x.
func wideBox() *qp.Problem {
	p := qptest.New(qptest.Planted, qptest.Linear, 40, 20, 1).Problem
	p.XLower, p.XUpper = make([]float64, 40), slices.Repeat([]float64{1e7}, 40)
	p.CLower, p.CUpper = nil, make([]float64, 20)
	return p
}

// convexFit asks for the convex sequence nearest to n samples of f on [0, 1]. Its
// rows have singular values near 1/n², and its multipliers grow like n².
func convexFit(n int, f func(t float64) float64) *qp.Problem {
	p := &qp.Problem{G: make([]float64, n), Diagonal: slices.Repeat([]float64{1}, n), CLower: make([]float64, n-2)}
	for j := range n {
		p.G[j] = -f(float64(j) / float64(n-1))
	}
	var entries []nlp.Entry
	for i := range n - 2 {
		for k, v := range []float64{1, -2, 1} {
			entries = append(entries, nlp.Entry{Row: i, Col: i + k, Value: v})
		}
	}
	p.A, _ = nlp.NewSparse(n-2, n, entries)
	return p
}

func ripple(t float64) float64 { return t*(1-t)/4 + math.Cos(2500*t)/8 }

// fadingWeights is a least-norm problem whose solution leaves its bounds so
// gently that some sides are in doubt at every μ.
func fadingWeights(n int) *qp.Problem {
	w := make([]float64, n)
	for j := range w {
		w[j] = math.Pow(float64(j+1)/float64(n), 3)
	}
	return &qp.Problem{
		G: make([]float64, n), Diagonal: slices.Repeat([]float64{1}, n), XLower: make([]float64, n),
		A: qptest.Matrix(w), CLower: []float64{1e6}, CUpper: []float64{1e6},
	}
}

// hugePenalty has two soft rows in conflict, whose multipliers dwarf the gradient.
func hugePenalty() *qp.Problem {
	return &qp.Problem{
		G: []float64{1, -1}, Diagonal: []float64{1, 1}, A: qptest.Matrix([]float64{0.3, 0.7}, []float64{0.9, 2.1}),
		CLower: []float64{1, math.Inf(-1)}, CUpper: []float64{math.Inf(1), 1}, Penalty: []float64{1e10, 1e10},
	}
}

func TestInfeasibleNonconvexProblemsEndSoon(t *testing.T) {
	for _, c := range []*qptest.Case{
		qptest.New(qptest.Infeasible, qptest.Indefinite, 2, 3, 0),
		qptest.New(qptest.Infeasible, qptest.Indefinite, 37, 21, 5),
	} {
		if r := solve(t, nil, c.Problem, nil, nlp.Infeasible); r.Iterations > 100 {
			t.Errorf("%s: %d iterations", c.Name, r.Iterations)
		}
	}
}

func TestNoiseIsClearedFromACertificate(t *testing.T) {
	p := qptest.New(qptest.Infeasible, qptest.Indefinite, 80, 60, 4).Problem
	if r := solve(t, nil, p, nil, nlp.Infeasible); r.Iterations > 10 {
		t.Errorf("%d iterations", r.Iterations)
	}
}

func TestSmallEntriesOfARayAreKept(t *testing.T) {
	p := &qp.Problem{G: []float64{-1, 0}, A: qptest.Matrix([]float64{1e-6, -1}), CLower: []float64{0}, CUpper: []float64{0}, XLower: []float64{0, 0}}
	var r qp.Result
	if err := new(interior.Solver).Solve(t.Context(), &r, p, nil); err != nil || r.Status != nlp.Unbounded {
		t.Errorf("%v: %v", r.Status, err)
	}
}

// From these starts, which pass the tolerance, only polishing is left to do.
func TestPolishMeasuresInTheRightUnits(t *testing.T) {
	twice := func(first, second float64) *qp.Problem {
		b := []float64{first, second}
		return &qp.Problem{
			G: []float64{0, 1}, Diagonal: []float64{1, 1}, XLower: []float64{-9, 0},
			A: qptest.Matrix([]float64{0.3, 0}, []float64{0.3, 0}), CLower: b, CUpper: b,
		}
	}
	const x = 1 / 0.3
	for name, test := range map[string]struct {
		p     *qp.Problem
		start qp.Point
		want  []qp.Side
	}{
		"a tiny solution": {
			&qp.Problem{G: []float64{-3e-13}, Diagonal: []float64{1}, XUpper: []float64{2e-13}},
			qp.Point{X: []float64{0}, Z: []float64{0}}, []qp.Side{qp.Upper},
		},
		"multipliers that cancel": {
			twice(1, 1), qp.Point{X: []float64{x, 0}, Y: []float64{x/0.3 + 1e8, -1e8}, Z: []float64{0, 1}}, []qp.Side{qp.Free, qp.Lower},
		},
		"rows that agree to ten digits": {
			twice(1, 1+1e-10), qp.Point{X: []float64{x, 0}, Y: []float64{x / 0.3, 0}, Z: []float64{0, 1}}, []qp.Side{qp.Free, qp.Lower},
		},
	} {
		var r qp.Result
		err := new(interior.Solver).Solve(t.Context(), &r, test.p, &qp.Settings{Start: &test.start})
		if err != nil || !r.Exact || r.Iterations > 0 || !slices.Equal(r.Working.X, test.want) {
			t.Errorf("%s: exact %v on %v after %d iterations: %v", name, r.Exact, r.Working.X, r.Iterations, err)
		}
	}
}

func TestIteratesPastTheToleranceUntilExact(t *testing.T) {
	if r := solve(t, nil, convexFit(3000, func(t float64) float64 { return t*t + ripple(t) }), nil, nlp.Optimal); !r.Exact {
		t.Errorf("not exact after %d iterations", r.Iterations)
	}
}

func TestSmallResidualOfALargeMultiplierIsNotOptimal(t *testing.T) {
	b := []float64{3e-4}
	p := &qp.Problem{G: []float64{0}, Diagonal: []float64{1}, A: qptest.Matrix(b), CLower: b, CUpper: b}
	var r qp.Result
	if err := new(interior.Solver).Solve(t.Context(), &r, p, nil); err != nil || math.Abs(r.Objective-0.5) > 1e-6 {
		t.Errorf("%v with objective %v, want 0.5: %v", r.Status, r.Objective, err)
	}
}

func TestPoorWarmStartIsIgnored(t *testing.T) {
	c := qptest.New(qptest.Planted, qptest.Linear, 40, 30, 1)
	cold := solve(t, nil, c.Problem, &qp.Settings{Start: &qp.Point{X: c.Solution.X}}, nlp.Optimal)
	floats.Scale(1e9, c.Solution.Y)
	if warm := solve(t, nil, c.Problem, &qp.Settings{Start: &c.Solution}, nlp.Optimal); warm.Iterations != cold.Iterations {
		t.Errorf("%d iterations with wild multipliers, and %d without", warm.Iterations, cold.Iterations)
	}
}

func TestStallOnAnInfeasibleProblemIsDiagnosed(t *testing.T) {
	kkt := &hooked{onFactor: func(h *hooked) error {
		if h.system.H != nil { // the diagnosis has no H
			return kktsolve.ErrSingular
		}
		return nil
	}}
	solve(t, kkt, qptest.New(qptest.Infeasible, qptest.Definite, 10, 8, 1).Problem, nil, nlp.Infeasible)
}

func TestPredictorAsksLessOfTheBackEnd(t *testing.T) {
	var asked []float64
	kkt := &hooked{onSolve: func(h *hooked, _ []float64) error {
		asked = append(asked, h.system.Accuracy)
		return nil
	}}
	solve(t, kkt, qptest.New(qptest.SoftL1, qptest.Definite, 6, 4, 1).Problem, nil, nlp.Optimal)
	for k := 0; k+1 < len(asked); k += 2 { // two solves for each system
		if asked[k] > 10*asked[k+1] {
			return
		}
	}
	t.Errorf("accuracies %v", asked)
}

func TestErrorOfASolveIsNoMistake(t *testing.T) {
	sloppy := func(h *hooked, u []float64) error {
		floats.Scale(1+h.system.Accuracy, u)
		return nil
	}
	p := qptest.New(qptest.Degenerate, qptest.Definite, 30, 40, 0).Problem
	if r := solve(t, &hooked{onSolve: sloppy}, p, nil, nlp.Optimal); !r.Exact {
		t.Errorf("not exact after %d iterations", r.Iterations)
	}
}

// An iterative back end can meet negative curvature in any solve, and not only in
// the first on a system.
func TestLateNewsOfNegativeCurvatureRaisesTheShift(t *testing.T) {
	for _, p := range []*qp.Problem{saddle(), qptest.New(qptest.Planted, qptest.Indefinite, 8, 5, 1).Problem} {
		whole := new(hooked)
		solve(t, whole, p, nil, nlp.Optimal)
		for late := 1; late <= whole.solves; late++ {
			solve(t, &hooked{onSolve: func(h *hooked, _ []float64) error {
				if h.solves == late {
					return kktsolve.ErrIndefinite
				}
				return nil
			}}, p, nil, nlp.Optimal)
		}
	}
}

func TestRoundingUnderLightWeightsIsNotNonconvexity(t *testing.T) {
	// Without entries, H is not known to be convex. The flat variable makes ρ fall.
	p := &qp.Problem{H: nlp.Products{Forward: qptest.Matrix([]float64{1, 0}, []float64{0, 1e-9}).Mul}, G: []float64{1, -1}}
	refusals := 0
	s := interior.Solver{KKT: &refusing{func(k *kktsolve.System) bool {
		if k.Sigma[0] < 1e-8 && refusals == 0 {
			refusals++
			return true
		}
		return false
	}, new(kktsolve.Auto)}}
	var r qp.Result
	if err := s.Solve(t.Context(), &r, p, &qp.Settings{Convex: true}); errors.Is(err, qp.ErrNonconvex) || refusals == 0 {
		t.Errorf("%v after %d refusals: %v", r.Status, refusals, err)
	}
}

// refusing is a back end that calls some systems indefinite.
type refusing struct {
	refuses func(*kktsolve.System) bool
	kktsolve.Solver
}

func (s *refusing) Factor(k *kktsolve.System) error {
	if s.refuses(k) {
		return kktsolve.ErrIndefinite
	}
	return s.Solver.Factor(k)
}

// Iterations count wherever a back end's own error ends the solve:
// in the main loop, or in the feasibility phase that follows a stall.
func TestIterationsAreReportedWithAnError(t *testing.T) {
	broken := errors.New("broken")
	p := qptest.New(qptest.Planted, qptest.Definite, 40, 30, 1).Problem
	for name, errs := range map[string]map[bool]error{
		"main loop":         {true: broken},
		"feasibility phase": {true: kktsolve.ErrSingular, false: broken},
	} {
		calls := map[bool]int{} // by whether there is an H, as the feasibility phase has none
		kkt := &hooked{onFactor: func(h *hooked) error {
			main := h.system.H != nil
			if calls[main]++; calls[main] > 2 { // the start and one iteration succeed
				return errs[main]
			}
			return nil
		}}
		r := qp.Result{Iterations: 99}
		err := (&interior.Solver{KKT: kkt}).Solve(t.Context(), &r, p, nil)
		if want := len(errs); !errors.Is(err, broken) || r.Iterations != want {
			t.Errorf("%s: %d iterations, want %d; error %v", name, r.Iterations, want, err)
		}
	}
}
