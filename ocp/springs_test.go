package ocp_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/ocp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/auto"
)

// springs is a row of unit masses between two walls, joined by unit springs and
// sampled every half second, with a limited force on every second mass. The masses are
// to follow a wave that is higher than their limits, so bounds on controls and on states are
// active all along the horizon. The states are the positions and then the speeds.
func springs(t testing.TB, states, stages int) ocp.Model {
	masses, controls := states/2, states/4
	a, b := mat.NewDense(states, states, nil), mat.NewDense(states, controls, nil)
	start, wave := make([]float64, states), mat.NewDense(stages+1, states, nil)
	for i := range masses {
		a.Set(i, masses+i, 1)
		a.Set(masses+i, i, -2)
		if i > 0 {
			a.Set(masses+i, i-1, 1)
			a.Set(masses+i-1, i, 1)
		}
		if i%2 == 0 {
			b.Set(masses+i, i/2, 1)
		}
		start[i] = 0.3 * math.Cos(float64(i))
		for k := range stages + 1 {
			wave.Set(k, i, 3*math.Sin(0.3*float64(k)+0.5*float64(i)))
		}
	}
	ad, bd, err := ocp.Discretize(a, b, 0.5)
	if err != nil {
		t.Fatal(err)
	}
	var f mat.Dense
	f.Augment(ad, bd)
	cost := ocp.Cost{
		Value: func(k int, x, u []float64) float64 {
			return (floats.Dot(x, x)+floats.Dot(u, u))/2 - floats.Dot(x, wave.RawRowView(k))
		},
		Gradient: func(dst []float64, k int, x, u []float64) {
			floats.SubTo(dst[:states], x, wave.RawRowView(k))
			copy(dst[states:], u)
		},
		Hessian: squares.Hessian,
	}
	return ocp.Model{
		States: states, Controls: controls, Stages: stages, Discrete: true, LinearQuadratic: true,
		Dynamics: ocp.Func{
			Value: func(dst []float64, _ int, x, u []float64) {
				for i := range dst {
					row := f.RawRowView(i)
					dst[i] = floats.Dot(row[:states], x) + floats.Dot(row[states:], u)
				}
			},
			Jacobian: func(dst *mat.Dense, _ int, _, _ []float64) { dst.Copy(&f) },
			Hessian:  func(*mat.SymDense, int, []float64, []float64, []float64) {},
		},
		StageCost: cost, FinalCost: cost,
		Initial: ocp.Fixed(start...), X: within(0.7, states), U: within(0.5, controls),
	}
}

// quadraticProgram reads the data of a LinearQuadratic problem at the origin.
func quadraticProgram(t testing.TB, p *ocp.Problem) *qp.Problem {
	spec := p.Spec()
	x, c := make([]float64, len(spec.Start)), make([]float64, len(spec.CLower))
	q := &qp.Problem{G: make([]float64, len(x)), XLower: spec.XLower, XUpper: spec.XUpper}
	var errs [4]error
	q.H, errs[0] = p.Hessian(x, 1, c)
	errs[1], errs[2] = p.Constraints(c, x), p.Gradient(q.G, x)
	q.A, errs[3] = p.Jacobian(x)
	if errs != [4]error{} {
		t.Fatal(errs)
	}
	q.CLower, q.CUpper = floats.SubTo(make([]float64, len(c)), spec.CLower, c), floats.SubTo(make([]float64, len(c)), spec.CUpper, c)
	return q
}

// BenchmarkSprings solves control QPs from cold, with the solver's workspace reused. "qp" is
// the QP solver on data that are ready, and "model" has the evaluations of the model too.
func BenchmarkSprings(b *testing.B) {
	for _, states := range []int{4, 12, 24, 40} {
		for _, stages := range []int{20, 50, 200} {
			run := func(name string, solve func() (status nlp.Status, objective float64, iterations int, err error)) {
				b.Run(fmt.Sprintf("%s/states=%d/stages=%d", name, states, stages), func(b *testing.B) {
					_, objective, iterations, _ := solve()
					for b.Loop() {
						if status, _, _, err := solve(); status != nlp.Optimal {
							b.Fatal(status, err)
						}
					}
					b.ReportMetric(float64(iterations), "iterations")
					b.ReportMetric(-1e6*objective, "-µobjective")
				})
			}
			q, inner, r := quadraticProgram(b, build(b, springs(b, states, stages))), auto.Solver{KKT: new(ocp.Riccati)}, new(qp.Result)
			run("qp", func() (nlp.Status, float64, int, error) {
				err := inner.Solve(b.Context(), r, q, nil)
				return r.Status, r.Objective, r.Iterations, err
			})
			p, outer, settings := build(b, springs(b, states, stages)), new(framework.Solver), withRiccati()
			run("model", func() (nlp.Status, float64, int, error) {
				r, err := outer.Solve(b.Context(), p, settings)
				if err != nil {
					return nlp.Unsolved, 0, 0, err
				}
				return r.Status, r.Objective, r.InnerIterations, nil
			})
		}
	}
}
