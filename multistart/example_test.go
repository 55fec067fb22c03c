package multistart_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/sqpkit/sqpkit/multistart"
	"github.com/sqpkit/sqpkit/nlp"
)

func Example() {
	// A tilted washboard has a minimum in each trough.
	newProblem := func() (nlp.Problem, error) {
		return &nlp.Funcs{
			Start: []float64{9}, XLower: []float64{0}, XUpper: []float64{18},
			F: func(x []float64) float64 { return math.Cos(x[0]) + 0.1*x[0] },
		}, nil
	}
	result, err := multistart.Solve(context.Background(), newProblem, nil)
	if err != nil {
		log.Fatal(err)
	}
	for _, s := range result.Solutions[:3] {
		fmt.Printf("%.3f at %.3f\n", s.Objective, s.X)
	}
	// Output:
	// -0.691 at [3.041]
	// -0.063 at [9.325]
	// 0.566 at [15.608]
}
