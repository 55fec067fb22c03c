package problems_test

import (
	"math"
	"strings"
	"testing"

	"github.com/sqpkit/sqpkit/internal/command/jsondoc"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/problems"
)

// forEach runs a test on every problem at its default size.
func forEach(t *testing.T, test func(*testing.T, problems.Definition, nlp.Problem)) {
	for _, d := range problems.All() {
		t.Run(d.Name, func(t *testing.T) {
			p, err := problems.New(d.Name)
			if err != nil {
				t.Fatal(err)
			}
			test(t, d, p)
		})
	}
}

func TestAllDerivatives(t *testing.T) {
	forEach(t, func(t *testing.T, _ problems.Definition, p nlp.Problem) {
		report, err := nlp.CheckDerivatives(p, &nlp.CheckSettings{MaxVariables: 20})
		if err != nil || report.Failures > 0 || len(report.Checked) == 0 {
			t.Errorf("report %+v, error %v", report, err)
		}
	})
}

func TestAnswersAreFeasibleWithTheirObjective(t *testing.T) {
	forEach(t, func(t *testing.T, d problems.Definition, p nlp.Problem) {
		if d.Answer == nil || d.Answer.X == nil {
			t.Skip("no point is listed")
		}
		spec := p.Spec()
		n, m := spec.Dims()
		e, err := jsondoc.Evaluate(p, d.Answer.X, make([]float64, m))
		if err != nil {
			t.Fatal(err)
		}
		violation := e.Residuals(make([]float64, m), make([]float64, n)).Primal
		if !(violation <= 1e-6 && near(float64(e.Objective), d.Answer.Objective)) {
			t.Errorf("objective %v, want %v; violation %v", e.Objective, d.Answer.Objective, violation)
		}
	})
}

func near(got, want float64) bool { return math.Abs(got-want) <= 1e-6*max(1, math.Abs(want)) }

func TestParameters(t *testing.T) {
	p, err := problems.New("Rosenbrock", nlp.Param{Name: "n", Value: 3})
	if err != nil || len(p.Spec().Start) != 6 {
		t.Fatalf("three pairs gave %v, %v", p, err)
	}
	if report, err := nlp.CheckDerivatives(p, nil); err != nil || report.Failures > 0 {
		t.Errorf("report %+v, error %v", report, err)
	}
	for want, param := range map[string]nlp.Param{
		`no parameter "M"`:    {Name: "M", Value: 1},
		"want a value from 1": {Name: "N", Value: 0},
		"whole number":        {Name: "N", Value: 1.5},
		"is NaN":              {Name: "N", Value: math.NaN()},
	} {
		if _, err := problems.New("rosenbrock", param); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := problems.New("absent"); err == nil {
		t.Error("an unknown name passed")
	}
}
