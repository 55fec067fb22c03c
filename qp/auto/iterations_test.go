package auto_test

import (
	"errors"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/auto"
)

// Runs end in an error when Convex meets negative curvature, and when a poor warm
// start uses up its factorisations.
func TestReportedIterationsAreTheLoggedOnes(t *testing.T) {
	var refused, handedOver int
	for seed := range uint64(12) {
		for _, c := range []*qptest.Case{
			qptest.New(qptest.Planted, qptest.Indefinite, 12, 9, seed),
			qptest.New(qptest.Planted, qptest.Indefinite, 70, 40, seed),
			qptest.New(qptest.Degenerate, qptest.Semidefinite, 150, 100, seed),
		} {
			core, logs := observer.New(zap.DebugLevel)
			settings := &qp.Settings{Convex: true, Logger: zap.New(core)}
			if seed%2 == 0 {
				settings.Start = &qp.Point{Working: qp.WorkingSet{X: make([]qp.Side, len(c.Problem.G))}}
			}
			var r qp.Result
			err := new(auto.Solver).Solve(t.Context(), &r, c.Problem, settings)
			if err != nil && !errors.Is(err, qp.ErrNonconvex) {
				t.Fatal(err)
			}
			// The interior-point method logs its start too.
			starts := logs.FilterMessage("interior iteration").FilterField(zap.Int("iteration", 0)).Len()
			logged := logs.FilterFieldKey("iteration").Len() - starts
			if r.Iterations != logged {
				t.Errorf("%s: %d iterations reported and %d logged (error %v)", c.Name, r.Iterations, logged, err)
			}
			if err != nil && logged > 0 {
				refused++
			} else if settings.Start != nil && starts > 0 {
				handedOver++
			}
		}
	}
	if refused == 0 || handedOver == 0 {
		t.Errorf("%d runs were refused late and %d handed over, want some of each", refused, handedOver)
	}
}
