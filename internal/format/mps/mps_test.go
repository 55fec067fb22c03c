package mps_test

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sqpkit/sqpkit/internal/command/jsondoc"
	"github.com/sqpkit/sqpkit/internal/format/mps"
	"github.com/sqpkit/sqpkit/internal/format/textfile"
	"github.com/sqpkit/sqpkit/nlp"
)

var inf = math.Inf(1)

// sample is min x² + xy + 2y² + 100x − 3y + 7 with two rows, in fixed columns.
const sample = `NAME          SAMPLE
ROWS
 N  COST
 L  CAP
 E  MIX
COLUMNS
    XA        COST               100   CAP                  1
    XA        MIX                  2
    YB        COST                -3   CAP                  4
RHS
    SET       CAP                  9   COST                -7
    SET       MIX                  1
RANGES
    SET       CAP                  5
BOUNDS
 UP SET       XA                   6
 FR SET       YB
QUADOBJ
    XA        XA                   2
    XA        YB                   1
    YB        YB                   4
ENDATA
`

func edit(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(sample) }

func parse(t *testing.T, text string) *mps.Problem {
	t.Helper()
	p, err := mps.Parse("f", text)
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	return p
}

func savedForms() map[string]string {
	spaced := edit("XA ", "X A", "CAP ", "C AP", "CAP\n", "C AP\n", "SET  ", "SET 1")
	return map[string]string{
		"clean":             sample,
		"free":              regexp.MustCompile(` +`).ReplaceAllString(sample, " "),
		"tabs":              regexp.MustCompile(` +`).ReplaceAllString(sample, "\t"),
		"no indent":         regexp.MustCompile(`(?m)^ +`).ReplaceAllString(sample, ""),
		"all indented":      "  " + strings.ReplaceAll(sample, "\n", "\n  "),
		"lower case":        strings.ToLower(sample),
		"blanks, comments":  strings.ReplaceAll(sample, "\n", " \n\n* ROWS\n  * note\n"),
		"no final newline":  strings.TrimSpace(sample),
		"no NAME":           edit("NAME          SAMPLE\n", ""),
		"Fortran numbers":   edit("   100", "1.0D+2"),
		"no set names":      edit("SET", "   "),
		"names with spaces": spaced,
		"and no set names":  strings.ReplaceAll(spaced, "SET 1", "     "),
		"and accents":       strings.ReplaceAll(spaced, "X A", "É A"),
		"and tabs":          strings.ReplaceAll(spaced, "MIX                  ", "MIX\t\t   "),
		"sequence numbers":  regexp.MustCompile(`(?m)^.+$`).ReplaceAllStringFunc(sample, func(s string) string { return fmt.Sprintf("%-72s00000010", s) }),
		"dollar comment":    edit("MIX                  2", "MIX                  2   $ a note"),
		"extra N row":       edit(" E  MIX", " N  SPARE\n E  MIX", "RHS\n", "    YB SPARE 8\nRHS\n    SET SPARE 1\n"),
		"OBJNAME":           edit("ROWS\n", "OBJNAME\n COST\nROWS\n N  SPARE\n"),
		"OBJSENSE MIN":      edit("ROWS\n", "OBJSENSE MINIMIZE\nROWS\n"),
		"FR with a value":   edit("FR SET       YB", "FR SET YB 0"),
		"MI and 1e30":       edit("FR SET       YB", "MI SET YB\n UP SET YB 1e30"),
		"other triangle":    edit("XA        YB ", "YB        XA "),
		"QMATRIX":           edit("QUADOBJ", "QMATRIX\n YB XA 1"),
		"lopsided QMATRIX":  edit("QUADOBJ", "QMATRIX\n YB XA 1.5", "YB                   1", "YB 0.5"),
		"QSECTION":          edit("QUADOBJ", "QSECTION COST"),
		"Q after ENDATA":    edit("QUADOBJ", "ENDATA\nNAME SAMPLE\nQUADOBJ"),
		"column comes back": edit("    XA        MIX                  2\n", "", "RHS\n", " XA MIX 2\nRHS\n"),
		"keywords as names": edit("XA ", "RHS", "YB ", "SOS ", "YB\n", "SOS\n", "SET", "BOUNDS"),
		"empty marker pair": edit("RHS\n", " M 'MARKER' 'INTORG'\n M 'MARKER' 'INTEND'\nRHS\n"),
	}
}

func TestSavedForms(t *testing.T) {
	type v = jsondoc.Vector
	want := &jsondoc.Evaluation{
		X: v{1, 2}, XLower: v{0, -inf}, XUpper: v{6, inf}, C: v{9, 2}, CLower: v{4, 1}, CUpper: v{9, 1},
		Objective: 112, Gradient: v{104, 6}, JTY: v{21, 4}, HessianOnes: v{3, 5},
	}
	for name, text := range savedForms() {
		t.Run(name, func(t *testing.T) {
			p := parse(t, text)
			got, err := jsondoc.Evaluate(p, want.X, v{1, 10})
			if err != nil || !reflect.DeepEqual(got, want) || len(p.Warnings) > 0 {
				t.Errorf("got %+v, %v, warnings %q", got, err, p.Warnings)
			}
		})
	}
}

func TestSpec(t *testing.T) {
	for _, sense := range []string{"OBJSENSE\n    MAX\n", "OBJSENSE MAXIMIZE\n", "objsense\nmax\n"} {
		s := parse(t, edit("ROWS\n", sense+"ROWS\n")).Spec()
		if !s.Maximize || !s.Quadratic || s.Name != "SAMPLE" || !slices.Equal(s.Linear, []bool{true, true}) ||
			!slices.Equal(s.XNames, []string{"XA", "YB"}) || !slices.Equal(s.CNames, []string{"CAP", "MIX"}) {
			t.Errorf("%q: got %+v", sense, s)
		}
	}
}

func TestRanges(t *testing.T) {
	for _, c := range []struct {
		kind, rhs, width string
		lower, upper     float64
	}{
		{"E", "5", "-3", 2, 5}, {"E", "5", "3", 5, 8}, {"E", "5", "0", 5, 5},
		{"L", "5", "-3", 2, 5}, {"L", "5", "3", 2, 5}, {"G", "5", "-3", 5, 8}, {"G", "5", "3", 5, 8},
		{"G", "5", "1e20", 5, inf}, {"L", "1e30", "1e30", -inf, inf}, {"G", "-1e19", "inf", -inf, inf},
	} {
		s := parse(t, fmt.Sprintf("ROWS\n %s R\nCOLUMNS\n X R 1\nRHS\n R %s\nRANGES\n R %s\nENDATA", c.kind, c.rhs, c.width)).Spec()
		if s.CLower[0] != c.lower || s.CUpper[0] != c.upper {
			t.Errorf("%+v: got [%v, %v]", c, s.CLower[0], s.CUpper[0])
		}
	}
}

func TestBoundsAndWarnings(t *testing.T) {
	for _, c := range []struct {
		lines        string
		lower, upper float64
		warning      string
	}{
		{" FX SET XA 3", 3, 3, ""},
		{" UP SET XA 3\n PL SET XA", 0, inf, ""},
		{" MI SET XA\n UP SET XA -3", -inf, -3, ""},
		{" UP SET XA -3\n LO SET XA -5", -5, -3, ""},
		{" UP SET XA -3", -inf, -3, `f:16: column "XA" has a negative upper bound`},
		{" UP SET XA 3\n UP OTHER XA 4", 0, 3, `f:17: set "OTHER" is ignored`},
	} {
		p := parse(t, edit(" UP SET       XA                   6", c.lines))
		s, warnings := p.Spec(), strings.Join(p.Warnings, "")
		if s.XLower[0] != c.lower || s.XUpper[0] != c.upper || !strings.HasPrefix(warnings, c.warning) || (warnings == "") != (c.warning == "") {
			t.Errorf("%q: got [%v, %v] with warnings %q", c.lines, s.XLower[0], s.XUpper[0], warnings)
		}
	}
}

func refusals() map[string]string {
	return map[string]string{
		`f: the file is empty`:                           "* nothing\n",
		`f:1: found "hello there" where a section`:       "hello there\n",
		`f:21: the file ends without ENDATA`:             edit("ENDATA\n", ""),
		`f:5: row "CAP" is declared twice`:               edit("E  MIX", "E  CAP"),
		`f:5: row "MIX" has type "Q"`:                    edit("E  MIX", "Q  MIX"),
		`f:8: "MAX" is not declared in ROWS`:             edit("XA        MIX", "XA        MAX"),
		`f:8: "M IX" is not declared in ROWS`:            edit("XA        MIX ", "X A       M IX", "XA ", "X A"),
		`f:7: "1,5" is not a number: write a decimal`:    edit("100", "1,5"),
		`f:7: "NaN" is not a number`:                     edit("100", "NaN"),
		`f:7: coefficient "Inf" is not finite`:           edit("100", "Inf"),
		`f:8: column "XA" has a second entry in row "CA`: edit("XA        MIX", "XA        CAP"),
		`f:8: column "XA" has a second entry in row "CO`: edit("XA        MIX", "XA        COST"),
		`f:12: row "CAP" has a second right-hand side`:   edit("SET       MIX", "SET       CAP"),
		`f:12: no value of row "MIX"`:                    edit("MIX                  1", "MIX 1e20"),
		`f:17: no value of column "XA"`:                  edit("FR SET       YB", "LO SET XA 7"),
		`f:17: found "UP SET YB", want a bound`:          edit("FR SET", "UP SET"),
		`f:17: unknown bound type "ZZ"`:                  edit("FR SET", "ZZ SET"),
		`f:17: column "YB" has a bound of type BV: int`:  edit("FR SET", "BV SET"),
		`f:16: column "XA" has a bound of type UI: int`:  edit("UP SET", "UI SET"),
		`f:16: column "XA" has a bound of type SC`:       edit("UP SET", "SC SET"),
		`f:8: column "XA" is marked as integer`:          edit("COLUMNS\n", "COLUMNS\n    M         'MARKER'                 'INTORG'\n"),
		`f:19: section SOS`:                              edit("QUADOBJ", "SOS"),
		`f:18: unknown section "QUADRATIC"`:              edit("QUADOBJ", "QUADRATIC"),
		`f:19: QUADOBJ has both ("YB", "XA")`:            edit("QUADOBJ", "QUADOBJ\n YB XA 1"),
		`f:20: QMATRIX has ("XA", "YB") but not`:         edit("QUADOBJ", "QMATRIX"),
		`f:13: a second RHS section`:                     edit("RANGES", "RHS"),
		`f:2: OBJSENSE is "UP"`:                          edit("ROWS\n", "OBJSENSE UP\nROWS\n"),
		`f: OBJNAME "CAP" is not an N row`:               edit("ROWS\n", "OBJNAME CAP\nROWS\n"),
		`f:3: the file has no columns`:                   "ROWS\nCOLUMNS\nENDATA",
	}
}

func TestRefusals(t *testing.T) {
	for want, text := range refusals() {
		if _, err := mps.Parse("f", text); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestEveryCutIsRefused(t *testing.T) {
	for end := range len(sample) - 1 {
		if _, err := mps.Parse("f", sample[:end]); err == nil {
			t.Errorf("accepted %q", sample[:end])
		}
	}
}

func TestHessianIsNotCopied(t *testing.T) {
	p := parse(t, sample)
	first, _ := p.Hessian(nil, 1, nil)
	scaled, _ := p.Hessian(nil, -2, nil)
	again, _ := p.Hessian(nil, 1, nil)
	if first != again || !slices.Equal(nlp.EntriesOf(again).Val, []float64{2, 1, 1, 4}) || !slices.Equal(nlp.EntriesOf(scaled).Val, []float64{-4, -2, -2, -8}) {
		t.Errorf("got %v, %v and %v", first, scaled, again)
	}
}

func FuzzParse(f *testing.F) {
	for _, seeds := range []map[string]string{savedForms(), refusals()} {
		for _, text := range seeds {
			f.Add(text)
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		p, err := mps.Parse("f", text)
		if err != nil {
			if !errors.As(err, new(*textfile.Error)) {
				t.Fatalf("an error without a place: %v", err)
			}
			return
		}
		spec := p.Spec()
		if _, err := jsondoc.Evaluate(p, spec.Start, make([]float64, len(spec.CLower))); err != nil {
			t.Fatalf("a problem that solvers would refuse: %v", err)
		}
	})
}

func BenchmarkParse(b *testing.B) {
	for _, n := range []int{10_000, 100_000} {
		var rows, columns, hessian strings.Builder
		for j := range n {
			fmt.Fprintf(&rows, " E R%d\n", j)
			fmt.Fprintf(&columns, " X%d R%d 1.25 R%d -0.5\n", j, j, (j+1)%n)
			fmt.Fprintf(&hessian, " X%d X%d 2\n", j, j/2)
		}
		text := "ROWS\n" + rows.String() + "COLUMNS\n" + columns.String() + "QUADOBJ\n" + hessian.String() + "ENDATA\n"
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			b.SetBytes(int64(len(text)))
			b.ReportAllocs()
			for b.Loop() {
				if _, err := mps.Parse("f", text); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
