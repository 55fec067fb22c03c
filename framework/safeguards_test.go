package framework_test

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/model"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/auto"
	"github.com/sqpkit/sqpkit/qp/dual"
)

// modelled builds a problem over free variables with the given start.
func modelled(t *testing.T, start vector, state func(m *model.Model, x []model.Expr)) nlp.Problem {
	t.Helper()
	var m model.Model
	state(&m, m.Vars("x", -inf, inf, start))
	p, err := m.Problem()
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// solveByFilter solves p with the filter search alone, and returns its iterations too.
func solveByFilter(t *testing.T, p nlp.Problem, want nlp.Status) (*framework.Result, []framework.Iteration) {
	t.Helper()
	var steps []framework.Iteration
	r := solve(t, p, record(&steps, framework.Settings{Globalization: framework.Filter}))
	if r.Status != want {
		t.Fatalf("status %v at %v, want %v", r.Status, r.X, want)
	}
	return r, steps
}

func took(steps []framework.Iteration, kind framework.StepKind) bool {
	return slices.ContainsFunc(steps, func(it framework.Iteration) bool { return it.Step == kind })
}

func TestShiftIsForNegativeCurvatureOnTheWorkingSetOnly(t *testing.T) {
	// Concave in x₀, but convex along the row.
	_, steps := solveByFilter(t, modelled(t, vector{0, 0}, func(m *model.Model, x []model.Expr) {
		m.Minimize(model.Cosh(x[1]).Scale(4).Sub(x[0].Pow(2)))
		m.Equal("line", x[0].Sub(x[1]), 1)
	}), nlp.Optimal)
	if slices.ContainsFunc(steps, func(it framework.Iteration) bool { return it.Shift != 0 }) {
		t.Error("a step was shifted")
	}

	r, steps := solveByFilter(t, modelled(t, vector{0.1}, func(m *model.Model, x []model.Expr) {
		m.Minimize(model.Cos(x[0]))
	}), nlp.Optimal)
	near(t, "objective", vector{r.Objective}, vector{-1}, 1e-10, 1)
	if steps[1].Shift <= 0.99 || steps[len(steps)-1].Shift != 0 {
		t.Errorf("the first shift is %v and the last %v", steps[1].Shift, steps[len(steps)-1].Shift)
	}
}

func TestWildStepIsNotTried(t *testing.T) {
	// Newton's step from 1000 is a billion long.
	p := build(nlp.Funcs{Start: vector{1000}}, second, func(x vector) (float64, vector, [][]float64) {
		if math.Abs(x[0]) > 1e6 {
			t.Errorf("evaluated at %v", x)
		}
		r := math.Hypot(1, x[0])
		return r, vector{x[0] / r}, diag(1 / (r * r * r))
	})
	r := solve(t, p, &framework.Settings{Correction: framework.NoCorrection})
	near(t, "x", r.X, vector{0}, 1e-6, 1)
}

func TestLookAheadFollowsACurvedValley(t *testing.T) {
	evaluations := func(c framework.Correction) int {
		return solveBuiltin(t, "rosenbrock", &framework.Settings{Correction: c}).Evaluations.Objective
	}
	if with, without := evaluations(framework.AutoCorrection), evaluations(framework.NoCorrection); 2*with > without {
		t.Errorf("%d evaluations with the look-ahead, %d without", with, without)
	}
}

func TestInconsistentQPGivesAnElasticStepAndThenRestoration(t *testing.T) {
	r, steps := solveByFilter(t, modelled(t, vector{4, 3}, func(m *model.Model, x []model.Expr) {
		m.Minimize(x[0])
		m.Equal("circle", model.SumSquares(x...), 2)
		m.Equal("parabola", x[0].Pow(2).Sub(x[1]), 0)
		m.Equal("cubic", x[0].Pow(3).Add(x[1]), 2)
	}), nlp.Optimal)
	near(t, "x", r.X, vector{1, 1}, 1e-6, 1)
	if steps[1].Step != framework.ElasticStep || !took(steps, framework.RestorationStep) {
		t.Errorf("the first step is %v; restoration: %v", steps[1].Step, took(steps, framework.RestorationStep))
	}
}

func TestInfeasibleProblemEndsPromptlyAndNamesItsRows(t *testing.T) {
	// The Jacobian vanishes at the least violation, where Gauss–Newton crawls.
	r, _ := solveByFilter(t, modelled(t, vector{2, -1, 0}, func(m *model.Model, x []model.Expr) {
		m.Equal("mild", x[0].Pow(2), -1)
		m.Equal("fine", x[2].Add(x[0]), 5)
		m.Equal("bad", x[1].Pow(2), -3)
	}), nlp.Infeasible)
	near(t, "x", r.X, vector{0, 0, 5}, 1e-4, 1)
	if !slices.Equal(r.Conflict, []int{2, 0}) || r.Iterations > 40 {
		t.Errorf("rows %v in conflict after %d iterations", r.Conflict, r.Iterations)
	}
}

func TestMultipliersAreFittedAtACusp(t *testing.T) {
	// The rows' gradients become parallel at (2, 0), so the multipliers diverge.
	// Rounding decides how soon a fit is kept, so the best of several starts counts.
	fewest := math.MaxInt
	for k := range 16 {
		nudge := 1e-11 * float64(k)
		r, _ := solveByFilter(t, modelled(t, vector{nudge, 1 + nudge}, func(m *model.Model, x []model.Expr) {
			m.Minimize(model.SumSquares(x[0].Shift(-5), x[1]))
			m.AtLeast("above", x[0].Neg().Shift(2).Pow(3).Sub(x[1]), 0)
			m.AtLeast("below", x[1], 0)
		}), nlp.Optimal)
		near(t, "x", r.X, vector{2, 0}, 1e-4, 1)
		fewest = min(fewest, r.Iterations)
	}
	if fewest > 50 {
		t.Errorf("at least %d iterations", fewest)
	}
}

func TestGradientLeadsWhenTheObjectiveIsNoise(t *testing.T) {
	// Near the minimum, a ripple that the gradient does not show hides the fall.
	p := build(nlp.Funcs{Start: vector{1e-4}}, second, func(x vector) (float64, vector, [][]float64) {
		return 1 + x[0]*x[0] + 1e-7*math.Sqrt(math.Abs(1-1e4*x[0])), vector{2 * x[0]}, diag(2)
	})
	r, _ := solveByFilter(t, p, nlp.Optimal)
	near(t, "x", r.X, vector{0}, 1e-12, 1)
}

func TestWrongGradientStalls(t *testing.T) {
	p := build(nlp.Funcs{Start: vector{1}}, second, func(x vector) (float64, vector, [][]float64) {
		return x[0] * x[0], vector{-2 * x[0]}, diag(2)
	})
	if r := solve(t, p, nil); r.Status != nlp.Stalled || r.Objective > 1.001 {
		t.Errorf("%v with objective %v", r.Status, r.Objective)
	}
}

func TestAutoGoesOnWithAnotherGlobalizationAndSaysSo(t *testing.T) {
	core, logs := observer.New(zap.InfoLevel)
	lateStarter := wrapped(func(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
		if logs.FilterMessage("switch").Len() == 0 {
			return qp.ErrNonconvex
		}
		return new(auto.Solver).Solve(ctx, dst, p, settings)
	})
	r := solve(t, modelled(t, vector{-1, 1, 2}, valley), &framework.Settings{QP: lateStarter, Logger: zap.New(core)})
	switches := logs.FilterMessage("switch").All()
	if r.Status != nlp.Optimal || len(switches) != 1 || switches[0].ContextMap()["globalization"] != "merit" {
		t.Errorf("%v after the switches %v", r.Status, switches)
	}
}

func TestAutoKeepsItsVerdictWhenTheQPSolverHasNoSoftRows(t *testing.T) {
	p := build(nlp.Funcs{Start: vector{2, 1}, CUpper: vector{-1}}, first, linear(1, 1), circle)
	if r := solve(t, p, &framework.Settings{QP: new(dual.Solver)}); r.Status != nlp.Infeasible {
		t.Error(r.Status)
	}
}

func TestFullStepLandsExactlyOnABound(t *testing.T) {
	for start := 0.3; start < 3; start += 0.1 {
		p := build(nlp.Funcs{Start: vector{start}, XLower: vector{0.1}}, second, quadric(vector{1}, nil, nil))
		if r := solve(t, p, nil); r.X[0] != 0.1 {
			t.Errorf("from %v: ended at %v", start, r.X[0])
		}
	}
}

func TestResidualStepMustBeModestAndNotClimb(t *testing.T) {
	// The gradient wrongly vanishes at the target, and f rises on the way there.
	for _, c := range []struct{ target, slope float64 }{{1.05, 1}, {5, 1e-8}} {
		p := build(nlp.Funcs{Start: vector{1}}, second, func(x vector) (float64, vector, [][]float64) {
			return c.slope * (x[0] - 1), vector{x[0] - c.target}, diag(1)
		})
		r, _ := solveByFilter(t, p, nlp.Stalled)
		near(t, "x", r.X, vector{1}, 1e-4, 1)
	}
}

// refusing is an acceptor that takes nothing, and gives up at a tenth of the step.
type refusing struct{ shortest float64 }

func (*refusing) Reset(filter.Pair)              {}
func (a *refusing) Accept(t filter.Trial) bool   { a.shortest = min(a.shortest, t.Length); return false }
func (*refusing) MinLength(filter.Trial) float64 { return 0.1 }

func TestSearchEndsAtTheAcceptorsMinLength(t *testing.T) {
	a := &refusing{shortest: 1}
	solve(t, build(nlp.Funcs{Start: vector{3, 1}}, second, circle), &framework.Settings{Acceptor: a})
	if a.shortest < 0.1 || a.shortest >= 0.2 {
		t.Errorf("the shortest trial is %v", a.shortest)
	}
}

func TestNewtonStepsGoOnBesideAPoleOfTheHessian(t *testing.T) {
	p := build(nlp.Funcs{Start: vector{0, 0, 0}, XLower: vector{0, -inf, -inf}}, second, func(x vector) (float64, vector, [][]float64) {
		f, g, h := quadric(vector{0, 1, 100}, vector{0, 2, 3}, vector{1})(x)
		root := math.Sqrt(x[0])
		g[0], h[0][0] = g[0]+1.5*root, 0.75/root
		return f + root*root*root, g, h
	})
	if r, _ := solveByFilter(t, p, nlp.Optimal); r.Iterations != 1 {
		t.Errorf("%d iterations", r.Iterations)
	}
}

// watchedBFGS shows each update to a function.
type watchedBFGS struct {
	framework.BFGS
	watch func(step, change vector)
}

func (b *watchedBFGS) Update(step, change vector) {
	b.watch(step, change)
	b.BFGS.Update(step, change)
}

func TestModelLearnsNothingOfAFixedVariable(t *testing.T) {
	p := build(nlp.Funcs{Start: vector{1, 5, 2}, XLower: vector{0.1, 0.1, 2}, XUpper: vector{inf, inf, 2}, CLower: vector{8}},
		first, squaresAndCube, tripleProduct)
	updates := 0
	solve(t, p, &framework.Settings{Hessian: &watchedBFGS{watch: func(_, change vector) {
		if updates++; change[2] != 0 {
			t.Errorf("the change is %v", change)
		}
	}}})
	if updates == 0 {
		t.Error("no updates")
	}
}

func TestModelLearnsNothingFromRestoration(t *testing.T) {
	// No point is both inside the small circle and outside the large one.
	p := build(nlp.Funcs{Start: vector{1, 2}, CLower: vector{-inf, 4}, CUpper: vector{1, inf}}, first, circle, circle, circle)
	updates, before, restored := 0, 0, 0
	solve(t, p, &framework.Settings{
		Globalization: framework.Filter,
		Hessian:       &watchedBFGS{watch: func(_, _ vector) { updates++ }},
		Callback: func(it *framework.Iteration) bool {
			if it.Step == framework.RestorationStep {
				if restored++; updates != before {
					t.Errorf("iteration %d updated the model", it.Index)
				}
			}
			before = updates
			return true
		},
	})
	if restored == 0 {
		t.Error("no restoration")
	}
}

// wrapped is a QP solver that a function stands in for.
type wrapped func(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error

func (f wrapped) Solve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
	return f(ctx, dst, p, settings)
}

func TestOverflowOfTheShiftIsNoError(t *testing.T) {
	overflowed := false
	neverConvex := wrapped(func(_ context.Context, _ *qp.Result, p *qp.Problem, _ *qp.Settings) error {
		_, err := p.Limits()
		overflowed = overflowed || err != nil
		return cmp.Or(err, qp.ErrNonconvex)
	})
	p := build(nlp.Funcs{Start: vector{1, 1}, XScale: vector{1, 1}, ObjectiveScale: 1}, second, linear(1e290, 1))
	if r := solve(t, p, &framework.Settings{QP: neverConvex}); r.Status != nlp.Stalled || !overflowed {
		t.Errorf("%v; overflowed: %v", r.Status, overflowed)
	}
}

// byProducts hides the entries of p's Jacobian.
func byProducts(p *nlp.Funcs) *nlp.Funcs {
	jacobian := p.Jac
	p.Jac = func(x vector) nlp.Matrix {
		a := jacobian(x)
		return nlp.Products{Forward: a.Mul, Transpose: a.MulTrans}
	}
	return p
}

func TestQPsByProductsAreSolvedLooselyAtFirst(t *testing.T) {
	var tolerances vector
	r := solve(t, byProducts(disc()), &framework.Settings{QP: wrapped(func(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
		tolerances = append(tolerances, settings.Tolerance)
		return new(auto.Solver).Solve(ctx, dst, p, settings)
	})})
	if r.Status != nlp.Optimal || tolerances[0] < 1e-5 || tolerances[len(tolerances)-1] > 1e-5 {
		t.Errorf("%v with the tolerances %v", r.Status, tolerances)
	}
}

func TestLookAheadTakesNoWildStep(t *testing.T) {
	// Newton's step from 3 overshoots to −27, and the next would reach 19,683.
	p := build(nlp.Funcs{Start: vector{3}}, second, func(x vector) (float64, vector, [][]float64) {
		if math.Abs(x[0]) > 1e3 {
			t.Errorf("evaluated at %v", x)
		}
		r := math.Hypot(1, x[0])
		return r, vector{x[0] / r}, diag(1 / (r * r * r))
	})
	near(t, "x", solve(t, p, &framework.Settings{Correction: framework.LookAhead}).X, vector{0}, 1e-6, 1)
}

func TestMeritFunctionsDoNotRunAwayFromTheRows(t *testing.T) {
	// Outside the row, f falls faster than any penalty rises.
	p := modelled(t, vector{0}, func(m *model.Model, x []expr) {
		m.Minimize(x[0].Shift(-1).Pow(2).Sub(x[0].Pow(4).Scale(1e7)))
		m.AtMost("", x[0].Pow(2).Scale(1e4), 1)
	})
	for _, g := range []framework.Globalization{framework.Merit, framework.TrustRegion} {
		var steps []framework.Iteration
		solve(t, p, record(&steps, framework.Settings{Globalization: g, MaxIterations: 1}))
		if violation := steps[1].Pair.Violation; violation > 100 {
			t.Errorf("%v: the first step ends with the violation %v", g, violation)
		}
	}
}

func TestEveryQPKeepsToTheInnerLimit(t *testing.T) {
	curvatureSearches := 0
	watched := wrapped(func(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
		if !settings.Convex {
			curvatureSearches++
		}
		if settings.MaxIterations != 7 {
			t.Errorf("a QP may take %d iterations", settings.MaxIterations)
		}
		return new(auto.Solver).Solve(ctx, dst, p, settings)
	})
	solve(t, build(nlp.Funcs{Start: vector{0, 0}}, second, doubleWells), &framework.Settings{QP: watched, MaxInnerIterations: 7})
	if curvatureSearches == 0 {
		t.Error("the user's solver saw no search for negative curvature")
	}
}

func TestUsersQPSolverServesEverySubproblemThatItCan(t *testing.T) {
	overdetermined := func(m *model.Model, x []expr) {
		m.Minimize(x[0])
		m.Equal("circle", model.SumSquares(x...), 2)
		m.Equal("parabola", x[0].Pow(2).Sub(x[1]), 0)
		m.Equal("cubic", x[0].Pow(3).Add(x[1]), 2)
	}
	for _, hasSoftRows := range []bool{true, false} {
		iterations, soft := 0, 0
		method := wrapped(func(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
			if p.Penalty != nil {
				if soft++; !hasSoftRows {
					return errors.ErrUnsupported
				}
			}
			err := new(auto.Solver).Solve(ctx, dst, p, settings)
			iterations += dst.Iterations
			return err
		})
		r := solve(t, modelled(t, vector{4, 3}, overdetermined), &framework.Settings{QP: method})
		near(t, "x", r.X, vector{1, 1}, 1e-6, 1)
		if soft == 0 || hasSoftRows != (iterations == r.InnerIterations) {
			t.Errorf("soft rows %v: the user's solver was offered %d such QPs, and took %d of %d iterations", hasSoftRows, soft, iterations, r.InnerIterations)
		}
	}
}

// lastingBFGS keeps what it has learnt from solve to solve, as a controller's does.
type lastingBFGS struct{ framework.HessianModel }

func (lastingBFGS) Reset(int) {}

func TestModelFromAnEarlierSolveIsNotShifted(t *testing.T) {
	p := build(nlp.Funcs{Start: vector{3, 2}}, first, quadric(vector{500, 500}, vector{1, 1}, nil))
	learnt := new(framework.BFGS)
	var cold, warm []framework.Iteration
	solve(t, p, record(&cold, framework.Settings{Hessian: learnt}))
	solve(t, p, record(&warm, framework.Settings{Hessian: lastingBFGS{learnt}}))
	if cold[1].Shift == 0 || warm[1].Shift != 0 || len(warm) != 2 {
		t.Errorf("first shifts %v and %v; the second solve takes %d iterations", cold[1].Shift, warm[1].Shift, len(warm)-1)
	}
}
