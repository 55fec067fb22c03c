package elastic_test

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/elastic"
	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/schur"
)

// meter counts the factorisations, updates and solves that the method asks for.
type meter struct {
	inner schur.Solver
	calls int
}

func (m *meter) Factor(k *kktsolve.System) error  { m.calls++; return m.inner.Factor(k) }
func (m *meter) Update(k *kktsolve.System) error  { m.calls++; return m.inner.Update(k) }
func (m *meter) SolveTo(dst, rhs []float64) error { m.calls++; return m.inner.SolveTo(dst, rhs) }

// Without the rule that it names, each case fails or passes its budget of calls.
func TestEachRulePays(t *testing.T) {
	const cold, random, answer = 0, 1, 2
	for _, c := range []struct {
		rule       string
		kind       qptest.Kind
		curvature  qptest.Curvature
		n, m       int
		seed       uint64
		relaxation qp.Norm
		start      int
		budget     int
	}{
		{"steps on one working set are conjugate", qptest.BadlyScaled, qptest.Indefinite, 19, 5, 1, qp.L2, cold, 200},
		{"a crowded system gets δ before Σ", qptest.Degenerate, qptest.Semidefinite, 5, 28, 76, qp.L2, cold, 6},
		{"noise in a relaxed row is not curvature", qptest.Unbounded, qptest.Linear, 19, 5, 1, qp.L2, cold, 100},
		{"the rise of y is a certificate", qptest.Infeasible, qptest.Linear, 30, 7, 31, qp.L2, cold, 70},
		{"satisfied rows stop being relaxed", qptest.Degenerate, qptest.Indefinite, 17, 4, 100, qp.L1, cold, 120},
		{"mistakes are exchanged in blocks", qptest.BadlyScaled, qptest.Definite, 16, 14, 10, qp.L1, cold, 20},
		{"a set that halves the mistakes is kept", qptest.RankDeficient, qptest.Semidefinite, 23, 18, 52, qp.L1, random, 60},
		{"discarded sets leave no regularisation", qptest.BadlyScaled, qptest.Definite, 22, 15, 171, qp.L2, cold, 60},
		{"steps follow the true curvature", qptest.BadlyScaled, qptest.Semidefinite, 8, 21, 0, qp.L1, cold, 440},
		{"a direction of noise is not extended", qptest.Unbounded, qptest.Semidefinite, 28, 18, 68, qp.L2, random, 100},
		{"false starts from a saddle are bounded", qptest.Degenerate, qptest.Indefinite, 28, 16, 61, qp.L2, cold, 300},
		{"outward variables are fixed together", qptest.Degenerate, qptest.Indefinite, 21, 8, 241, qp.L2, cold, 120},
		{"searches bend along the bounds", qptest.RankDeficient, qptest.Definite, 11, 15, 186, qp.L2, cold, 20},
		{"a bent step stays near", qptest.SoftL1, qptest.Linear, 22, 3, 1177, qp.L2, cold, 100},
		{"feasibility is not sought far away", qptest.Unbounded, qptest.Semidefinite, 25, 30, 225, qp.L1, cold, 500},
		{"a row left violated is taken up", qptest.SoftL2, qptest.Indefinite, 2, 3, 1947, qp.L2, random, 200},
		{"a step that runs away follows its flat part", qptest.Unbounded, qptest.Semidefinite, 21, 26, 2, qp.L1, random, 310},
		{"a leap does not run away", qptest.SoftL1, qptest.Linear, 28, 5, 14, qp.L1, answer, 19},
		{"a ray is kept until a point is feasible", qptest.Unbounded, qptest.Semidefinite, 30, 24, 28, qp.L2, random, 240},
		{"first penalties cover the violations", qptest.BadlyScaled, qptest.Indefinite, 16, 14, 10, qp.L1, cold, 270},
		{"Σ climbs from near its last value", qptest.Degenerate, qptest.Indefinite, 20, 4, 200, qp.L1, cold, 370},
		{"a new working set tries a tiny Σ", qptest.BadlyScaled, qptest.Indefinite, 15, 19, 9, qp.L1, cold, 760},
		{"slow refinement drops the regularisation", qptest.BadlyScaled, qptest.Semidefinite, 22, 11, 221, qp.L2, cold, 130},
		{"refinement that stalls ends", qptest.Unbounded, qptest.Semidefinite, 10, 9, 13, qp.L2, random, 70},
		{"δ is taken out of each direction", qptest.Degenerate, qptest.Definite, 8, 21, 0, qp.L1, cold, 210},
		{"multipliers are judged by the stationarity", qptest.BadlyScaled, qptest.Indefinite, 26, 5, 55, qp.L1, cold, 560},
		{"wrongly dropped constraints are recalled", qptest.Degenerate, qptest.Indefinite, 15, 3, 15, qp.L1, cold, 90},
		{"soft rows outside the first set stay out", qptest.SoftL1, qptest.Definite, 27, 18, 127, qp.L1, random, 60},
		{"a row that pays its whole penalty stays relaxed", qptest.SoftL1, qptest.Semidefinite, 7, 9, 54, qp.L1, answer, 5},
		{"overpriced rows are released", qptest.Unbounded, qptest.Linear, 19, 28, 67, qp.L1, random, 110},
		{"ever more pulled rows are released", qptest.Unbounded, qptest.Linear, 21, 26, 2, qp.L1, random, 120},
		{"the slope counts the pulled rows", qptest.Degenerate, qptest.Indefinite, 20, 8, 60, qp.L1, cold, 130},
		{"a breakpoint within rounding is not passed", qptest.Degenerate, qptest.Indefinite, 25, 30, 86, qp.L2, cold, 160},
	} {
		t.Run(c.rule, func(t *testing.T) {
			problem, kkt := qptest.New(c.kind, c.curvature, c.n, c.m, c.seed), new(meter)
			s := &elastic.Solver{KKT: kkt, Relaxation: c.relaxation}
			var settings qp.Settings
			switch c.start {
			case random:
				settings.Start = randomStart(problem.Problem, rand.New(rand.NewPCG(c.seed, 1)))
			case answer:
				settings.Start = &solve(t, s, problem.Problem, nil).Point
				kkt.calls = 0
			}
			if err := problem.Check(solve(t, s, problem.Problem, &settings), 1e-6); err != nil || kkt.calls > c.budget {
				t.Errorf("%d calls, want at most %d: %v", kkt.calls, c.budget, err)
			}
		})
	}
}

// The second curvature is lost in rounding beside the first, so there seems to be
// no minimiser along it. But the verifier sees it, so there is no ray either.
func TestUnitStepsDoNotCrawl(t *testing.T) {
	const n = 100
	h, g := slices.Repeat(v{1}, n), make(v, n)
	h[1], g[1] = 1e-18, -1
	r := solve(t, new(elastic.Solver), &qp.Problem{H: diagonal(h...), G: g}, nil)
	if r.Status == nlp.Unbounded || r.Iterations > 5 {
		t.Errorf("%v after %d iterations, want an end within five", r.Status, r.Iterations)
	}
}

// logged solves p, and returns the fields of each iteration's record too.
func logged(t *testing.T, p *qp.Problem, start *qp.Point) (r *qp.Result, records []map[string]any) {
	t.Helper()
	core, logs := observer.New(zap.DebugLevel)
	r = solve(t, new(elastic.Solver), p, &qp.Settings{Start: start, Logger: zap.New(core)})
	for _, entry := range logs.All() {
		records = append(records, entry.ContextMap())
	}
	return r, records
}

func TestDegenerateStepsArePositiveAndLeaveNoTrace(t *testing.T) {
	check := func(name string, p *qp.Problem, x v) {
		r, records := logged(t, p, &qp.Point{X: x})
		for _, record := range records {
			if record["kind"] == "single" && record["step"] == 0.0 {
				t.Errorf("%s: iteration %v goes nowhere", name, record["iteration"])
			}
		}
		if r.Status != nlp.Optimal || r.Residuals.Primal > 1e-13 {
			t.Errorf("%s: %v with residuals %v", name, r.Status, r.Residuals)
		}
	}
	check("the origin", &qp.Problem{G: v{1, -2}, A: matrix(v{-1, 1}), CUpper: v{0}, XLower: v{0, 0}, XUpper: v{1, 1}}, nil)
	for seed := range uint64(10) {
		c := qptest.New(qptest.Degenerate, qptest.Linear, 12, 20, seed)
		check(c.Name, c.Problem, c.Solution.X)
	}
}

func TestBoundPassedWithinTheToleranceIsHeld(t *testing.T) {
	p := &qp.Problem{H: diagonal(1, 0), G: v{-1 - 2e-10, 0}, A: matrix(v{1, -1}), CLower: v{0}, CUpper: v{0}, XUpper: v{1, inf}}
	if r := solve(t, new(elastic.Solver), p, nil); r.Working.X[0] != qp.Upper || r.Residuals.Primal > 1e-14 {
		t.Errorf("%v with residuals %v", r.Working.X, r.Residuals)
	}
}

// vague is a back end that calls every system that it refuses indefinite.
type vague struct{ counter }

func (b *vague) Factor(k *kktsolve.System) error {
	err := b.counter.Factor(k)
	if errors.Is(err, kktsolve.ErrSingular) {
		return kktsolve.ErrIndefinite
	}
	return err
}

func TestDependentRowsAreNotTakenForNegativeCurvature(t *testing.T) {
	c := qptest.New(qptest.RankDeficient, qptest.Definite, 12, 9, 1)
	if err := c.Check(solve(t, &elastic.Solver{KKT: new(vague)}, c.Problem, &qp.Settings{Convex: true}), 1e-6); err != nil {
		t.Error(err)
	}
}

func TestDominantDiagonalNeedsNoSearchForASaddle(t *testing.T) {
	p := &qp.Problem{H: diagonal(1, 1), G: v{-1, 0}, XLower: v{0, 0}}
	start, kkt := &qp.Point{Working: qp.WorkingSet{X: []qp.Side{qp.Free, qp.Lower}}}, new(meter)
	if r := solve(t, &elastic.Solver{KKT: kkt}, p, &qp.Settings{Start: start}); r.Status != nlp.Optimal || kkt.calls != 2 {
		t.Errorf("%v after %d calls, want one factorisation and one solve", r.Status, kkt.calls)
	}
}

func TestLongSolvesAreSpared(t *testing.T) {
	t.Run("a few mistakes are exchanged together", func(t *testing.T) {
		p := qptest.ProductsOnly(obstacle(500, 0.1))
		p.XLower, p.XUpper = nil, slices.Repeat(v{inf}, 500)
		p.XUpper[100], p.XUpper[200], p.XUpper[300] = -5, -5, -5
		start := &qp.Point{X: slices.Repeat(v{-9}, 500)}
		if r, _ := logged(t, p, start); r.Status != nlp.Optimal || r.Iterations > 2 {
			t.Errorf("%v after %d iterations, want optimal after two", r.Status, r.Iterations)
		}
	})
	t.Run("an answer as accurate as was asked is not refined", func(t *testing.T) {
		p, _, settings := stepProblem(1)
		settings.Tolerance = 1e-6
		kkt := &faulty{after: func(dst []float64) error { floats.Scale(1+2e-10, dst); return nil }}
		if r := solve(t, &elastic.Solver{KKT: kkt}, qptest.ProductsOnly(p), settings); r.Status != nlp.Optimal || kkt.solves != 1 {
			t.Errorf("%v after %d solves, want optimal after one", r.Status, kkt.solves)
		}
	})
	t.Run("a linear program is regularised unasked", func(t *testing.T) {
		p, kkt := qptest.ProductsOnly(qptest.New(qptest.Planted, qptest.Linear, 500, 3, 1).Problem), new(refuser)
		if err := (&elastic.Solver{KKT: kkt}).Solve(t.Context(), new(qp.Result), p, nil); !errors.Is(err, errors.ErrUnsupported) || kkt.sigma <= 0 {
			t.Errorf("the first Σ is %v: %v", kkt.sigma, err)
		}
	})
}

// refuser is a back end that notes its first system's Σ, and ends the solve.
type refuser struct {
	counter
	sigma float64
}

func (r *refuser) Factor(k *kktsolve.System) error {
	r.sigma = k.Sigma[0]
	return errors.ErrUnsupported
}
