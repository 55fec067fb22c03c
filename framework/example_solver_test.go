package framework_test

import (
	"context"
	"fmt"
	"log"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/nlp"
)

// One solver follows the nearest point of a growing disc. Each solve reuses the set-up of the
// last, and starts from its answer.
func ExampleSolver() {
	problem := &nlp.Funcs{
		Start:  []float64{0, 0},
		F:      func(x []float64) float64 { return (x[0]-3)*(x[0]-3) + (x[1]-4)*(x[1]-4) },
		C:      func(c, x []float64) { c[0] = x[0]*x[0] + x[1]*x[1] },
		CUpper: []float64{0},
	}
	var solver framework.Solver
	var settings framework.Settings
	for _, radius := range []float64{1, 2, 3} {
		problem.CUpper[0] = radius * radius
		result, err := solver.Solve(context.Background(), problem, &settings)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%v %.3f\n", result.Status, result.X)
		settings.Start = &result.Point
	}
	// Output:
	// optimal [0.600 0.800]
	// optimal [1.200 1.600]
	// optimal [1.800 2.400]
}
