package qptest

import (
	"testing"

	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

func TestPlantedSolutionsPassAndOthersFail(t *testing.T) {
	for c := range Suite(20) {
		r := qp.Result{Point: c.Solution, Status: c.Status, Objective: c.Objective, Exact: true}
		switch c.Status {
		case nlp.Unbounded:
			continue
		case nlp.Infeasible:
			r.Certificate = make([]float64, len(c.Problem.CLower))
			copy(r.Certificate, []float64{-1, -1, 1})
		}
		if err := c.Check(&r, 1e-9); err != nil {
			t.Error(err)
		}
		if c.Status == nlp.Infeasible {
			r.Certificate[2] = -1
		} else {
			r.Z[0] += 1 + normInf(r.Z)
		}
		if c.Check(&r, 1e-9) == nil {
			t.Errorf("%s: a wrong answer passes", c.Name)
		}
	}
}
