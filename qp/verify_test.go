package qp_test

import (
	"math"
	"testing"

	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/qp"
)

func verifier(t *testing.T, p *qp.Problem) *qp.Verifier {
	t.Helper()
	v := new(qp.Verifier)
	if _, err := v.Reset(p); err != nil {
		t.Fatal(err)
	}
	return v
}

func TestMeasuresPlantedSolutions(t *testing.T) {
	for c := range qptest.Suite(10, qptest.Planted, qptest.SoftL1, qptest.SoftL2) {
		r := qp.Result{Point: c.Solution}
		if verifier(t, c.Problem).Measure(&r); r.Residuals.Max() > 1e-12 || math.Abs(r.Objective-c.Objective) > 1e-10 {
			t.Errorf("%s: objective %v, want %v; %+v", c.Name, r.Objective, c.Objective, r.Residuals)
		}
	}
}

// min x²/2 with the soft row x ≥ 3 at a penalty of 2: x = y at a stationary point.
func TestSoftRowsMultiplierIsThePenaltysSlope(t *testing.T) {
	for _, norm := range []qp.Norm{qp.L1, qp.L2} {
		v := verifier(t, &qp.Problem{
			G: []float64{0}, Diagonal: []float64{1}, A: qptest.Matrix([]float64{1}), CLower: []float64{3}, Penalty: []float64{2}, Norm: norm,
		})
		for _, x := range []float64{1, 2, 3} {
			r := qp.Result{Point: qp.Point{X: []float64{x}, Y: []float64{x}, Z: []float64{0}}}
			if v.Measure(&r); (r.Residuals.Max() == 0) != (x == 2) {
				t.Errorf("norm %d, x = %v: %+v", norm, x, r.Residuals)
			}
		}
	}
}

func TestInfeasible(t *testing.T) {
	// x + y ≥ 2 and x + slope·y ≤ upper.
	rows := func(slope, upper float64) *qp.Problem {
		return &qp.Problem{
			G: []float64{0, 0}, A: qptest.Matrix([]float64{1, 1}, []float64{1, slope}), CLower: []float64{2, -inf}, CUpper: []float64{inf, upper},
		}
	}
	soft, boxed := rows(1, 1), rows(0, 1)
	soft.Penalty, boxed.XUpper = []float64{1, inf}, []float64{inf, 0.5}
	for name, c := range map[string]struct {
		p    *qp.Problem
		y    []float64
		want bool
	}{
		"parallel":             {rows(1, 1), []float64{1, -1}, true},
		"parallel to rounding": {rows(1+1e-15, 1), []float64{1, -1}, true},
		"with a bound":         {boxed, []float64{1, -1}, true},
		"meeting far away":     {rows(1+1e-7, 1), []float64{1, -1}, false},
		"within tolerance":     {rows(1, 2-1e-8), []float64{1, -1}, false},
		"wrong signs":          {rows(1, 1), []float64{-1, 1}, false},
		"soft":                 {soft, []float64{1, -1}, false},
		"zero":                 {rows(1, 1), []float64{0, 0}, false},
		"short":                {rows(1, 1), []float64{1}, false},
	} {
		for _, p := range []*qp.Problem{c.p, qptest.ProductsOnly(c.p)} {
			if got := verifier(t, p).Infeasible(c.y, 1e-6); got != c.want {
				t.Errorf("%s, %T: %v", name, p.A, got)
			}
		}
	}
}

func TestUnbounded(t *testing.T) {
	// min (x − y)² + bend·y²/2 − x − 2y with x − y ≤ 3 and x, y ≥ 0.
	valley := func(bend float64, edit func(*qp.Problem)) *qp.Problem {
		p := &qp.Problem{
			H: qptest.Matrix([]float64{2, -2}, []float64{-2, 2 + bend}), G: []float64{-1, -2},
			A: qptest.Matrix([]float64{1, -1}), CUpper: []float64{3}, XLower: []float64{0, 0},
		}
		if edit != nil {
			edit(p)
		}
		return p
	}
	charged := func(rho float64, norm qp.Norm) func(*qp.Problem) {
		return func(p *qp.Problem) { p.A, p.Penalty, p.Norm = qptest.Matrix([]float64{1, 0}), []float64{rho}, norm }
	}
	for name, c := range map[string]struct {
		p    *qp.Problem
		want bool
	}{
		"flat":              {valley(0, nil), true},
		"slightly curved":   {valley(1e-9, nil), false},
		"uphill":            {valley(0, func(p *qp.Problem) { p.G[0] = 3 }), false},
		"uphill, then down": {valley(-1, func(p *qp.Problem) { p.G[0] = 3 }), true},
		"bounded":           {valley(0, func(p *qp.Problem) { p.XUpper = []float64{inf, 1e9} }), false},
		"hard row":          {valley(0, charged(inf, qp.L1)), false},
		"cheap row":         {valley(0, charged(2, qp.L1)), true},
		"dear row":          {valley(0, charged(4, qp.L1)), false},
		"quadratic row":     {valley(0, charged(1e-3, qp.L2)), false},
	} {
		for _, p := range []*qp.Problem{c.p, qptest.ProductsOnly(c.p)} {
			if got := verifier(t, p).Unbounded([]float64{0, 0}, []float64{1, 1}); got != c.want {
				t.Errorf("%s, %T: %v", name, p.A, got)
			}
		}
	}
}
