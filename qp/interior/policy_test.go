package interior

import (
	"testing"

	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/qp"
)

// interrupted returns a solver that has taken one step on a problem of some size.
func interrupted(t *testing.T) *Solver {
	t.Helper()
	s, p := new(Solver), qptest.New(qptest.Planted, qptest.Linear, 200, 120, 1).Problem
	if err := s.Solve(t.Context(), new(qp.Result), p, &qp.Settings{MaxIterations: 1}); err != nil {
		t.Fatal(err)
	}
	return s
}

func TestPolishWaitsWhileSidesSettle(t *testing.T) {
	s := interrupted(t)
	s.progress.optimal, s.step.primal, s.step.dual = true, 1, 1
	clear(s.step.dz)
	for i, test := range []struct {
		undecided int
		want      bool
	}{{80, false}, {40, false}, {40, true}, {20, false}, {2, true}} {
		for k, slack := range s.t {
			s.step.dt[k] = -9 * slack
		}
		clear(s.step.dt[:test.undecided])
		if got := s.worthPolishing(); got != test.want {
			t.Errorf("iterate %d, with %d sides in doubt: %v", i, test.undecided, got)
		}
	}
}

func TestManyMistakesEndAnAttempt(t *testing.T) {
	s := interrupted(t)
	if s.polish() || s.progress.polishes != 1 {
		t.Errorf("%d working sets", s.progress.polishes)
	}
}

func TestFeasibleIterateIsNotRestarted(t *testing.T) {
	s := interrupted(t)
	s.progress.crawled, s.step.primal, s.step.dual = crawlSteps, 0.1, 1
	infeasible := s.crawls()
	if s.primalDoubt = 0; !infeasible || s.crawls() {
		t.Errorf("crawls when infeasible: %v, when feasible: %v", infeasible, s.crawls())
	}
}
