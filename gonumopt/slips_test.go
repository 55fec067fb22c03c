package gonumopt_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/gonumopt"
)

func TestSlips(t *testing.T) {
	row, curvature := mat.NewDense(1, 2, []float64{1, 1}), mat.NewSymDense(2, []float64{2, 0, 0, 2})
	p := optimize.Problem{
		Func: func(x []float64) float64 { return x[0]*x[0] + x[1]*x[1] },
		Hess: func(hess *mat.SymDense, _ []float64) { *hess = *curvature },
	}
	for want, fill := range map[string]func(*mat.Dense, []float64){
		"<nil>":                  func(jac *mat.Dense, _ []float64) { *jac = *row },
		"a 2×1 matrix, want 1×2": func(jac *mat.Dense, _ []float64) { jac.CloneFrom(row.T()) },
		"never fills its matrix": func(*mat.Dense, []float64) {},
	} {
		r, err := gonumopt.Minimize(t.Context(), p, []float64{5, 1}, &gonumopt.Constraints{
			CLower: []float64{2}, Func: func(c, x []float64) { c[0] += x[0] + x[1] },
			Jac: fill, Hess: func(*mat.SymDense, []float64, []float64) {},
		}, &framework.Settings{MaxIterations: 100})
		if !strings.Contains(fmt.Sprint(err), want) || err == nil && math.Abs(r.Objective-2) > 1e-6 {
			t.Errorf("want %q, got %v with\n%v", want, err, r)
		}
	}
	if row.At(0, 0) != 1 || curvature.At(0, 0) != 2 {
		t.Error("a matrix of the user's has been overwritten")
	}
}
