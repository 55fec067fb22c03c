package framework_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/nlp"
)

// nearestInDisc finds the point of the unit disc that is nearest to (3, 4), at a squared distance of 16.
func nearestInDisc() *nlp.Funcs {
	return &nlp.Funcs{
		Start: []float64{0.2, -0.1}, CUpper: []float64{1},
		F:    func(x []float64) float64 { return (x[0]-3)*(x[0]-3) + (x[1]-4)*(x[1]-4) },
		Grad: func(g, x []float64) { g[0], g[1] = 2*(x[0]-3), 2*(x[1]-4) },
		C:    func(c, x []float64) { c[0] = x[0]*x[0] + x[1]*x[1] },
		Jac:  func(x []float64) nlp.Matrix { return rowOfTwo(2*x[0], 2*x[1]) },
	}
}

func rowOfTwo(a, b float64) *nlp.Sparse {
	return &nlp.Sparse{Rows: 1, Cols: 2, Ptr: []int{0, 2}, Ind: []int{0, 1}, Val: []float64{a, b}}
}

func wantText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}

func TestTextOfAResult(t *testing.T) {
	p := nearestInDisc()
	var table strings.Builder
	r, err := framework.Solve(t.Context(), p, &framework.Settings{MaxIterations: 1, Callback: framework.Table(&table)})
	if err != nil {
		t.Fatal(err)
	}
	wantText(t, fmt.Sprint(r), "status      iteration_limit\n", "1 iteration (", "Raise Settings.MaxIterations", "to Settings.Start.")
	wantText(t, r.Summary(p), "status      iteration_limit\n", "\nvariable ", "\nx1 ", "Raise Settings.MaxIterations")
	wantText(t, table.String(), " iter       objective", "\n    0  2.46500000e+01", "start\n    1 ")
	if other := (&nlp.Funcs{Start: []float64{0}}); r.Summary(other) != r.String() {
		t.Errorf("another problem's variables are listed:\n%s", r.Summary(other))
	}
}

func TestTextOfADerivativeReport(t *testing.T) {
	p := nearestInDisc()
	p.Jac = func(x []float64) nlp.Matrix { return rowOfTwo(2*x[0], x[1]) }
	report, err := nlp.CheckDerivatives(p, nil)
	if err != nil {
		t.Fatal(err)
	}
	wantText(t, fmt.Sprint(report), "checked     gradient, Jacobian", "variables   2 of 2\nmismatches  1\n  Jacobian[c0, x1] is ")
}

func TestTextOfLinearFuncsInConflict(t *testing.T) {
	p := nearestInDisc()
	p.XLower, p.Linear, p.Jac = []float64{1, 1}, []bool{true}, nil
	p.C = func(c, x []float64) { c[0] = x[0] + x[1] }
	r, err := framework.Solve(t.Context(), p, nil)
	if err != nil {
		t.Fatal(err)
	}
	wantText(t, r.Summary(p), "status      infeasible", "Rows in conflict", "No point within the bounds satisfies")
}
