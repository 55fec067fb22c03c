package elastic_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/elastic"
	"github.com/sqpkit/sqpkit/internal/testkit/alloctest"
	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// counter is a back end with no extras, which counts its calls.
type counter struct {
	inner           kktsolve.NullSpace
	factors, solves int
}

func (c *counter) Factor(k *kktsolve.System) error { c.factors++; return c.inner.Factor(k) }

func (c *counter) SolveTo(dst, rhs []float64) error { c.solves++; return c.inner.SolveTo(dst, rhs) }

// blind is a back end that does not know the inertia: LU on a matrix built from
// products.
type blind struct{ lu mat.LU }

func (b *blind) Factor(k *kktsolve.System) error {
	in := slices.Concat(k.Free, k.Working)
	a, unit := mat.NewDense(len(in), len(in), nil), make(v, len(in))
	for i := range in {
		clear(unit)
		unit[i] = 1
		if in[i] {
			new(kktsolve.Product).MulTo(a.RawRowView(i), k, unit)
		} else {
			a.Set(i, i, math.MaxFloat64) // gives zero for any right-hand side
		}
	}
	b.lu.Factorize(a)
	return nil
}

func (b *blind) SolveTo(dst, rhs []float64) error {
	if b.lu.SolveVecTo(mat.NewVecDense(len(dst), dst), false, mat.NewVecDense(len(rhs), rhs)) != nil {
		return kktsolve.ErrSingular
	}
	return nil
}

// stepProblem returns a planted problem as an SQP method poses it near a
// solution: the step from the origin is of the given size, and so are the active
// limits, while the gradient and the other limits are not small.
func stepProblem(size float64) (p *qp.Problem, step v, settings *qp.Settings) {
	c := qptest.New(qptest.Planted, qptest.Definite, 20, 8, 1)
	p, step = c.Problem, floats.ScaleTo(make(v, 20), size, c.Solution.X)
	shift, scratch := floats.SubTo(make(v, 20), c.Solution.X, step), make(v, 20)
	p.H.Mul(scratch, shift)
	floats.Add(p.G, scratch)
	recentre := func(lower, upper, old, values v) {
		for i := range values {
			lower[i], upper[i] = lower[i]-old[i]+values[i], upper[i]-old[i]+values[i]
		}
	}
	old, rows := make(v, 8), make(v, 8)
	p.A.Mul(old, c.Solution.X)
	p.A.Mul(rows, step)
	recentre(p.XLower, p.XUpper, c.Solution.X, step)
	recentre(p.CLower, p.CUpper, old, rows)
	return p, step, &qp.Settings{Start: &qp.Point{Y: c.Solution.Y, Working: c.Solution.Working}, Convex: true, Tolerance: 1e-10}
}

func TestRightWorkingSetCostsOneFactorisation(t *testing.T) {
	for _, size := range []float64{1, 1e-6, 1e-12} {
		p, step, settings := stepProblem(size)
		kkt := new(counter)
		s := &elastic.Solver{KKT: kkt}
		r := solve(t, s, p, settings)
		if err := floats.Distance(r.X, step, inf); r.Status != nlp.Optimal || err > 1e-13*size+1e-14 {
			t.Errorf("size %v: %v with error %g", size, r.Status, err)
		}
		floats.AddConst(size/100, p.CLower)
		floats.AddConst(size/100, p.CUpper)
		if err := s.Resolve(t.Context(), r, p, settings); err != nil || r.Status != nlp.Optimal || r.Residuals.Primal > 1e-14*size {
			t.Errorf("size %v, shifted: %v with residuals %v, %v", size, r.Status, r.Residuals, err)
		}
		if kkt.factors != 1 || kkt.solves != 2 {
			t.Errorf("size %v: %d factorisations and %d solves, want 1 and 2", size, kkt.factors, kkt.solves)
		}
	}
}

func TestLeastSquaresCostsOneFactorisation(t *testing.T) {
	var rows []v
	p := &qp.Problem{G: v{0, 0}, Norm: qp.L2}
	for i := range 41 {
		x := float64(i - 20)
		rows, p.Penalty = append(rows, v{1, x}), append(p.Penalty, 1)
		p.CLower = append(p.CLower, 2+3*x+x*x-140) // x² − 140 is orthogonal to 1 and x
	}
	p.A, p.CUpper = matrix(rows...), p.CLower
	kkt := new(counter)
	r := solve(t, &elastic.Solver{KKT: kkt}, p, nil)
	if r.Status != nlp.Optimal || !floats.EqualApprox(r.X, v{2, 3}, 1e-12) || kkt.factors != 1 || r.Iterations != 1 {
		t.Errorf("%v at %v after %d factorisations and %d iterations", r.Status, r.X, kkt.factors, r.Iterations)
	}
}

func TestSteadyStateAllocatesNothing(t *testing.T) {
	c := qptest.New(qptest.Degenerate, qptest.Semidefinite, 25, 20, 1)
	step, _, warm := stepProblem(1)
	for name, kkt := range map[string]kktsolve.Solver{"updater": new(kktsolve.NullSpace), "schur": new(counter)} {
		s, r := &elastic.Solver{KKT: kkt}, new(qp.Result)
		run := func() {
			if s.Solve(t.Context(), r, step, warm) != nil || s.Solve(t.Context(), r, c.Problem, nil) != nil || r.Iterations < 5 {
				t.Errorf("%s: %v after %d iterations", name, r.Status, r.Iterations)
			}
		}
		for range 20 {
			run()
		}
		if allocs := alloctest.PerRun(5, run); allocs != 0 {
			t.Errorf("%s: %v allocations", name, allocs)
		}
	}
}

// obstacle returns a chain of n masses, pushed in stretches against bounds. With
// a negative stiffness it is nonconvex.
func obstacle(n int, stiffness float64) *qp.Problem {
	p := &qp.Problem{G: make(v, n), XLower: slices.Repeat(v{-1}, n), XUpper: slices.Repeat(v{1}, n)}
	var entries []nlp.Entry
	for j := range n {
		p.G[j] = 0.11*math.Sin(float64(j)/20) + 0.05*math.Sin(float64(j*j))
		entries = append(entries, nlp.Entry{Row: j, Col: j, Value: 2 + stiffness})
		if j > 0 {
			entries = append(entries, nlp.Entry{Row: j, Col: j - 1, Value: -1}, nlp.Entry{Row: j - 1, Col: j, Value: -1})
		}
	}
	p.H, _ = nlp.NewSparse(n, n, entries) // the indices are in range
	return p
}

func TestManyChangesTakeFewIterations(t *testing.T) {
	for name, p := range map[string]*qp.Problem{
		"entries":   obstacle(4000, 0.1),
		"products":  qptest.ProductsOnly(obstacle(4000, 0.1)),
		"nonconvex": obstacle(4000, -0.1),
	} {
		r := solve(t, new(elastic.Solver), p, nil)
		held := 0
		for _, side := range r.Working.X {
			held += int(side * side)
		}
		if err := qptest.Verify(p, r, 1e-6); err != nil || held < 300 || r.Iterations > held/20 {
			t.Errorf("%s: %d iterations for %d bounds, %v", name, r.Iterations, held, err)
		}
	}
}

func BenchmarkRightWorkingSet(b *testing.B) {
	p, _, settings := stepProblem(1e-3)
	s, r := new(elastic.Solver), new(qp.Result)
	b.ReportAllocs()
	for b.Loop() {
		if err := s.Solve(b.Context(), r, p, settings); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkObstacleByProducts(b *testing.B) {
	for _, n := range []int{1e4, 1e6} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			p := qptest.ProductsOnly(obstacle(n, 0.1))
			for b.Loop() {
				r := solve(b, new(elastic.Solver), p, nil)
				if r.Status != nlp.Optimal {
					b.Fatal(r.Status)
				}
				b.ReportMetric(float64(r.Iterations), "iterations")
			}
		})
	}
}

// The multipliers of a discretised second derivative are thousands of times the
// gradient. The first working set lacks one bound.
func TestLargeMultipliersKeepTheirRows(t *testing.T) {
	const m = 200
	p := &qp.Problem{H: diagonal(slices.Repeat(v{1}, m+1)...), G: slices.Repeat(v{-1}, m+1), XUpper: slices.Repeat(v{inf}, m+1)}
	entries := []nlp.Entry{{Row: 0, Col: m, Value: 1e-3}}
	for i := range m {
		p.CLower = append(p.CLower, 1e-6)
		for j := max(i-1, 0); j <= min(i+1, m-1); j++ {
			entries = append(entries, nlp.Entry{Row: i, Col: j, Value: 2 - 3*math.Abs(float64(i-j))})
		}
	}
	p.A, _ = nlp.NewSparse(m, m+1, entries) // the indices are in range
	p.CUpper, p.XUpper[m] = p.CLower, 1e-3
	floats.Scale(-1, p.CLower)
	if r := solve(t, new(elastic.Solver), p, nil); r.Status != nlp.Optimal || r.Working.X[m] != qp.Upper || r.Iterations > 3 {
		t.Errorf("%v after %d iterations, with the bound at %v", r.Status, r.Iterations, r.Working.X[m])
	}
}

// Multipliers that are wrong only in the tenth digit must not set off a walk
// along the flat face.
func TestSolvedStartIsLeftAlone(t *testing.T) {
	p := &qp.Problem{G: v{1, -1e-10, -2e-10, -3e-10}, XLower: v{1, 0, 0, 0}, XUpper: v{2, 1, 2, 3}}
	start := &qp.Point{X: p.XLower, Working: qp.WorkingSet{X: []qp.Side{qp.Lower, qp.Lower, qp.Lower, qp.Lower}}}
	r := solve(t, new(elastic.Solver), p, &qp.Settings{Start: start, WellScaled: true})
	if r.Status != nlp.Optimal || !r.Exact || r.Iterations > 2 {
		t.Errorf("%v after %d iterations, want optimal within two", r.Status, r.Iterations)
	}
}

func TestOverdeterminedEquationsAreRefutedAtOnce(t *testing.T) {
	// No cubic passes through 40 points of |s|.
	var rows []v
	var heights v
	for i := range 40 {
		s := float64(i-17) / 20
		rows, heights = append(rows, v{1, s, s * s, s * s * s}), append(heights, max(s, -s))
	}
	p := &qp.Problem{H: diagonal(1, 1, 1, 1), G: make(v, 4), A: matrix(rows...), CLower: heights, CUpper: heights}
	variants(t, func(t *testing.T, s *elastic.Solver) {
		r := solve(t, s, p, nil)
		var verifier qp.Verifier
		if _, err := verifier.Reset(p); err != nil || r.Status != nlp.Infeasible || !verifier.Infeasible(r.Certificate, 1e-6) || r.Iterations > 1 {
			t.Errorf("%v (%v) after %d iterations, want a certificate after one", r.Status, err, r.Iterations)
		}
	})
}

// The last multiplier has the wrong sign, but by no more than the point's own
// error explains. The method would end on such a point, so it must not leave one.
func TestStartIsJudgedLikeAnEnd(t *testing.T) {
	p := &qp.Problem{G: []float64{1, 5e-12, -1e-10}, XLower: []float64{1, 4, 0}, XUpper: []float64{9, 9, 9}}
	start := &qp.Point{X: []float64{1, 5, 0}, Working: qp.WorkingSet{X: []qp.Side{qp.Lower, qp.Free, qp.Lower}}}
	var r qp.Result
	err := new(elastic.Solver).Solve(t.Context(), &r, p, &qp.Settings{Start: start, WellScaled: true})
	if err != nil || r.Status != nlp.Optimal || r.Iterations > 0 {
		t.Errorf("%v at %v after %d iterations: %v", r.Status, r.X, r.Iterations, err)
	}
}
