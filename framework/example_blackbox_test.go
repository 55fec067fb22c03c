package framework_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/nlp"
)

// A simulation gives the cost and the constraints of a design in one run, and no derivatives.
// This one sizes a can of at least a litre, and reports in single precision. The solver notices.
func ExampleSolve_blackBox() {
	problem := &nlp.Funcs{
		Start:  []float64{4, 20}, // radius and height, in cm
		XLower: []float64{1, 1},
		CLower: []float64{1000},
		FC: func(c, x []float64) float64 {
			r, h := x[0], x[1]
			c[0] = float64(float32(math.Pi * r * r * h))
			return float64(float32(2 * math.Pi * r * (r + h)))
		},
	}
	settings := &framework.Settings{MaxEvaluations: 500, Workers: 4}
	result, err := framework.Solve(context.Background(), problem, settings)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: area %.2f at %.2f\n", result.Status, result.Objective, result.X)
	// Output: acceptable: area 553.58 at [5.42 10.84]
}
