package qp_test

import (
	"context"
	"errors"
	"fmt"

	"github.com/sqpkit/sqpkit/qp"
)

// projection is a QP method for problems with bounds alone and a diagonal,
// positive definite Hessian, whose solution has a closed form.
type projection struct{ verifier qp.Verifier }

func (s *projection) Solve(_ context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
	filled, err := settings.Filled()
	if err != nil {
		return err
	}
	limits, err := s.verifier.Reset(p)
	if err != nil {
		return err
	}
	n, m := p.Dims()
	if m > 0 || p.H != nil || p.Diagonal == nil {
		return errors.ErrUnsupported
	}
	if err := filled.Start.Check(n, m); err != nil {
		return err
	}

	*dst = qp.Result{Exact: true}
	for j, d := range p.Diagonal {
		if d == 0 {
			return qp.ErrNonconvex
		}
		x, side := -p.G[j]/d, qp.Free
		if x <= limits.XLower[j] {
			x, side = limits.XLower[j], qp.Lower
		} else if x >= limits.XUpper[j] {
			x, side = limits.XUpper[j], qp.Upper
		}
		dst.X, dst.Z, dst.Working.X = append(dst.X, x), append(dst.Z, d*x+p.G[j]), append(dst.Working.X, side)
	}
	dst.Status = s.verifier.Grade(dst, settings)
	return nil
}

// A method of your own checks its arguments and its answer as the built-in ones
// do: with Settings.Filled, Point.Check and a Verifier.
func ExampleSolver() {
	p := &qp.Problem{Diagonal: []float64{1, 2}, G: []float64{-3, -2}, XUpper: []float64{2, 2}}
	var solver qp.Solver = new(projection)
	var r qp.Result
	if err := solver.Solve(context.Background(), &r, p, nil); err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(r.Status, r.X, r.Z, r.Objective)
	// Output: optimal [2 1] [-1 0] -5
}
