package fit_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/sqpkit/sqpkit/fit"
)

func decay(t float64, p []float64) float64 { return p[0] * math.Exp(-p[1]*t) }

func ExampleCurve() {
	t := []float64{0, 1, 2, 3, 4, 5}
	y := []float64{10.1, 6.0, 3.7, 2.3, 1.3, 0.8}
	r, err := fit.Curve(decay, t, y, []float64{1, 1})
	if err != nil {
		log.Fatal(err)
	}
	u, err := r.Uncertainty()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: %.3f ± %.3f\n", r.Status, r.X, u.StandardErrors)
	lower, upper := u.Interval(func(p []float64) float64 { return math.Ln2 / p[1] }, 0.95)
	fmt.Printf("the half-life is from %.2f to %.2f\n", lower, upper)
	// Output:
	// optimal: [10.072 0.504] ± [0.061 0.006]
	// the half-life is from 1.33 to 1.42
}

// One reading is wrong, and a robust loss all but ignores it.
func ExampleCurveProblem() {
	t := []float64{0, 1, 2, 3, 4, 5}
	y := []float64{10.1, 6.0, 9.9, 2.3, 1.3, 0.8}
	p, err := fit.CurveProblem(decay, t, y, []float64{1, 1})
	if err != nil {
		log.Fatal(err)
	}
	p.Loss, p.XLower = fit.Cauchy(0.2), []float64{0, 0}
	r, err := fit.Solve(context.Background(), p, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: %.2f, with the residuals %.1f\n", r.Status, r.X, r.Residuals)
	// Output: optimal: [10.08 0.51], with the residuals [-0.0 0.1 -6.2 -0.1 0.0 0.0]
}

// The three angles of a triangle were measured, the last with twice the error.
func ExampleSolve() {
	measured := []float64{60.2, 50.1, 70.3}
	r, err := fit.Solve(context.Background(), &fit.Problem{
		Start: measured, Count: 3, Weights: []float64{1, 1, 0.25},
		Residuals: func(dst, x []float64) {
			for i := range dst {
				dst[i] = x[i] - measured[i]
			}
		},
		Constraints: func(dst, x []float64) { dst[0] = x[0] + x[1] + x[2] },
		CLower:      []float64{180}, CUpper: []float64{180},
	}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: %.2f\n", r.Status, r.X)
	// Output: optimal: [60.10 50.00 69.90]
}

// The data determine the product of the first two parameters, but neither alone.
func ExampleResult_Uncertainty() {
	line := func(x float64, p []float64) float64 { return p[0]*p[1]*x + p[2] }
	r, err := fit.Curve(line, []float64{0, 1, 2, 3}, []float64{1.1, 2.9, 5.1, 6.9}, []float64{1, 1, 0})
	if err != nil {
		log.Fatal(err)
	}
	u, err := r.Uncertainty()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("unidentifiable: %v; errors: %.3f\n", u.Unidentifiable, u.StandardErrors)
	lower, upper := u.Interval(func(p []float64) float64 { return p[0] * p[1] }, 0.95)
	fmt.Printf("the slope is from %.2f to %.2f\n", lower, upper)
	// Output:
	// unidentifiable: [0 1]; errors: [+Inf +Inf 0.106]
	// the slope is from 1.72 to 2.20
}
