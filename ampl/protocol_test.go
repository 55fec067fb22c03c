package ampl

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

func solutionText(t *testing.T, p *Problem, s Solution) string {
	t.Helper()
	var text strings.Builder
	if err := p.WriteSolution(&text, s); err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(text.String(), "\n", ";")
}

func TestSolutionHasAtLeastThreeOptions(t *testing.T) {
	for first, want := range map[string]string{
		"g": "3;0;0;0;0;0;2;0", "g0": "3;0;0;0;0;0;2;0", "g1 7": "3;7;0;0;0;0;2;0", "g2 1 3 0.5": "5;1;3;0;0;0;2;0;0.5",
	} {
		p := mustParse(t, strings.Replace(formula("v0"), "g3 1 1 0", first, 1))
		equal(t, first, solutionText(t, p, Solution{Status: nlp.Acceptable, Number: 1}), "acceptable;;Options;"+want+";objno 0 1;")
	}
}

func TestOpenObjective(t *testing.T) {
	path := filepath.Join(t.TempDir(), "m.nl")
	text := strings.Replace(formula("v0"), "2 0 1 0 0", "2 0 2 0 0", 1) + lines("O1 1;v1;S6 1 scaling_factor;1 0.25")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	for number, want := range []struct {
		value, scale float64
		objno        string
	}{{0, 0, "objno -1 0"}, {3, 0, "objno 0 0"}, {5, 4, "objno 1 0"}} {
		p, err := OpenObjective(path, number)
		if err != nil {
			t.Fatal(err)
		}
		f, _ := p.Objective([]float64{3, 5})
		spec, sol := p.Spec(), solutionText(t, p, Solution{Status: nlp.Optimal})
		if f != want.value || spec.ObjectiveScale != want.scale || spec.Maximize != (number == 2) || len(p.Warnings) > 0 || !strings.Contains(sol, want.objno) {
			t.Errorf("objective %d is %v, in %+v, with %q and %s", number, f, spec, p.Warnings, sol)
		}
	}
	_, err := OpenObjective(path, 3)
	wantError(t, err, "no objective 3: the model has 2")
	_, err = OpenObjective(path, -1)
	wantError(t, err, "no objective -1")
}

func TestReverseMovesMultipliersToTheOtherBound(t *testing.T) {
	p := mustParse(t, strings.Replace(formula("v0"), "b\n3\n", "b\n0 0 1\n", 1))
	p.Reverse()
	sol := solutionText(t, p, Solution{Point: qp.Point{Z: []float64{1, 0}}})
	if !p.Spec().Maximize || !strings.HasSuffix(sol, "ipopt_zU_out;0 1;") {
		t.Errorf("got %s", sol)
	}
}

func TestFixedIntegersAndCrossedLimits(t *testing.T) {
	bounded := func(bounds string) string {
		return strings.NewReplacer("0 0 0 1\n0 0 0 0 0", "0 0 0 1\n0 1 0 0 0", "b\n3\n3\n", "b\n"+lines(bounds)).Replace(formula("v0"))
	}
	equal(t, "the upper bound", mustParse(t, bounded("3;0 2 2")).Spec().XUpper[1], 2)
	for _, c := range []struct {
		bounds, want string
		crossed      bool
	}{
		{"4 2;0 2 3", "m.nl:7: variable 1 is integer or binary", false},
		{"3;4 2.5", "m.nl:7: variable 1 is integer, but is fixed at 2.5", true},
		{"0 2 1;4 2", "m.nl:14: variable 0 has the limits 2 and 1", true},
		{"0 2 1;4 2;?", "want a segment", false},
	} {
		_, err := Parse("m.nl", []byte(bounded(c.bounds)))
		wantError(t, err, c.want)
		var crossed *CrossedError
		if equal(t, c.bounds, errors.As(err, &crossed), c.crossed); crossed == nil {
			continue
		}
		var sol strings.Builder
		if err := crossed.WriteSolution(&sol); err != nil || !strings.Contains(sol.String(), c.want) || !strings.HasSuffix(sol.String(), "objno 0 200\n") {
			t.Errorf("got %v and %s", err, &sol)
		}
	}
}
