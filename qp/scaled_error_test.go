package qp_test

import (
	"context"
	"errors"
	"testing"

	"github.com/sqpkit/sqpkit/elastic"
	"github.com/sqpkit/sqpkit/qp"
)

// failsLate solves the problem, and then gives an error if it is told to.
type failsLate struct {
	inner elastic.Solver
	err   error
}

func (f *failsLate) Solve(ctx context.Context, dst *qp.Result, p *qp.Problem, s *qp.Settings) error {
	err := f.inner.Solve(ctx, dst, p, s)
	dst.Iterations = 7
	return errors.Join(err, f.err)
}

func TestScaledKeepsTheIterationsOfAFailedRun(t *testing.T) {
	p := &qp.Problem{G: []float64{1}, Diagonal: []float64{2}}
	method := new(failsLate)
	s := qp.Scaled{Solver: method}
	if err := s.Solve(t.Context(), new(qp.Result), p, nil); err != nil {
		t.Fatal(err)
	}
	method.err = qp.ErrNonconvex
	for _, solve := range []func(context.Context, *qp.Result, *qp.Problem, *qp.Settings) error{s.Resolve, s.Solve} {
		var r qp.Result
		if err := solve(t.Context(), &r, p, nil); !errors.Is(err, qp.ErrNonconvex) || r.Iterations != 7 {
			t.Errorf("%d iterations, and the error %v", r.Iterations, err)
		}
	}
}
