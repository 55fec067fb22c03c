package ocp_test

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/ocp"
)

func TestSlips(t *testing.T) {
	slopes, curvature := mat.NewDense(2, 3, []float64{0.9, 0.2, 0, 0, 1, 0.5}), mat.NewSymDense(3, []float64{2, 0, 0, 0, 2, 0, 0, 0, 2})
	solve := func(slip func(*ocp.Model)) (*framework.Result, error) {
		m := ocp.Model{
			States: 2, Controls: 1, Stages: 6, Discrete: true, Initial: ocp.Fixed(2, -1), LinearQuadratic: true,
			Dynamics: ocp.Func{
				Value:    func(dst []float64, _ int, x, u []float64) { dst[0], dst[1] = 0.9*x[0]+0.2*x[1], x[1]+0.5*u[0] },
				Jacobian: func(dst *mat.Dense, _ int, _, _ []float64) { dst.Copy(slopes) },
			},
			StageCost: ocp.Cost{
				Value:    func(_ int, x, u []float64) float64 { return x[0]*x[0] + x[1]*x[1] + u[0]*u[0] },
				Gradient: func(dst []float64, _ int, x, u []float64) { dst[0], dst[1], dst[2] = 2*x[0], 2*x[1], 2*u[0] },
				Hessian:  func(dst *mat.SymDense, _ int, _, _ []float64) { dst.CopySym(curvature) },
			},
		}
		slip(&m)
		p, err := ocp.New(m)
		if err != nil {
			t.Fatal(err)
		}
		return framework.Solve(t.Context(), p, nil)
	}
	jacobian := func(fill func(*mat.Dense)) func(*ocp.Model) {
		return func(m *ocp.Model) { m.Dynamics.Jacobian = func(dst *mat.Dense, _ int, _, _ []float64) { fill(dst) } }
	}
	hessian := func(fill func(*mat.SymDense)) func(*ocp.Model) {
		return func(m *ocp.Model) { m.StageCost.Hessian = func(dst *mat.SymDense, _ int, _, _ []float64) { fill(dst) } }
	}
	right, err := solve(func(*ocp.Model) {})
	if err != nil {
		t.Fatal(err)
	}
	for name, slip := range map[string]func(*ocp.Model){
		"CloneFrom":        jacobian(func(dst *mat.Dense) { dst.CloneFrom(slopes) }),
		"assigned":         jacobian(func(dst *mat.Dense) { *dst = *slopes }),
		"Reset":            jacobian(func(dst *mat.Dense) { dst.Reset(); dst.Scale(1, slopes) }),
		"added":            jacobian(func(dst *mat.Dense) { dst.Add(dst, slopes) }),
		"assigned Hessian": hessian(func(dst *mat.SymDense) { *dst = *curvature }),
		"changed x": func(m *ocp.Model) {
			m.Dynamics.Value = func(dst []float64, _ int, x, u []float64) {
				x[0] = 0.9*x[0] + 0.2*x[1]
				x[1] += 0.5 * u[0]
				copy(dst, x)
			}
		},
		"constant cost": func(m *ocp.Model) {
			m.FinalCost = ocp.Cost{Value: func(int, []float64, []float64) float64 { return 0 }, Gradient: func([]float64, int, []float64, []float64) {}}
		},
	} {
		if r, err := solve(slip); err != nil || r.Status != nlp.Optimal || math.Abs(r.Objective-right.Objective) > 1e-9 {
			t.Errorf("%s: %v\n%v\nwant %v", name, err, r, right.Objective)
		}
	}
	if slopes.At(0, 0) != 0.9 || curvature.At(0, 0) != 2 {
		t.Error("a matrix of the user's has been overwritten")
	}
	for want, slip := range map[string]func(*ocp.Model){
		"a 3×2 matrix, want 2×3":     jacobian(func(dst *mat.Dense) { dst.CloneFrom(slopes.T()) }),
		"a 2×2 matrix, want 3×3":     hessian(func(dst *mat.SymDense) { *dst = *mat.NewSymDense(2, nil) }),
		"a Jacobian or Gradient":     jacobian(func(*mat.Dense) {}),
		"Gradient never fills dst":   func(m *ocp.Model) { m.StageCost.Gradient = func([]float64, int, []float64, []float64) {} },
		"Dynamics.Value never fills": func(m *ocp.Model) { m.Dynamics.Value = func([]float64, int, []float64, []float64) {} },
	} {
		if _, err := solve(slip); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}
