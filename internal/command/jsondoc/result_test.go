package jsondoc

import (
	"bytes"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/sqpkit/sqpkit/internal/format/textfile"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

func twoByOne() *nlp.Spec {
	return &nlp.Spec{Start: []float64{0, 0}, CLower: []float64{0}, XNames: []string{"a", "b"}}
}

func pointOf(text string) (*qp.Point, error) {
	return decodePoint(&textfile.File{Name: "f", Data: []byte(text)}, twoByOne())
}

func TestResultIsAPoint(t *testing.T) {
	want := qp.Point{
		X: []float64{0.1, 5e-324}, Y: []float64{-1e300}, Z: []float64{0, 1.0 / 3},
		Working: qp.WorkingSet{X: []qp.Side{qp.Free, qp.Upper}, C: []qp.Side{qp.Lower}},
	}
	var b bytes.Buffer
	if err := Write(&b, NewResult(twoByOne(), nlp.Optimal, want)); err != nil {
		t.Fatal(err)
	}
	for _, text := range []string{b.String(), "\xef\xbb\xbf" + strings.ReplaceAll(b.String(), ",", " ,\r\n\t"), strings.NewReplacer(`:1,`, `:1.0,`, `[-1]`, `[-1.0]`).Replace(b.String())} {
		if got, err := pointOf(text); err != nil || !reflect.DeepEqual(*got, want) {
			t.Errorf("%s came back as %v, %v", text, got, err)
		}
	}
}

func TestNullsAndEmptyVectors(t *testing.T) {
	r := NewResult(&nlp.Spec{Start: []float64{0, 0}}, nlp.Stalled, qp.Point{X: []float64{math.NaN(), math.Inf(-1)}})
	r.Objective = Number(math.Inf(1))
	var b bytes.Buffer
	if err := Write(&b, r); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{`"status":"stalled","objective":null,"x":[null,null],"y":[],"z":[0,0]`, `"working_set":{"x":[0,0],"c":[]}`} {
		if !strings.Contains(b.String(), want) {
			t.Errorf("%s lacks %s", &b, want)
		}
	}
}

func badPoints() map[string]string {
	return map[string]string{
		`f: the file is empty`:                     " \n",
		`f:2: not valid JSON: unexpected end`:      "{\n\"x\": [1, 2",
		`f:2: not valid JSON: invalid character`:   "{\"x\": [1,\n NaN]}",
		`f:1: the document holds a JSON array`:     `[1, 2]`,
		`f:3: found "\"2\"", want a number`:        "{\n\"x\": [1,\n \"2\"]}",
		`f:1: found "7", want a list`:              `{"x": 7}`,
		`f: field "working_set.c" has 0.5`:         `{"x": [1, 2], "working_set": {"c": [0.5]}}`,
		`f: field "format" is 2`:                   `{"format": 2, "x": [1, 2]}`,
		`f: field "x" is missing`:                  `{"y": [1]}`,
		`f: field "x" has 3 entries, but the pro`:  `{"x": [1, 2, 3]}`,
		`f: field "y" has 2 entries`:               `{"x": [1, 2], "y": [1, 2]}`,
		`f: field "z" has no finite value at ind`:  `{"x": [1, 2], "z": [0, null]}`,
		`f: field "working_set.x" has 1 entries`:   `{"x": [1, 2], "working_set": {"x": [0]}}`,
		`f: field "working_set.c" has 2 at index`:  `{"x": [1, 2], "working_set": {"c": [2]}}`,
		`f: field "x_names" has "b" at index 0, w`: `{"x": [1, 2], "x_names": ["b", "a"]}`,
	}
}

func TestBadPointsNameTheCause(t *testing.T) {
	for want, text := range badPoints() {
		if _, err := pointOf(text); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if _, err := pointOf(strings.Repeat("[", 20_000)); err == nil || !strings.Contains(err.Error(), "depth") {
		t.Errorf("deep nesting gave %v", err)
	}
	for _, text := range []string{strings.Repeat(",", maxValues+1), strings.Repeat("[", maxContainers+1), strings.Repeat("{", maxObjects+1)} {
		if _, err := pointOf(text); err == nil || !strings.Contains(err.Error(), "limit") {
			t.Errorf("too many of %q gave %v", text[0], err)
		}
	}
}

func TestEvaluateMaximisation(t *testing.T) {
	p := &nlp.Funcs{Start: []float64{0}, XUpper: []float64{1}, Maximize: true, F: func(x []float64) float64 { return 2 * x[0] }}
	e, err := Evaluate(p, []float64{1}, nil)
	if err != nil || e.Residuals(nil, []float64{2}).Max() > 1e-9 || !math.IsNaN(e.HessianOnes[0]) {
		t.Errorf("got %+v, %v", e, err)
	}
}

func FuzzPoint(f *testing.F) {
	for _, text := range badPoints() {
		f.Add(text)
	}
	f.Add(`{"format": 1, "x": [1, 2e0], "y": [-0.5], "z": [], "working_set": {"x": [0, 1], "c": [-1]}}`)
	f.Fuzz(func(t *testing.T, text string) {
		if p, err := pointOf(text); err == nil && (len(p.X) != 2 || len(p.Y) > 1 || math.IsNaN(p.X[0]-p.X[0])) {
			t.Errorf("accepted %+v", p)
		}
	})
}
