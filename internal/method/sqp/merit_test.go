package sqp

import (
	"testing"

	"github.com/sqpkit/sqpkit/filter"
)

func TestMeritJudgesRestorationByTheViolationAlone(t *testing.T) {
	trial := filter.Trial{From: filter.Pair{Violation: 1}, To: filter.Pair{Violation: 0.5, Objective: 1e3}, Length: 1}
	if !new(Merit).Accept(trial) {
		t.Error("a restoration step that halves the violation is rejected")
	}
	if trial.Slope = -1; new(Merit).Accept(trial) {
		t.Error("a step that was to lower the objective may raise it")
	}
}
