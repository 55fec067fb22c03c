package main

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/command/jsondoc"
	"github.com/sqpkit/sqpkit/nlp"
)

// projections is the series min ½(x² + y²) − x − y with x + 2y ≥ b in a box.
func projections(b ...float64) string {
	steps := make([]string, len(b))
	for k := range b {
		steps[k] = fmt.Sprintf(`{"g": [-1, -1], "x_lower": [0, 0], "x_upper": [6, 6], "c_lower": [%v], "c_upper": [null]}`, b[k])
	}
	return `{"name": "ignored", "H": [[1, 0], [0, 1]], "A": [[1, 2]], "steps": [` + strings.Join(steps, ",\n") + `]}`
}

// A stale working set must not survive: the problem repeats, the old point stays
// feasible, the row leaves, a bound enters, and nothing is feasible for a step.
func TestSequenceWithEveryMethod(t *testing.T) {
	inFolder(t, map[string]string{"series.json": projections(13, 13, 8, 1, 17, 19, 13)})
	want := [][]float64{{3, 5, 9}, {3, 5, 9}, {2, 3, 1.5}, {1, 1, -1}, {5, 6, 19.5}, nil, {3, 5, 9}}
	for _, method := range []string{"auto", "elastic", "dual", "interior", "online"} {
		out, _ := sqp(t, 0, "sequence series.json --repeat 2 --json --qp "+method)
		steps := decode[jsondoc.SequenceResult](t, out).Steps
		if len(steps) != len(want) {
			t.Fatalf("%s: %d steps, want %d", method, len(steps), len(want))
		}
		for k, step := range steps {
			got := []float64{step.X[0], step.X[1], float64(step.Objective)}
			if want[k] == nil && step.Status != nlp.Infeasible ||
				want[k] != nil && (step.Status != nlp.Optimal || !floats.EqualApprox(got, want[k], 1e-7)) {
				t.Errorf("%s, step %d: %v with x and objective %v, want %v", method, k, step.Status, got, want[k])
			}
		}
	}
}

func TestSequenceFileForms(t *testing.T) {
	var packed bytes.Buffer
	zip := gzip.NewWriter(&packed)
	printf(zip, "\ufeff%s", strings.ReplaceAll(projections(13, 8), "\n", "\r\n"))
	if err := zip.Close(); err != nil {
		t.Fatal(err)
	}
	inFolder(t, map[string]string{
		"packed.json.gz": packed.String(),
		"free.json":      `{"H": [[2]], "A": [[]], "steps": [{"g": [4], "x_lower": [-1e20]}, {"g": [4], "x_lower": [-1], "c_lower": []}]}`,
	})
	out, _ := sqp(t, 0, "sequence packed.json.gz")
	mustContain(t, out, "optimal", "9.0000000000e+00", "1.5000000000e+00", "hot steps: mean")

	out, _ = sqp(t, 0, "sequence free.json --json")
	steps := decode[jsondoc.SequenceResult](t, out).Steps
	if math.Abs(steps[0].X[0]+2) > 1e-12 || steps[1].X[0] != -1 {
		t.Errorf("steps %+v, want x = -2 and then -1", steps)
	}
}

func TestSequenceRefusals(t *testing.T) {
	good := projections(13, 8)
	for message, text := range map[string]string{
		`field "H" is missing`:                   `{"steps": [{}]}`,
		`field "steps" is missing`:               `{"H": [[1]]}`,
		`field "H[1]" has 1 entries`:             strings.Replace(good, "[0, 1]]", "[1]]", 1),
		`field "H" is not symmetric`:             strings.Replace(good, "[0, 1]]", "[0.5, 1]]", 1),
		`field "A[0]" has no finite value`:       strings.Replace(good, "[1, 2]", "[1, null]", 1),
		`steps[0]: field "g" is missing`:         strings.Replace(good, `"g"`, `"q"`, 1),
		`steps[1]: field "c_lower" has 2`:        strings.Replace(good, "[8]", "[8, 8]", 1),
		`"x_upper" leave no room at index 1`:     strings.Replace(good, "[6, 6]", "[6, -1]", 1),
		`bad.json:2: not valid JSON`:             good[:len(good)-9],
		`steps[0]: qp: the Hessian is not posit`: strings.Replace(good, "[0, 1]]", "[0, -1]]", 1),
	} {
		inFolder(t, map[string]string{"bad.json": text})
		_, errs := sqp(t, 2, "sequence bad.json --qp dual")
		mustContain(t, errs, message)
	}
	_, errs := sqp(t, 2, "sequence bad.json --repeat 0")
	mustContain(t, errs, "--repeat")
}
