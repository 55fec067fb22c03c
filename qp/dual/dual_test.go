package dual_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/dual"
)

// The tests that this method shares with the online one are in internal/method/denseqp.

// Project (1, 1) onto x + 2y ≥ b within a box, for one b after another.
func Example() {
	p := &qp.Problem{
		H:      nlp.FromMatrix(mat.NewDiagDense(2, []float64{1, 1})),
		G:      []float64{-1, -1},
		A:      nlp.FromMatrix(mat.NewDense(1, 2, []float64{1, 2})),
		XUpper: []float64{6, 6},
		CLower: []float64{0},
	}
	var (
		solver dual.Solver
		r      qp.Result
	)
	for _, b := range []float64{13, 8, 17, 19} {
		p.CLower[0] = b
		if err := solver.Resolve(context.Background(), &r, p, nil); err != nil {
			log.Fatal(err)
		}
		if r.Status == nlp.Optimal {
			fmt.Printf("b = %g: x = %.3g, changes: %d\n", b, r.X, r.Iterations)
		} else {
			fmt.Printf("b = %g: %v\n", b, r.Status)
		}
	}
	// Output:
	// b = 13: x = [3 5], changes: 1
	// b = 8: x = [2 3], changes: 0
	// b = 17: x = [5 6], changes: 1
	// b = 19: infeasible
}

func TestTurnover(t *testing.T) {
	const n, active = 40, 4
	p := &qp.Problem{
		H: nlp.FromMatrix(mat.NewDiagDense(n, slices.Repeat([]float64{1}, n))), G: make([]float64, n),
		XUpper: slices.Repeat([]float64{1}, n),
	}
	var s dual.Solver
	var r qp.Result
	// The active bounds move on, rest, and then only one of them moves.
	for k, step := range []struct{ first, changes int }{
		{0, active}, {4, 2 * active}, {8, 2 * active}, {12, active}, {16, active}, {16, active}, {16, 0}, {17, 2}, {18, 2},
	} {
		clear(p.G)
		copy(p.G[step.first:], slices.Repeat([]float64{-2}, active))
		if err := s.Resolve(t.Context(), &r, p, nil); err != nil {
			t.Fatal(err)
		}
		if err := qptest.Verify(p, &r, 1e-12); err != nil || r.Iterations != step.changes || math.Abs(r.Objective+1.5*active) > 1e-12 {
			t.Errorf("step %d: objective %v after %d changes (%v), want %d changes", k, r.Objective, r.Iterations, err, step.changes)
		}
	}
}
