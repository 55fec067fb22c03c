package qp_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/elastic"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/testkit/alloctest"
	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/interior"
)

var inf = math.Inf(1)

// tampered is the elastic method, with a look at each problem and result.
type tampered struct {
	method elastic.Solver
	after  func(*qp.Result, *qp.Problem, *qp.Settings)
}

func (s *tampered) Solve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
	err := s.method.Solve(ctx, dst, p, settings)
	s.after(dst, p, settings)
	return err
}

func TestBothScalingsOnSeededFamilies(t *testing.T) {
	for _, method := range []qp.Scaling{qp.Equilibration, qp.GeometricMean} {
		s, r := qp.Scaled{Solver: new(interior.Solver), Scaling: method}, new(qp.Result)
		for c := range qptest.Suite(15) {
			if err := errors.Join(s.Solve(t.Context(), r, c.Problem, nil), c.Check(r, 1e-6)); err != nil {
				t.Errorf("scaling %d: %v", method, err)
			}
		}
	}
}

func TestScalesArePowersOfTwoThatBalanceTheRows(t *testing.T) {
	p := qptest.New(qptest.BadlyScaled, qptest.Definite, 30, 20, 1).Problem
	original := nlp.EntriesOf(p.A)
	for _, method := range []qp.Scaling{qp.Equilibration, qp.GeometricMean} {
		s := qp.Scaled{Scaling: method, Solver: &tampered{after: func(_ *qp.Result, q *qp.Problem, _ *qp.Settings) {
			a := nlp.EntriesOf(q.A)
			for k, v := range a.Val {
				if fraction, _ := math.Frexp(v / original.Val[k]); fraction != 0.5 {
					t.Fatalf("scaling %d multiplies an entry by %v", method, v/original.Val[k])
				}
			}
			for i := range a.Rows {
				_, values := a.Row(i)
				if norm := vec.NormInf(values); len(values) > 1 && q.CLower[i] > -inf && (norm < 0.25 || norm > 16) {
					t.Errorf("scaling %d leaves row %d with norm %v", method, i, norm)
				}
			}
		}}}
		if err := s.Solve(t.Context(), new(qp.Result), p, nil); err != nil {
			t.Error(err)
		}
	}
}

// watcher is a user's back end that notes the system that it is given.
type watcher struct {
	kktsolve.Solver
	seen kktsolve.System
}

func (w *watcher) Factor(k *kktsolve.System) error {
	w.seen = *k
	return w.Solver.Factor(k)
}

func TestUsersBackEndSeesUsersOperators(t *testing.T) {
	c := qptest.New(qptest.BadlyScaled, qptest.Definite, 12, 8, 2)
	kkt, r := &watcher{Solver: new(kktsolve.Sparse)}, new(qp.Result)
	s := qp.Scaled{Solver: &interior.Solver{KKT: kkt}}
	if err := errors.Join(s.Solve(t.Context(), r, c.Problem, nil), c.Check(r, 1e-6)); err != nil {
		t.Error(err)
	}
	if kkt.seen.H != c.Problem.H || kkt.seen.A != c.Problem.A {
		t.Errorf("the back end got %T and %T", kkt.seen.H, kkt.seen.A)
	}
}

func TestRowScalesComeFromAFewProducts(t *testing.T) {
	a := qptest.Matrix([]float64{1e5, -1e5, 0, 0, 0, 0}, []float64{0, 1e-4, 1e-4, 1e-4, 0, 0})
	products := 0
	count := func(dst, v []float64) { products++; a.Mul(dst, v) }
	p := &qp.Problem{G: make([]float64, 6), A: nlp.Products{Forward: count, Transpose: a.MulTrans}, CLower: []float64{1e5, 1e-4}}
	s := qp.Scaled{Solver: solverFunc(func(q *qp.Problem) error {
		if products > 3 || floats.Min(q.CLower) < 0.1 || floats.Max(q.CLower) > 10 {
			t.Errorf("limits %v after %d products", q.CLower, products)
		}
		return errors.ErrUnsupported
	})}
	if err := s.Solve(t.Context(), new(qp.Result), p, nil); !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("the solver's error became %v", err)
	}
}

type solverFunc func(*qp.Problem) error

func (f solverFunc) Solve(_ context.Context, _ *qp.Result, p *qp.Problem, _ *qp.Settings) error {
	return f(p)
}

// chain has x₀ fixed by row 1, which makes row 0 a bound on x₁; row 2 is empty.
func chain() *qp.Problem {
	return &qp.Problem{
		G: []float64{0, -5}, Diagonal: []float64{1, 1},
		A:      qptest.Matrix([]float64{1, -2}, []float64{3, 0}, []float64{0, 0}),
		CLower: []float64{-4, 6, -1}, CUpper: []float64{inf, 6, 1},
	}
}

func TestSingletonRowsBecomeBoundsAndGetTheirMultipliersBack(t *testing.T) {
	s := qp.Scaled{Solver: &tampered{after: func(r *qp.Result, q *qp.Problem, settings *qp.Settings) {
		if floats.Max(q.CLower) > -inf || floats.Min(q.CUpper) < inf {
			t.Errorf("rows are left: %v, %v", q.CLower, q.CUpper)
		}
		if settings.Start != nil && !slices.Equal(settings.Start.Working.X, r.Working.X) {
			t.Errorf("start holds %v, want %v", settings.Start.Working.X, r.Working.X)
		}
	}}}
	var r qp.Result
	for _, settings := range []*qp.Settings{nil, {Start: &r.Point}} {
		err := s.Solve(t.Context(), &r, chain(), settings)
		got := slices.Concat(r.X, r.Y, r.Z)
		if err != nil || !floats.EqualApprox(got, []float64{2, 3, 1, 1.0 / 3, 0, 0, 0}, 1e-12) ||
			!slices.Equal(slices.Concat(r.Working.X, r.Working.C), []qp.Side{qp.Free, qp.Free, qp.Lower, qp.Lower, qp.Free}) {
			t.Errorf("%+v: %v", r.Point, err)
		}
	}
}

func TestCertificateNamesRowsThatBecameBounds(t *testing.T) {
	p, r := chain(), new(qp.Result)
	s := qp.Scaled{Solver: new(interior.Solver)}
	err := s.Solve(t.Context(), r, p, nil)
	p.XLower = []float64{-inf, 4}
	err = errors.Join(err, s.Resolve(t.Context(), r, p, nil), qptest.Verify(p, r, 1e-6))
	if err != nil || r.Status != nlp.Infeasible || r.Certificate[0] <= 0 || r.Certificate[1] >= 0 || r.Certificate[2] != 0 {
		t.Errorf("%v with %v: %v", r.Status, r.Certificate, err)
	}
}

func TestNoiseDoesNotBecomeABound(t *testing.T) {
	p := &qp.Problem{G: []float64{0}, Diagonal: []float64{1}, A: qptest.Matrix([]float64{1e-17}), CLower: []float64{1e-17}}
	s, r := qp.Scaled{Solver: &tampered{after: func(_ *qp.Result, q *qp.Problem, _ *qp.Settings) {
		if q.XLower[0] > -inf || q.CLower[0] > 1e-9 {
			t.Errorf("bound %v, limit %v", q.XLower, q.CLower)
		}
	}}}, new(qp.Result)
	if err := s.Solve(t.Context(), r, p, &qp.Settings{WellScaled: true}); err != nil || r.Status != nlp.Optimal {
		t.Errorf("%v: %v", r.Status, err)
	}
}

func TestTightensUntilOptimalInTheCallersUnits(t *testing.T) {
	p := &qp.Problem{G: []float64{-1, 1}, Diagonal: []float64{1, 1}, A: qptest.Matrix([]float64{1e5, -1e5}), CUpper: []float64{0}}
	for floor, want := range map[float64]nlp.Status{0: nlp.Optimal, 1e-7: nlp.Acceptable, 1e-3: nlp.Stalled} {
		s, r := qp.Scaled{Solver: &tampered{after: func(r *qp.Result, _ *qp.Problem, settings *qp.Settings) {
			r.Residuals.Primal = max(floor, settings.Tolerance) / 4
			r.X[0] += r.Residuals.Primal
		}}}, new(qp.Result)
		if err := s.Solve(t.Context(), r, p, nil); err != nil || r.Status != want {
			t.Errorf("accuracy %g: %v with %+v, want %v (%v)", floor, r.Status, r.Residuals, want, err)
		}
	}
}

func TestTakesBackFalseClaims(t *testing.T) {
	for _, claim := range []nlp.Status{nlp.Infeasible, nlp.Unbounded} {
		s, r := qp.Scaled{Solver: &tampered{after: func(r *qp.Result, _ *qp.Problem, _ *qp.Settings) {
			r.Status, r.Certificate, r.Ray = claim, []float64{1, 0, 0}, []float64{0, -1}
		}}}, new(qp.Result)
		if err := s.Solve(t.Context(), r, chain(), nil); err != nil || r.Status != nlp.Stalled {
			t.Errorf("a false %v became %v (%v)", claim, r.Status, err)
		}
	}
}

func TestScaledNamesBadInput(t *testing.T) {
	s, r := qp.Scaled{Solver: new(elastic.Solver)}, new(qp.Result)
	expect := func(want string, err error) {
		t.Helper()
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one about %s", err, want)
		}
	}
	expect("Solver is nil", new(qp.Scaled).Solve(t.Context(), r, chain(), nil))
	expect("Scaling", (&qp.Scaled{Solver: s.Solver, Scaling: 9}).Solve(t.Context(), r, chain(), nil))
	expect("destination", s.Solve(t.Context(), nil, chain(), nil))
	expect("MaxIterations", s.Solve(t.Context(), r, chain(), &qp.Settings{MaxIterations: -1}))
	expect("Y has", s.Solve(t.Context(), r, chain(), &qp.Settings{Start: &qp.Point{Y: []float64{1}}}))
	expect("does not fit", (&qp.Scaled{Solver: solverFunc(func(*qp.Problem) error { return nil })}).Solve(t.Context(), r, chain(), nil))
}

func TestScaledDoesNotAllocate(t *testing.T) {
	p := qptest.New(qptest.SoftL1, qptest.Definite, 8, 6, 1).Problem
	p.XLower = nil
	s, r := qp.Scaled{Solver: new(elastic.Solver)}, new(qp.Result)
	settings, ctx := &qp.Settings{Start: &r.Point}, context.Background()
	solve := func() { _ = s.Solve(ctx, r, p, settings) }
	solve()
	if allocs := alloctest.PerRun(5, solve); allocs > 0 || r.Status != nlp.Optimal {
		t.Errorf("%v with %v allocations", r.Status, allocs)
	}
}
