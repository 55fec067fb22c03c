package problems_test

import (
	"context"
	"fmt"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/problems"
)

func TestAllAreSolved(t *testing.T) {
	forEach(t, func(t *testing.T, d problems.Definition, p nlp.Problem) {
		if d.Answer == nil {
			t.Skip("no answer is known")
		}
		r, err := framework.Solve(t.Context(), p, nil)
		if err != nil {
			t.Fatal(err)
		}
		if r.Status != nlp.Optimal || !near(r.Objective, d.Answer.Objective) || d.Answer.X != nil && !floats.EqualApprox(r.X, d.Answer.X, 1e-4) {
			t.Errorf("%v with objective %v, want %v", r.Status, r.Objective, d.Answer)
		}
	})
}

func ExampleNew() {
	p, err := problems.New("rosenbrock", nlp.Param{Name: "N", Value: 2})
	if err != nil {
		panic(err)
	}
	result, err := framework.Solve(context.Background(), p, nil)
	if err != nil {
		panic(err)
	}
	fmt.Printf("%v at %.3f\n", result.Status, result.X)
	// Output: optimal at [1.000 1.000 1.000 1.000]
}
