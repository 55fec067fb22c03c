package fit_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/fit"
	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/nlp"
)

var tightest = &fit.Settings{Tolerance: 1e-15}

func solve(t *testing.T, p *fit.Problem, s *fit.Settings) *fit.Result {
	t.Helper()
	r, err := fit.Solve(context.Background(), p, s)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func wantOptimal(t *testing.T, r *fit.Result, x []float64, tol float64) {
	t.Helper()
	if r.Status != nlp.Optimal || !floats.EqualApprox(r.X, x, tol) {
		t.Errorf("%v (%s) at %v after %d steps, want optimal at %v", r.Status, r.Reason, r.X, r.Iterations, x)
	}
}

var truth = []float64{3, 0.4, 2, 2.5}

// twoDecays fits a·exp(−bt) + c·exp(−dt) to noisy values of it at the truth.
func twoDecays(seed uint64, noise float64) *fit.Problem {
	const m = 40
	random, y := rand.New(rand.NewPCG(seed, 1)), make([]float64, m)
	value := func(i int, p []float64) float64 { return decay(float64(i)/8, p) + decay(float64(i)/8, p[2:]) }
	for i := range y {
		y[i] = value(i, truth) + noise*random.NormFloat64()
	}
	return &fit.Problem{
		Start: []float64{1, 0.1, 1, 5}, Count: m,
		Residuals: func(dst, p []float64) {
			for i := range dst {
				dst[i] = value(i, p) - y[i]
			}
		},
		DenseJacobian: func(dst, p []float64) {
			for k := 0; k < len(dst); k += 2 {
				t, term := float64(k/4)/8, p[k%4:]
				dst[k], dst[k+1] = math.Exp(-term[1]*t), -t*decay(t, term)
			}
		},
	}
}

// inUnits returns p with its parameters and residuals multiplied by the given factors.
func inUnits(p *fit.Problem, units []float64, factor float64) *fit.Problem {
	n := len(units)
	original := func(x []float64) []float64 { return floats.DivTo(make([]float64, n), x, units) }
	return &fit.Problem{
		Start: floats.MulTo(make([]float64, n), p.Start, units), Count: p.Count,
		Residuals: func(dst, x []float64) { p.Residuals(dst, original(x)); floats.Scale(factor, dst) },
		DenseJacobian: func(dst, x []float64) {
			clear(dst)
			p.DenseJacobian(dst, original(x))
			for k := range dst {
				dst[k] *= factor / units[k%n]
			}
		},
	}
}

// inOtherForms returns p with its dense Jacobian as each other kind, or without it.
func inOtherForms(p *fit.Problem) map[string]*fit.Problem {
	n := len(p.Start)
	entries := func(x []float64) *nlp.Sparse {
		dense, list := make([]float64, p.Count*n), []nlp.Entry(nil)
		p.DenseJacobian(dense, x)
		for k, v := range dense {
			list = append(list, nlp.Entry{Row: k / n, Col: k % n, Value: v})
		}
		a, _ := nlp.NewSparse(p.Count, n, list)
		return a
	}
	differences := *p
	differences.DenseJacobian = nil
	sparse, products := differences, differences
	sparse.Jacobian = func(x []float64) nlp.Matrix { return entries(x) }
	products.Jacobian = func(x []float64) nlp.Matrix {
		a := entries(x)
		return nlp.Products{Forward: a.Mul, Transpose: a.MulTrans}
	}
	return map[string]*fit.Problem{"differences": &differences, "sparse": &sparse, "products": &products}
}

func TestExactDataGiveTheTruth(t *testing.T) {
	wantOptimal(t, solve(t, twoDecays(1, 0), nil), truth, 1e-12)
}

func TestEveryFormOfJacobianGivesTheSameFit(t *testing.T) {
	for _, loss := range []fit.Loss{nil, fit.Huber(0.01)} {
		p := twoDecays(1, 0.02)
		p.Loss, p.Weights = loss, floats.Span(make([]float64, p.Count), 0, 3)
		want := solve(t, p, tightest).X
		for name, other := range inOtherForms(p) {
			t.Run(name, func(t *testing.T) {
				wantOptimal(t, solve(t, other, nil), want, 1e-5)
				other.CUpper, other.Constraints = []float64{100}, func(dst, x []float64) { dst[0] = x[0] * x[1] }
				wantOptimal(t, solve(t, other, nil), want, 1e-4)
			})
		}
	}
}

func TestUnitsChangeNothing(t *testing.T) {
	p := twoDecays(2, 0.02)
	want, units := solve(t, p, nil), []float64{0x1p-200, 0x1p40, 0x1p150, 0x1p-33}
	for _, factor := range []float64{1, 0x1p-100, 0x1p100} {
		got := solve(t, inUnits(p, units, factor), nil)
		if floats.Div(got.X, units); got.Status != want.Status || !slices.Equal(got.X, want.X) {
			t.Errorf("residuals times %g: %v at %v, want the same bits as %v", factor, got.Status, got.X, want.X)
		}
	}
	units = []float64{1e-9, 3e7, 1e12, 7e-5}
	for _, factor := range []float64{1e-200, 1e-7, 1e200} {
		differenced := inUnits(p, units, factor)
		differenced.DenseJacobian = nil
		got := solve(t, differenced, nil)
		floats.Div(got.X, units)
		wantOptimal(t, got, want.X, 1e-6)
	}
}

func TestBoundsAgreeWithTheGeneralSolver(t *testing.T) {
	for seed := range uint64(30) {
		p, random := twoDecays(seed, 0.02), rand.New(rand.NewPCG(seed, 2))
		for _, v := range truth {
			lower := v * (0.6 + 0.6*random.Float64())
			p.XLower, p.XUpper = append(p.XLower, lower), append(p.XUpper, lower+v*0.3*float64(random.IntN(4)))
		}
		residuals := p.Residuals
		p.Residuals = func(dst, x []float64) {
			for j, v := range x {
				if v < p.XLower[j] || v > p.XUpper[j] {
					t.Fatalf("seed %d: %v is outside the bounds", seed, x)
				}
			}
			residuals(dst, x)
		}
		program, err := p.NLP()
		if err != nil {
			t.Fatal(err)
		}
		want, err := framework.Solve(context.Background(), program, &framework.Settings{Tolerance: 1e-9})
		if err != nil {
			t.Fatal(err)
		}
		wantOptimal(t, solve(t, p, nil), want.X, 1e-5)
	}
}

func TestANonlinearConstraintHolds(t *testing.T) {
	// The nearest point of the unit circle to (3, 4).
	r := solve(t, &fit.Problem{
		Start: []float64{1, -1}, Count: 2, CLower: []float64{1}, CUpper: []float64{1},
		Residuals:   func(dst, x []float64) { dst[0], dst[1] = x[0]-3, x[1]-4 },
		Constraints: func(dst, x []float64) { dst[0] = x[0]*x[0] + x[1]*x[1] },
	}, nil)
	wantOptimal(t, r, []float64{0.6, 0.8}, 1e-5)
}

// smoothing has n residuals exp(xᵢ) − dᵢ and n − 1 more, 3·(xᵢ₊₁ − xᵢ).
func smoothing(n int) (p *fit.Problem, jacobian func(x []float64) *nlp.Sparse) {
	jacobian = func(x []float64) *nlp.Sparse {
		var list []nlp.Entry
		for i, v := range x {
			if list = append(list, nlp.Entry{Row: i, Col: i, Value: math.Exp(v)}); i > 0 {
				list = append(list, nlp.Entry{Row: n + i - 1, Col: i, Value: 3}, nlp.Entry{Row: n + i - 1, Col: i - 1, Value: -3})
			}
		}
		a, _ := nlp.NewSparse(2*n-1, n, list)
		return a
	}
	return &fit.Problem{Start: make([]float64, n), Count: 2*n - 1, Residuals: func(dst, x []float64) {
		for i, v := range x {
			if dst[i] = math.Exp(v) - 3 - 2*math.Sin(float64(i)/7) - 0.1*math.Cos(float64(i*i)); i > 0 {
				dst[n+i-1] = 3 * (v - x[i-1])
			}
		}
	}}, jacobian
}

func TestLargeFitsUseTheSparseModel(t *testing.T) {
	p, jacobian := smoothing(120)
	want := solve(t, p, nil).X
	sparse, products, pattern := *p, *p, *p
	sparse.Jacobian = func(x []float64) nlp.Matrix { return jacobian(x) }
	products.Jacobian = func(x []float64) nlp.Matrix {
		a := jacobian(x)
		return nlp.Products{Forward: a.Mul, Transpose: a.MulTrans}
	}
	pattern.JacobianPattern = jacobian(p.Start)
	for name, p := range map[string]*fit.Problem{"sparse": &sparse, "products": &products, "pattern": &pattern} {
		r := solve(t, p, nil)
		if wantOptimal(t, r, want, 1e-5); r.Iterations > 20 {
			t.Errorf("%s: %d steps", name, r.Iterations)
		}
	}
}

func TestALongValleyIsFollowedToItsEnd(t *testing.T) {
	// Stiff springs tie 80 parameters together, and a weak one pulls them all to 2.
	const n = 80
	units := floats.LogSpan(make([]float64, n), 1e-2, 1e6)
	p := &fit.Problem{Start: slices.Repeat([]float64{1}, n), Count: n + 1,
		Residuals: func(dst, x []float64) {
			dst[0], dst[n] = 1e-4*(x[0]-2), 1e-3
			for j := 1; j < n; j++ {
				dst[j] = x[j] - x[j-1]
			}
		},
		DenseJacobian: func(dst, _ []float64) {
			dst[0] = 1e-4
			for j := 1; j < n; j++ {
				dst[j*n+j-1], dst[j*n+j] = -1, 1
			}
		},
	}
	wantOptimal(t, solve(t, inOtherForms(p)["sparse"], nil), slices.Repeat([]float64{2}, n), 1e-3)
	r := solve(t, inOtherForms(inUnits(p, units, 1))["sparse"], nil)
	floats.Div(r.X, units)
	wantOptimal(t, r, slices.Repeat([]float64{2}, n), 1e-3)
}

func TestASymmetricStartLeavesItsSaddle(t *testing.T) {
	p := twoDecays(3, 0.02)
	want := solve(t, p, nil).SumOfSquares
	p.Start = []float64{1, 1, 1, 1}
	for _, p := range []*fit.Problem{p, inOtherForms(p)["differences"]} {
		if r := solve(t, p, nil); r.Status != nlp.Optimal || math.Abs(r.SumOfSquares/want-1) > 1e-9 {
			t.Errorf("%v at %v with %v, want %v", r.Status, r.X, r.SumOfSquares, want)
		}
	}
}

func TestPoorStartsStayOffThePlateau(t *testing.T) {
	rise := func(x float64, p []float64) float64 { return p[0] * (1 - math.Exp(-p[1]*x)) }
	x, y, want := []float64{1, 2, 3, 5, 8, 12}, []float64(nil), []float64{300, 0.4}
	for _, v := range x {
		y = append(y, rise(v, want))
	}
	for _, height := range []float64{0.01, 1, 30, 1e4} {
		for _, rate := range []float64{0.001, 1, 3, 10} {
			r, err := fit.Curve(rise, x, y, []float64{height, rate})
			if err != nil {
				t.Fatal(err)
			}
			wantOptimal(t, r, want, 1e-9)
		}
	}
}

func TestNoFalseOptimal(t *testing.T) {
	plateau, err := fit.CurveProblem(decay, []float64{0, 1, 2}, []float64{4, 2, 1.1}, []float64{1, 1e4})
	if err != nil {
		t.Fatal(err)
	}
	wrong := twoDecays(4, 0.02)
	jacobian := wrong.DenseJacobian
	wrong.DenseJacobian = func(dst, x []float64) { jacobian(dst, x); floats.Scale(-1, dst) }
	asymptote := &fit.Problem{Start: []float64{1}, Count: 1, Residuals: func(dst, x []float64) { dst[0] = 1 + 1/x[0]/x[0] }}
	jump := &fit.Problem{Start: []float64{1}, Count: 1, Residuals: func(dst, x []float64) { dst[0] = x[0] + 1e30*max(0, math.Ceil(x[0]-1)) }}
	for name, p := range map[string]*fit.Problem{"jump": jump, "plateau": plateau, "wrong Jacobian": wrong, "asymptote": asymptote} {
		if r := solve(t, p, nil); r.Status == nlp.Optimal || r.Reason == "" {
			t.Errorf("%s: %v (%s) at %v", name, r.Status, r.Reason, r.X)
		}
	}
}

func TestAwkwardSolutions(t *testing.T) {
	for name, c := range map[string]struct {
		start, want []float64
		count       int
		residuals   func(dst, x []float64)
	}{
		"a start at zero":      {[]float64{0, 0}, []float64{2, 3}, 2, func(dst, x []float64) { dst[0], dst[1] = x[0]-2, x[0]*x[1]-6 }},
		"a solution at zero":   {[]float64{1, 2}, []float64{0, 0}, 2, func(dst, x []float64) { dst[0], dst[1] = math.Sin(x[0]), x[0]+x[1] }},
		"a start on a maximum": {[]float64{0}, []float64{2}, 1, func(dst, x []float64) { dst[0] = x[0]*x[0] - 4 }},
		"an undefined region":  {[]float64{100}, []float64{0.01}, 1, func(dst, x []float64) { dst[0] = math.Sqrt(x[0]) - 0.1 }},
		"a tiny column":        {[]float64{5, 1e-5}, []float64{1, 2}, 2, func(dst, x []float64) { dst[0], dst[1] = x[0]*x[0]+x[1]*x[1]-5, (x[0]-1)*(x[0]-1)+x[1]*x[1]-4 }},
		"a large offset":       {[]float64{1e9}, []float64{1e9 + 1}, 2, func(dst, x []float64) { dst[0], dst[1] = x[0]-1e9, x[0]-1e9-2 }},
		"large residuals":      {[]float64{1}, []float64{0}, 2, func(dst, x []float64) { dst[0], dst[1] = x[0]+1, -4*x[0]*x[0]+x[0]-1 }},
	} {
		t.Run(name, func(t *testing.T) {
			r := solve(t, &fit.Problem{Start: c.start, Count: c.count, Residuals: c.residuals}, nil)
			if r.Status != nlp.Optimal || !slices.EqualFunc(r.X, c.want, func(x, want float64) bool { return math.Abs(math.Abs(x)-want) < 1e-5 }) {
				t.Errorf("%v (%s) at %v", r.Status, r.Reason, r.X)
			}
		})
	}
	few := solve(t, &fit.Problem{Start: []float64{1, 2, 3}, Count: 1, Residuals: func(dst, x []float64) { dst[0] = floats.Prod(x) - 1 }}, nil)
	if few.Status != nlp.Optimal || few.SumOfSquares > 1e-28 {
		t.Errorf("fewer residuals than parameters: %v with %v", few.Status, few.SumOfSquares)
	}
}

func TestAWeightOfZeroLeavesOutAMissingValue(t *testing.T) {
	p := twoDecays(5, 0)
	residuals := p.Residuals
	p.Residuals = func(dst, x []float64) { residuals(dst, x); dst[7] = math.NaN() }
	p.Weights = slices.Repeat([]float64{1}, p.Count)
	p.Weights[7] = 0
	wantOptimal(t, solve(t, p, nil), truth, 1e-9)
	wantOptimal(t, solve(t, inOtherForms(p)["differences"], nil), truth, 1e-9)
}

func TestLimitsAreStatuses(t *testing.T) {
	p := twoDecays(1, 0.02)
	if r := solve(t, p, &fit.Settings{MaxIterations: 2}); r.Status != nlp.IterationLimit || r.Iterations != 2 {
		t.Errorf("%v after %d steps", r.Status, r.Iterations)
	} else if _, err := r.Uncertainty(); err == nil {
		t.Error("a point that is no solution has standard errors")
	}
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	if r, err := fit.Solve(ctx, p, nil); err != nil || r.Status != nlp.Canceled {
		t.Errorf("%v, %v", r, err)
	}
	p.Start[1] = -1e6
	if r := solve(t, p, nil); r.Status != nlp.EvaluationError {
		t.Errorf("an undefined start gives %v", r.Status)
	}
}

func TestStepsAllocateNothing(t *testing.T) {
	p := twoDecays(1, 0.02)
	count := func(s *fit.Settings) float64 { return testing.AllocsPerRun(3, func() { solve(t, p, s) }) }
	if one, all := count(&fit.Settings{MaxIterations: 1}), count(nil); all > one || all > 20 {
		t.Errorf("%v allocations for one step, and %v for all", one, all)
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for field, spoil := range map[string]func(p *fit.Problem){
		"Start":       func(p *fit.Problem) { p.Start = nil },
		"Count":       func(p *fit.Problem) { p.Count = 0 },
		"Residuals":   func(p *fit.Problem) { p.Residuals = nil },
		"both set":    func(p *fit.Problem) { p.Jacobian = func([]float64) nlp.Matrix { return nil } },
		"Jacobian":    func(p *fit.Problem) { p.DenseJacobian, p.Jacobian = nil, func([]float64) nlp.Matrix { return nil } },
		"Pattern":     func(p *fit.Problem) { p.DenseJacobian, p.JacobianPattern = nil, new(nlp.Sparse) },
		"Weights has": func(p *fit.Problem) { p.Weights = []float64{1} },
		"Weights[0]":  func(p *fit.Problem) { p.Weights = slices.Repeat([]float64{-1}, p.Count) },
		"all Weights": func(p *fit.Problem) { p.Weights = make([]float64, p.Count) },
		"Loss":        func(p *fit.Problem) { p.Loss = fit.Huber(0) },
		"XLower":      func(p *fit.Problem) { p.XLower = []float64{0} },
		"Constraints": func(p *fit.Problem) { p.CLower = []float64{0} },
		"CLower":      func(p *fit.Problem) { p.Constraints = func(_, _ []float64) {} },
	} {
		p := twoDecays(1, 0)
		spoil(p)
		if _, err := fit.Solve(context.Background(), p, nil); err == nil || !strings.Contains(err.Error(), field) {
			t.Errorf("%s: the error is %v", field, err)
		}
	}
	_, nilProblem := fit.Solve(context.Background(), nil, nil)
	_, tolerance := fit.Solve(context.Background(), twoDecays(1, 0), &fit.Settings{Tolerance: math.NaN()})
	_, lengths := fit.Curve(decay, []float64{1}, nil, truth)
	_, missing := fit.Curve(decay, []float64{1}, []float64{math.NaN()}, truth)
	_, empty := new(fit.Result).Uncertainty()
	if i := slices.Index([]error{nilProblem, tolerance, lengths, missing, empty}, nil); i >= 0 {
		t.Errorf("mistake %d passed", i)
	}
}
