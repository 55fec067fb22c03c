package ampl

import (
	"encoding/binary"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/sqpkit/sqpkit/internal/command/jsondoc"
	"github.com/sqpkit/sqpkit/internal/format/textfile"
)

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got the error %v, want %q", err, want)
	}
}

func TestFaultsAreNamed(t *testing.T) {
	edit := func(old, replacement string) string {
		if !strings.Contains(tour, "\n"+lines(old)) {
			t.Fatalf("the tour has no %q", old)
		}
		return strings.Replace(tour, "\n"+lines(old), "\n"+lines(replacement), 1)
	}
	for want, text := range map[string]string{
		"m.nl: the file is empty":                   "",
		`m.nl:1: found "NAME X", but a .nl file`:    "NAME X\n",
		"m.nl:2: the model has logical constraints": edit("3 3 1 0 0", "3 3 1 0 0 2"),
		"m.nl:2: the model has no variables":        edit("3 3 1 0 0", "0 3 1 0 0"),
		"m.nl:2: found -3 among":                    edit("3 3 1 0 0", "3 -3 1 0 0"),
		"limit of 2000000 variables":                edit("3 3 1 0 0", "4000000000 3 1 0 0"),
		"limit of 2000000 defined variables":        edit("2 0 0 0 0", "9223372036854775807 9223372036854775807 2"),
		"rows that its header declares":             edit("3 3 1 0 0", "3 2000000 1 0 0"),
		"m.nl:3: the model has complementarity":     edit("0 1", "0 1 1 0"),
		"row 1 is a complementarity condition":      edit("4 0.5", "5 1 1"),
		"m.nl:7: variable 1 is integer":             edit("0 0 0;0 0 0 1;0 0 0 0 0", "1 2 1;0 0 0 1;0 0 0 0 1"),
		"variable 1 is in a special ordered set":    edit("S4 1 ipopt_zL_in", "S4 1 sosno"),
		`"gsl_erf" is an imported function`:         edit("C0", "F0 0 -1 gsl_erf;C0"),
		"a call of an imported function":            formula("f0"),
		"logical constraints are not supported":     edit("C0", "L0;n1;C0"),
		"o74 is the logical constraint alldiff":     formula("o74 2 v0 v1"),
		"m.nl:12: o7 is not an operator":            formula("o7 v0"),
		"o11 has no operands":                       formula("o11 0"),
		"breakpoints in order":                      formula("o64 3 n1 n2 n1 n1 n1 v0"),
		"a variable's number is 2, want 0 to 1":     formula("v2"),
		`m.nl:14: found "b", want an operator`:      formula("o0 v0"),
		`found "NaN", want a number`:                formula("nNaN"),
		"write a decimal point":                     formula("n1,5"),
		"variable 4 is used before its definition":  edit("o2;v3", "o2;v4"),
		"variable 3 is defined twice":               edit("V4 0 0", "V3 0 0"),
		"variable 2 is an ordinary one":             edit("V4 0 0", "V2 0 0"),
		"a second expression":                       edit("C1", "C0"),
		"a second linear part":                      edit("J1 2", "J0 2"),
		"a second segment":                          tour + lines("b;3;3;3"),
		"variable 0 has a second coefficient":       edit("1 -2.0", "0 -2.0"),
		"a coefficient is not finite":               edit("1 -2.0", "1 1e999"),
		`unexpected "7" at the end of the line`:     edit("1 -2.0", "1 -2.0 7"),
		"the line lacks a limit":                    edit("0 1.0 100.0", "0 1.0"),
		`found "10.5", want a kind of limit`:        edit("4 0.5", "10.5"),
		"row 0 has the limits 101 and 100":          edit("0 1.0 100.0", "0 101 100"),
		"the C segment of row 1":                    edit("C1;n0.0", ""),
		"arithmetic of kind 3":                      "b" + edit("0 0 0 1", "0 0 3 1")[1:],
		"m.nl: at byte 87: found NaN":               toBinary(head(1, 0, 0, 0, 0)+lines("O0 0"), "b", binary.BigEndian) + "n" + strings.Repeat("\xff", 8),
	} {
		_, err := Parse("m.nl", []byte(text))
		wantError(t, err, want)
	}
}

func TestEveryCutIsNoticed(t *testing.T) {
	// A cut inside the last number leaves another number, which no reader can tell.
	for _, text := range []string{strings.TrimSuffix(tour, ".0\n"), toBinary(tour, "b", binary.LittleEndian)} {
		for end := range len(text) {
			_, err := Parse("m.nl", []byte(text[:end]))
			var fault *textfile.Error
			if !errors.As(err, &fault) {
				t.Fatalf("%q gives %v", text[:end], err)
			}
			if end > 0 && text[end-1] == '\n' {
				wantError(t, err, "cut off")
			}
		}
	}
}

func TestLimits(t *testing.T) {
	small := limits{parts: 3, terms: 30, nonlinear: 4, depth: 5, suffixes: 2}
	for want, c := range map[string]struct{ within, past string }{
		"5 operators inside":     {formula(strings.Repeat("o16 ", 5) + "v0"), formula(strings.Repeat("o16 ", 6) + "v0")},
		"4 nonlinear operations": {formula("o2 n2 o41 o41 o41 o41 v0"), formula("o2 v1 o41 o41 o41 o41 v0")},
		"30 operators, operands": {formula("o54 29" + strings.Repeat(" v0", 29)), formula("o54 30" + strings.Repeat(" v0", 30))},
		"2 suffixes":             {tour, tour + "S3 0 more\n"},
	} {
		if _, err := parse(&textfile.File{Data: []byte(c.within)}, "", firstObjective, small); err != nil {
			t.Error(err)
		}
		_, err := parse(&textfile.File{Data: []byte(c.past)}, "", firstObjective, small)
		wantError(t, err, "past the limit of "+want)
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{
		tour, toBinary(tour, "b", binary.LittleEndian), toBinary(tour, "z", binary.BigEndian),
		formula("o35 o70 2 o29 v0 n0 o73 v0 v1 o64 2 n1 n0 n2 v1 o60 3 o56 v0 n2 o80 v0 v1 o11 2 o79 v0 ninf"),
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		p, err := Parse("m.nl", data)
		if err != nil {
			if !errors.As(err, new(*textfile.Error)) {
				t.Fatalf("%v does not name the file", err)
			}
			return
		}
		spec := p.Spec()
		if _, err := spec.Limits(); err != nil {
			t.Fatal(err)
		}
		if _, err := jsondoc.Evaluate(p, spec.Start, make([]float64, len(spec.CLower))); err != nil {
			t.Fatal(err)
		}
		if start := p.WarmStart(); start != nil {
			if err := p.WriteSolution(io.Discard, Solution{Point: *start}); err != nil {
				t.Fatal(err)
			}
		}
	})
}
