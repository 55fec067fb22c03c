package ampl

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/sqpkit/sqpkit/internal/command/jsondoc"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

func mustParse(t testing.TB, text string) *Problem {
	t.Helper()
	p, err := Parse("m.nl", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s is %+v, want %+v", what, got, want)
	}
}

func checkTour(t *testing.T, p *Problem) {
	inf := math.Inf(1)
	equal(t, "the spec", p.Spec(), nlp.Spec{
		Name: "m", Maximize: true, Start: []float64{0.5, 0, 3}, Linear: []bool{false, true, false},
		XLower: []float64{-inf, 0, -inf}, XUpper: []float64{inf, inf, 5},
		CLower: []float64{1, 0.5, -inf}, CUpper: []float64{100, 0.5, 1},
	})
	equal(t, "Duals", p.Duals, []float64{0, -0.25, 0})
	equal(t, "Suffixes", p.Suffixes, []Suffix{
		{"ipopt_zL_in", OnVariables, []int{1}, []float64{-2.5}}, {"tag", OnRows, []int{0, 2}, []float64{-3, 9}},
	})
	at, err := jsondoc.Evaluate(p, []float64{1, 2, 3}, []float64{1, 1, 0})
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "f", at.Objective, 16)
	equal(t, "c", at.C, jsondoc.Vector{18, -3, math.Sin(18)})
	equal(t, "∇f", at.Gradient, jsondoc.Vector{6, 12, 3})
	equal(t, "Jᵀy", at.JTY, jsondoc.Vector{3, 2, 4})
	equal(t, "H·1", at.HessianOnes, jsondoc.Vector{2, 12, 6})
}

func TestEveryFormOfAFileReadsAlike(t *testing.T) {
	replace := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(tour) }
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		text, _ := unicode.UTF16(order, mark).NewEncoder().String(tour)
		return text
	}
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	if _, err := w.Write([]byte(tour)); err != nil || w.Close() != nil {
		t.Fatal("cannot compress")
	}
	for name, text := range map[string]string{
		"clean":             tour,
		"little-endian":     toBinary(tour, "b", binary.LittleEndian),
		"big-endian":        toBinary(tour, "b", binary.BigEndian),
		"short opcodes":     toBinary(tour, "z", binary.BigEndian),
		"gzip":              zipped.String(),
		"CRLF":              replace("\n", "\r\n"),
		"byte-order mark":   "\ufeff" + tour,
		"UTF-16":            utf16(unicode.LittleEndian, unicode.UseBOM),
		"bare UTF-16":       utf16(unicode.BigEndian, unicode.IgnoreBOM),
		"Latin-1 comments":  "# caf\xe9\n" + replace("\n", "# \xb5\n"),
		"tabs and blanks":   replace(" ", " \t", "\n", " \n\n\t"),
		"no-break spaces":   replace(" ", "\u00a0"),
		"lower case":        strings.Replace(strings.ToLower(tour), "zl", "zL", 1),
		"no final newline":  strings.TrimSpace(tour),
		"Fortran numbers":   replace("100.0", "1.0D+2", "4.0", "+4.d0"),
		"linear part first": strings.Replace(replace("J0 1\n2 4.0\n", ""), "C0\n", "J0 1\n2 4.0\nC0\n", 1),
	} {
		t.Run(name, func(t *testing.T) { checkTour(t, mustParse(t, text)) })
	}
}

func TestOperators(t *testing.T) {
	const a, b = 0.6, 2.5
	// Conditions on (a, b), (b, a) and (a, a) become the digits of one number.
	truths := func(op string) string {
		return fmt.Sprintf("o54 3 o2 n100 %s v0 v1 o2 n10 %[1]s v1 v0 %[1]s v0 v0", op)
	}
	for expression, want := range map[string]float64{
		"o0 v0 v1": a + b, "o1 v0 v1": a - b, "o2 v0 v1": a * b, "o3 v0 v1": a / b, "o4 o16 v1 v0": -0.1, "o5 v0 v1": math.Pow(a, b),
		"o6 v1 v0": b - a, "o6 v0 v1": 0, "o11 3 v1 v0 n1": a, "o12 3 v0 v1 n1": b, "o12 1 v0": a,
		"o13 v1": 2, "o14 v1": 3, "o15 o16 v0": a,
		"o37 v0": math.Tanh(a), "o38 v0": math.Tan(a), "o39 v0": math.Sqrt(a), "o40 v0": math.Sinh(a), "o41 v0": math.Sin(a),
		"o42 v0": math.Log10(a), "o43 v0": math.Log(a), "o44 v0": math.Exp(a), "o45 v0": math.Cosh(a), "o46 v0": math.Cos(a),
		"o47 v0": math.Atanh(a), "o48 v0 o16 v1": math.Atan2(a, -b), "o49 v0": math.Atan(a), "o50 v0": math.Asinh(a),
		"o51 v0": math.Asin(a), "o52 v1": math.Acosh(b), "o53 v0": math.Acos(a),
		"o54 3 v0 v1 v0": 2*a + b, "o54 0": 0, "o55 o16 v1 v0": -4,
		"o56 o3 n1000 v0 n2": 1700, "o56 o1 v0 v0 n2": 0, "o57 o3 n1 v0 n2": 1.67, "o57 o3 n100 v0 n-1": 170, "o58 o3 n-1 v0 n1": -1.6,
		"o76 v0 n3": a * a * a, "o77 v0": a * a, "o78 n2 v1": math.Exp2(b), "o81 v0 n3": a * a * a, "o82 v0": a * a, "o83 n2 v1": math.Exp2(b),
		"o79 v0": 1 / (1 + math.Exp(-a)), "o79 o16 v0": 1 / (1 + math.Exp(a)), "o79 o2 n-900 v1": 0,
		"o80 v0 v1": math.Pow(a, b), "o80 o16 v0 v1": -math.Pow(a, b),

		truths("o22"): 100, truths("o23"): 101, truths("o24"): 1, truths("o28"): 11, truths("o29"): 10, truths("o30"): 110,
		truths("o62"): 101, truths("o63"): 11, truths("o66"): 1, truths("o67"): 10, truths("o68"): 100, truths("o69"): 110,
		"o20 n0 v0": 1, "o21 n0 v0": 0, "o34 v0": 0, "o70 3 v0 v1 n0": 0, "o71 3 n0 n0 v1": 1, "o73 v0 v1": 1, "o73 v0 n0": 0,
		"o35 o22 v0 n0 o43 o16 v0 v1": b, "o72 v0 n0 n1": 0,
		"o59 3 o22 v0 v1 o22 v1 v0 o23 v0 v0": 2, "o60 4 o13 v1 n2 n3 o14 o2 n2 v0": 2,

		"o64 3 n-1 n-1 s2 l1 n5 v1": 2 + 5*(b-1), "o64 2 n7 n1 n3 v0": 7 * a, "o64 1 n4 v0": 4 * a,
	} {
		p := mustParse(t, strings.Replace(formula(expression), "b\n", lines("x2;0 0.6;1 2.5;b"), 1))
		if got, err := p.Objective([]float64{a, b}); err != nil || !(math.Abs(got-want) <= 1e-14*max(1, math.Abs(want))) {
			t.Errorf("%s is %v (%v), want %v", expression, got, err, want)
		}
		checkDerivatives(t, expression, p)
	}
}

// checkDerivatives compares with central differences at the start.
func checkDerivatives(t *testing.T, name string, p *Problem) {
	const h = 1e-6
	x := p.Spec().Start
	at := func(shift0, shift1 float64) *jsondoc.Evaluation {
		e, err := jsondoc.Evaluate(p, []float64{x[0] + shift0, x[1] + shift1}, nil)
		if err != nil {
			t.Fatal(err)
		}
		return e
	}
	got := slices.Concat(at(0, 0).Gradient, at(0, 0).HessianOnes)
	for k, change := range []float64{
		float64(at(h, 0).Objective - at(-h, 0).Objective), float64(at(0, h).Objective - at(0, -h).Objective),
		at(h, h).Gradient[0] - at(-h, -h).Gradient[0], at(h, h).Gradient[1] - at(-h, -h).Gradient[1],
	} {
		if want := change / (2 * h); !(math.Abs(got[k]-want) <= 1e-6*max(1, math.Abs(want))) {
			t.Errorf("%s: derivative %d is %v, want %v", name, k, got[k], want)
		}
	}
}

func TestQuadraticIsKnownFromStructure(t *testing.T) {
	for expression, want := range map[string]bool{
		"n1": true, "o3 o2 v0 o0 v1 n1 n2": true, "o5 o1 v0 v1 n2": true, "o77 v0": true,
		"o5 v0 n3": false, "o2 v0 o77 v1": false, "o15 v0": false, "o3 v0 v1": false,
	} {
		equal(t, "Quadratic for "+expression, mustParse(t, formula(expression)).Spec().Quadratic, want)
	}
}

func nestedSum(terms int) string {
	return formula(strings.Repeat("o0 o2 v0 v1 ", terms) + "n0")
}

func TestDeepNesting(t *testing.T) {
	f, err := mustParse(t, nestedSum(100_000)).Objective([]float64{2, 3})
	if f != 600_000 || err != nil {
		t.Errorf("got %v and %v, want 600000", f, err)
	}
}

func BenchmarkParse(b *testing.B) {
	for _, terms := range []int{100_000, 1_000_000} {
		data := []byte(nestedSum(terms))
		b.Run(fmt.Sprint(terms), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := Parse("m.nl", data); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

// openWith opens a model that has the given files beside it.
func openWith(t *testing.T, name string, files map[string]string) (*Problem, error) {
	t.Chdir(t.TempDir())
	for name, text := range files {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return Open(name)
}

func TestNames(t *testing.T) {
	p, err := openWith(t, "a.b.NL", map[string]string{"a.b.NL": tour, "a.b.COL": "\ufeffx['a b']\r\ny\r\n\r\nz", "a.b.row": "p\nq\nr\ngoal\n"})
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "the names", slices.Concat(p.Spec().XNames, p.Spec().CNames, p.Warnings), []string{"x['a b']", "y", "z", "p", "q", "r"})

	if p, err = openWith(t, "m.nl", map[string]string{"m.nl": tour, "m.col": "x\ny\n"}); err != nil {
		t.Fatal(err)
	}
	equal(t, "a stale list", slices.Concat(p.Spec().XNames, p.Warnings), []string{"m.col: ignored, since it has 2 names where the model has 3"})

	integer := strings.Replace(tour, "0 0 0 1\n0 0 0 0 0", "0 0 0 1\n1 1 0 0 0", 1)
	_, err = openWith(t, "m.nl", map[string]string{"m.nl": integer, "m.col": "x\ny\x1b\nz\n"})
	wantError(t, err, `m.nl:7: variable "y\x1b" is integer or binary (2 in all)`)
}

func TestOnlyTheFirstObjectiveCounts(t *testing.T) {
	p := mustParse(t, strings.Replace(formula("v0"), "2 0 1", "2 0 2", 1)+lines("O1 1;v1;G1 1;0 5"))
	f, _ := p.Objective([]float64{2, 3})
	if f != 2 || p.Spec().Maximize || len(p.Warnings) != 1 {
		t.Errorf("f is %v, Maximize %v, warnings %q", f, p.Spec().Maximize, p.Warnings)
	}
}

func TestWarmStart(t *testing.T) {
	equal(t, "the start", mustParse(t, tour).WarmStart(), &qp.Point{
		X: []float64{0.5, 0, 3}, Y: []float64{0, -0.25, 0}, Z: []float64{0, -2.5, 0},
		Working: qp.WorkingSet{X: []qp.Side{qp.Free, qp.Lower, qp.Free}, C: []qp.Side{qp.Free, qp.Lower, qp.Free}},
	})
	equal(t, "a start without multipliers", mustParse(t, formula("v0")).WarmStart(), nil)
}

func TestWriteSolution(t *testing.T) {
	full := qp.Point{X: []float64{1, 0, 5}, Y: []float64{math.Copysign(0, -1), 1e-30, -2}, Z: []float64{0, -4, 0.5}}
	for _, c := range []struct {
		firstLine string
		solution  Solution
		want      string
	}{
		{"g3 1 1 0", Solution{Point: full, Status: nlp.Optimal},
			"optimal;;Options;3;1;1;0;3;3;3;3;0;1e-30;-2;1;0;5;objno 0 0;suffix 4 1 13 0 0;ipopt_zL_out;1 -4;suffix 4 1 13 0 0;ipopt_zU_out;2 0.5"},
		{"g3 0 3 0 1e-5", Solution{Point: qp.Point{X: full.X, Y: []float64{0, math.NaN(), 0}}, Status: nlp.Infeasible, Message: "a\x1b\rb\n\n Options\n"},
			`a\x1b\rb;> Options;;Options;5;0;3;0;3;0;3;3;1e-05;1;0;5;objno 0 200`},
	} {
		var out strings.Builder
		if err := mustParse(t, strings.Replace(tour, "g3 1 1 0", c.firstLine, 1)).WriteSolution(&out, c.solution); err != nil {
			t.Fatal(err)
		}
		equal(t, "the file", out.String(), lines(c.want))
	}
	wantError(t, mustParse(t, tour).WriteSolution(new(bytes.Buffer), Solution{Point: qp.Point{Y: []float64{1}}}), "Y has length 1, want 3")
}

func TestResultNumbers(t *testing.T) {
	for status, hundreds := range map[nlp.Status]int{
		nlp.Optimal: 0, nlp.Acceptable: 1, nlp.Infeasible: 2, nlp.Unbounded: 3, nlp.IterationLimit: 4, nlp.TimeLimit: 4,
		nlp.Canceled: 4, nlp.Stalled: 5, nlp.EvaluationError: 5, nlp.Unsolved: 5,
	} {
		equal(t, "the range of "+status.String(), resultNumber(status)/100, hundreds)
	}
}
