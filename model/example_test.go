package model_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/model"
)

// Problem 71 of Hock and Schittkowski.
func Example() {
	var m model.Model
	x := m.Vars("x", 1, 5, []float64{1, 5, 5, 1})
	m.Minimize(x[0].Mul(x[3]).Mul(model.Sum(x[:3]...)).Add(x[2]))
	product := m.AtLeast("product", model.Product(x...), 25)
	m.Equal("sphere", model.SumSquares(x...), 40)
	problem, err := m.Problem()
	if err != nil {
		log.Fatal(err)
	}
	result, err := framework.Solve(context.Background(), problem, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: f = %.4f at %.3f\n", result.Status, result.Objective, result.X)
	fmt.Printf("the product's multiplier is %.3f\n", result.Y[product])
	// Output:
	// optimal: f = 17.0140 at [1.000 4.743 3.821 1.379]
	// the product's multiplier is 0.552
}

// Change a price and a capacity, and solve again from the last solution.
func ExampleInstance() {
	var m model.Model
	x := m.Vars("x", 0, 10, []float64{0, 0})
	price := m.Param("price", 4)
	revenue := price.Mul(x[0]).Add(x[1].Scale(6))
	m.Maximize(revenue.Sub(model.QuadForm(mat.NewSymDense(2, []float64{1, 0.5, 0.5, 1}), x)))
	capacity := m.AtMost("capacity", model.Sum(x...), 3)
	problem, err := m.Compile()
	if err != nil {
		log.Fatal(err)
	}
	var settings framework.Settings
	for _, day := range []struct{ price, capacity float64 }{{4, 3}, {7, 2}} {
		if err := errors.Join(problem.SetParam(price, day.price), problem.SetRowBounds(capacity, 0, day.capacity)); err != nil {
			log.Fatal(err)
		}
		result, err := framework.Solve(context.Background(), problem, &settings)
		if err != nil {
			log.Fatal(err)
		}
		settings.Start = &result.Point
		values, _ := problem.Values(result.X, revenue)
		fmt.Printf("make %.2f for a revenue of %.2f\n", result.X, values[0])
	}
	// Output:
	// make [0.50 2.50] for a revenue of 17.00
	// make [1.50 0.50] for a revenue of 13.50
}
