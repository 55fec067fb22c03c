package model

import (
	"fmt"
	"math"
	"strings"
	"testing"
)

func TestScalesReachTheSpec(t *testing.T) {
	var m Model
	x := m.Vars("x", 0, inf, ones(3))
	m.Minimize(Sum(x...))
	first := m.Equal("", x[0], 1)
	unscaled := must(m.Problem()).Spec()
	m.ScaleVars(1e5, x[:2]...)
	m.ScaleRows(1e-9, first)
	m.ScaleObjective(7)
	m.Equal("", m.Var("later", 0, 1, 0), 1)
	s := must(m.Problem()).Spec()
	m.ScaleVars(2, x[0]) // too late for s
	if got := fmt.Sprint(s.XScale, s.CScale, s.ObjectiveScale); got != "[100000 100000 0 0] [1e-09 0] 7" {
		t.Errorf("the scales are %s", got)
	}
	if unscaled.XScale != nil || unscaled.CScale != nil {
		t.Errorf("a model without scales has %v and %v", unscaled.XScale, unscaled.CScale)
	}
}

func TestBadScalesAreNamed(t *testing.T) {
	for want, mistake := range map[string]func(m *Model, x Expr){
		`variable "x" has the scale -1`:   func(m *Model, x Expr) { m.ScaleVars(-1, x) },
		`row "r" has the scale +Inf`:      func(m *Model, x Expr) { m.ScaleRows(inf, m.Equal("r", x, 1)) },
		"the objective has the scale NaN": func(m *Model, _ Expr) { m.ScaleObjective(math.NaN()) },
		"given row 0, but there are 0":    func(m *Model, _ Expr) { m.ScaleRows(1, 0) },
		"expression 1 given to ScaleVars": func(m *Model, x Expr) { m.ScaleVars(1, x, x.Mul(x)) },
		"not a variable of this model":    func(m *Model, _ Expr) { m.ScaleVars(1, new(Model).Var("y", 0, 1, 0)) },
	} {
		var m Model
		mistake(&m, m.Var("x", 0, 1, 0))
		if _, err := m.Problem(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
