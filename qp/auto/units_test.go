package auto_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/elastic"
	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/auto"
	"github.com/sqpkit/sqpkit/qp/dual"
	"github.com/sqpkit/sqpkit/qp/interior"
	"github.com/sqpkit/sqpkit/qp/online"
)

// restated yields each case with a problem that has the same solution: in other
// units, with an idle slack of a huge cost, or both.
func restated(count int, visit func(c *qptest.Case, p *qp.Problem, u qptest.Units)) {
	seed := uint64(0)
	for c := range qptest.Suite(count, qptest.Planted, qptest.Degenerate, qptest.RankDeficient, qptest.Infeasible, qptest.Unbounded, qptest.SoftL1, qptest.SoftL2) {
		seed++
		if row := -1; seed%3 > 0 {
			if c.Status == nlp.Optimal && seed%2 == 0 {
				row = 0
			}
			c.Problem = qptest.WithSlack(c.Problem, row, math.Pow10(8+int(seed%5)))
			c.Solution.X = append(c.Solution.X, 0)
		}
		u := qptest.RandomUnits(c.Problem, seed)
		if seed%3 == 1 {
			u.Cost = 1
			for _, v := range [][]float64{u.Col, u.Row} {
				floats.Div(v, v)
			}
		}
		c.Name += fmt.Sprint(", units ", seed)
		visit(c, u.Restate(c.Problem), u)
	}
}

// unhelpful is a warm start that holds nothing.
func unhelpful(p *qp.Problem) *qp.Point {
	return &qp.Point{X: make([]float64, len(p.G)), Working: qp.WorkingSet{X: make([]qp.Side, len(p.G))}}
}

// sameAnswer compares r, in the case's own units, with what is known.
func sameAnswer(c *qptest.Case, r *qp.Result, tol float64) error {
	if r.Status != c.Status {
		return fmt.Errorf("%s: %v, want %v", c.Name, r.Status, c.Status)
	}
	if r.Status != nlp.Optimal {
		return nil
	}
	if math.Abs(r.Objective-c.Objective) > tol*max(1, math.Abs(c.Objective)) {
		return fmt.Errorf("%s: objective %.10g, want %.10g", c.Name, r.Objective, c.Objective)
	}
	if d := floats.Distance(r.X, c.Solution.X, math.Inf(1)); c.Curvature == qptest.Definite && d > math.Sqrt(tol) {
		return fmt.Errorf("%s: x is off by %g", c.Name, d)
	}
	return nil
}

func solved(t *testing.T, s qp.Solver, p *qp.Problem, settings *qp.Settings) *qp.Result {
	t.Helper()
	var r qp.Result
	if err := s.Solve(t.Context(), &r, p, settings); err != nil {
		t.Fatal(err)
	}
	return &r
}

func TestUnitsAndIdleSlacksChangeNothing(t *testing.T) {
	for name, solver := range map[string]func() qp.Solver{
		"auto":     func() qp.Solver { return new(auto.Solver) },
		"elastic":  func() qp.Solver { return &qp.Scaled{Solver: new(elastic.Solver)} },
		"interior": func() qp.Solver { return &qp.Scaled{Solver: new(interior.Solver)} },
	} {
		t.Run(name, func(t *testing.T) {
			restated(60, func(c *qptest.Case, p *qp.Problem, u qptest.Units) {
				if err := sameAnswer(c, u.Original(solved(t, solver(), p, nil)), 1e-5); err != nil {
					t.Error(err)
				}
			})
		})
	}
}

// A method that does not scale may fail in bad units, but must say so.
func TestNoMethodClaimsAFalseOptimum(t *testing.T) {
	for name, solver := range map[string]qp.Solver{
		"elastic": new(elastic.Solver), "interior": new(interior.Solver), "dual": new(dual.Solver), "online": new(online.Solver),
		"auto": new(auto.Solver),
	} {
		t.Run(name, func(t *testing.T) {
			claims := 0
			restated(30, func(c *qptest.Case, p *qp.Problem, u qptest.Units) {
				var r qp.Result
				if solver.Solve(t.Context(), &r, p, &qp.Settings{Start: unhelpful(p)}) != nil || r.Status != nlp.Optimal {
					return
				}
				claims++
				if err := sameAnswer(c, u.Original(&r), 1e-5); err != nil {
					t.Error(err)
				}
			})
			if claims < 50 {
				t.Errorf("only %d problems were solved", claims)
			}
		})
	}
}

// An exact penalty has the same solution at every cost that is large enough, whether
// or not the slacks can all be zero.
func TestSoftControlAtAnyCost(t *testing.T) {
	for _, steps := range []int{8, 70, 300} {
		for _, speed := range []float64{0, -1.7} {
			for _, quadratic := range []bool{true, false} {
				want := solved(t, new(auto.Solver), qptest.SoftControl(steps, speed, 1e3, quadratic), nil)
				for _, cost := range []float64{1e5, 1e7, 1e9, 1e12} {
					p := qptest.SoftControl(steps, speed, cost, quadratic)
					for _, start := range []*qp.Point{nil, unhelpful(p), &want.Point} {
						r := solved(t, new(auto.Solver), p, &qp.Settings{Start: start})
						distance := 0.0
						for j := 0; j < len(r.X); j += 4 {
							distance = max(distance, math.Abs(r.X[j]-want.X[j]))
						}
						if r.Status != nlp.Optimal || distance > 1e-4 || r.Iterations > 400 {
							t.Errorf("%d steps from speed %v, quadratic %v, cost %g, warm %v: %v after %d iterations, positions off by %g",
								steps, speed, quadratic, cost, start != nil, r.Status, r.Iterations, distance)
						}
					}
				}
			}
		}
	}
}

func TestFarLimitsCostNothing(t *testing.T) {
	settings := &qp.Settings{Tolerance: 1e-10}
	for seed := range uint64(12) {
		c := qptest.New(qptest.Kind(seed%2), qptest.Semidefinite+qptest.Curvature(seed/2%2), 200, 180, seed)
		plain := solved(t, new(auto.Solver), c.Problem, settings)
		r := solved(t, new(auto.Solver), qptest.WithFarLimits(c.Problem, math.Pow10(9+int(seed%5))), settings)
		if err := c.Check(r, settings.Tolerance); err != nil || r.Iterations != plain.Iterations {
			t.Errorf("%d iterations, and %d with no far limits: %v", r.Iterations, plain.Iterations, err)
		}
	}
}

func TestFarLimitsHoldWhenReached(t *testing.T) {
	for _, curvature := range []float64{0, 1e-12} {
		p := &qp.Problem{
			H: qptest.Matrix([]float64{curvature, 0}, []float64{0, 0}), G: []float64{-1, 1}, XLower: []float64{0, 0}, XUpper: []float64{1e10, 1e10},
			A: qptest.Matrix([]float64{1, 1}), CLower: []float64{1}, CUpper: []float64{2e10},
		}
		if r := solved(t, new(auto.Solver), p, nil); r.Status != nlp.Optimal || r.X[0] != 1e10 || r.X[1] != 0 {
			t.Errorf("curvature %g: %v at %v", curvature, r.Status, r.X)
		}
	}
}

// The slacks are idle in some samples and needed in others, and the units must follow.
func TestSeriesOfSoftControlProblems(t *testing.T) {
	for _, quadratic := range []bool{true, false} {
		for _, steps := range []int{10, 80} {
			var s auto.Solver
			var r qp.Result
			for _, speed := range []float64{0, -0.3, -1.6, -1.5, -0.5, 0.2} {
				want := solved(t, new(auto.Solver), qptest.SoftControl(steps, speed, 1e3, quadratic), nil)
				err := s.Resolve(t.Context(), &r, qptest.SoftControl(steps, speed, 1e11, quadratic), nil)
				if middle := 4 * (steps / 4); err != nil || r.Status != nlp.Optimal || math.Abs(r.X[middle]-want.X[middle]) > 1e-4 {
					t.Errorf("%d steps from speed %v, quadratic %v: %v at %v, want %v: %v", steps, speed, quadratic, r.Status, r.X[middle], want.X[middle], err)
				}
			}
		}
	}
}

// The terms of the gradient are near 1e14 and cancel, so its rounding error is far
// above the tolerance at the solution itself.
func TestRoundingInTheDualTestIsAcceptable(t *testing.T) {
	p := &qp.Problem{
		H: qptest.Matrix([]float64{3e14, 1e14, 0}, []float64{1e14, 7e14, 2e14}, []float64{0, 2e14, 9e14}),
		G: []float64{-math.Pi * 1e14, math.E * 1e14, math.Sqrt2 * 1e14},
	}
	r := solved(t, new(auto.Solver), p, nil)
	if r.Status != nlp.Acceptable || r.Iterations > 10 || r.Residuals.Dual > 1 {
		t.Errorf("%v after %d iterations, with %+v", r.Status, r.Iterations, r.Residuals)
	}
}
