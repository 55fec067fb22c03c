package sensitivity_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/model"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/sensitivity"
)

// How does the nearest point of a disc move with the target, and with the disc?
func Example() {
	ctx := context.Background()
	var m model.Model
	x := m.Vars("x", math.Inf(-1), math.Inf(1), []float64{0, 0})
	target := m.Params("target", []float64{3, 4})
	m.Minimize(model.SumSquares(x[0].Sub(target[0]), x[1].Sub(target[1])))
	disc := m.AtMost("disc", model.SumSquares(x...), 1)
	problem, err := m.Compile()
	if err != nil {
		log.Fatal(err)
	}
	result, err := framework.Solve(ctx, problem, nil)
	if err != nil {
		log.Fatal(err)
	}
	analysis, err := sensitivity.New(ctx, problem, result, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(analysis.Degeneracy())

	// The whole solution, with respect to one parameter.
	d, _ := analysis.Forward(ctx, sensitivity.Data{Params: []float64{1, 0}})
	fmt.Printf("x moves by %.3f and the optimal value by %.3f\n", d.X, d.Objective)

	// One variable, with respect to all the data.
	g, _ := analysis.Adjoint(ctx, sensitivity.Solution{X: []float64{0, 1}})
	fmt.Printf("x[1] moves by %.3f with the target and %.3f with the disc's bound\n", g.Params, g.CUpper[disc])
	// Output:
	// regular
	// x moves by [0.128 -0.096] and the optimal value by 4.800
	// x[1] moves by [-0.096 0.072] with the target and 0.400 with the disc's bound
}

// tilted is the problem of minimising exp(x) − θ·x.
type tilted struct{ *nlp.Funcs }

func (tilted) ParamDerivatives(x, _ []float64) (nlp.ParamDerivatives, error) {
	gradient, err := nlp.NewSparse(1, 1, []nlp.Entry{{Value: -1}})
	return nlp.ParamDerivatives{Objective: []float64{-x[0]}, Gradient: gradient}, err
}

// A problem of your own gives its derivatives with respect to its parameters.
func Example_ownProblem() {
	const theta = 2
	ctx := context.Background()
	problem := tilted{&nlp.Funcs{Start: []float64{0}, F: func(x []float64) float64 { return math.Exp(x[0]) - theta*x[0] }}}
	result, err := framework.Solve(ctx, problem, nil)
	if err != nil {
		log.Fatal(err)
	}
	analysis, err := sensitivity.New(ctx, problem, result, nil)
	if err != nil {
		log.Fatal(err)
	}
	d, _ := analysis.Forward(ctx, sensitivity.Data{Params: []float64{1}})
	fmt.Printf("dx/dθ = %.4f\n", d.X[0])
	// Output: dx/dθ = 0.5000
}
