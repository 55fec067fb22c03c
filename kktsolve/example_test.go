package kktsolve_test

import (
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
)

// Minimise ½‖p‖² subject to p₀ + p₁ + p₂ = 3, and then again with p₂ fixed.
func ExampleNullSpace() {
	k := &kktsolve.System{
		A:     nlp.FromMatrix(mat.NewDense(1, 3, []float64{1, 1, 1})),
		Sigma: []float64{1, 1, 1}, D: []float64{0},
		Free: []bool{true, true, true}, Working: []bool{true},
	}
	var s kktsolve.NullSpace
	x, rhs := make([]float64, 4), []float64{0, 0, 0, 3}
	for _, prepare := range []func(*kktsolve.System) error{s.Factor, s.Update} {
		if err := prepare(k); err != nil {
			log.Fatal(err)
		}
		if err := s.SolveTo(x, rhs); err != nil {
			log.Fatal(err)
		}
		fmt.Printf("p = %.1f, multiplier %.1f\n", x[:3], -x[3])
		k.Free[2] = false
	}
	// Output:
	// p = [1.0 1.0 1.0], multiplier 1.0
	// p = [1.5 1.5 0.0], multiplier 1.5
}
