package mps_test

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/sqpkit/sqpkit/internal/format/mps"
	"github.com/sqpkit/sqpkit/nlp"
)

// observed returns a problem's limits, and its values and derivatives at (2, 3).
func observed(t *testing.T, p *mps.Problem) [][]float64 {
	t.Helper()
	spec, x := p.Spec(), []float64{2, 3}
	c, g, jv, hv := make([]float64, 2), make([]float64, 2), make([]float64, 2), make([]float64, 2)
	f, _ := p.Objective(x)
	if err := p.Constraints(c, x); err != nil || p.Gradient(g, x) != nil {
		t.Fatal(err)
	}
	j, _ := p.Jacobian(x)
	j.Mul(jv, []float64{1, 10})
	h, _ := p.Hessian(x, 1, []float64{100, 1000})
	h.Mul(hv, []float64{1, 10})
	return [][]float64{{f}, c, g, jv, hv, spec.XLower, spec.XUpper, spec.CLower, spec.CUpper}
}

func TestQuadraticRows(t *testing.T) {
	// CAP gains 3x² + 2xy.
	const full = "QCMATRIX   CAP\n    XA        XA                   3\n    XA        YB                   1\n    YB        XA                   1\nENDATA"
	want := [][]float64{{226}, {38, 4}, {107, 11}, {99, 2}, {2612, 241}, {0, math.Inf(-1)}, {6, inf}, {4, 1}, {9, 1}}
	for name, text := range map[string]string{
		"QCMATRIX":   edit("ENDATA", full),
		"lower case": strings.ToLower(edit("ENDATA", full)),
		"CRLF":       strings.ReplaceAll(edit("ENDATA", full), "\n", "\r\n"),
		"spaces":     strings.NewReplacer("CAP ", "C AP", "CAP\n", "C AP\n").Replace(edit("ENDATA", full)),
		"QSECTION":   edit("ENDATA", "QSECTION CAP\n XA XA 6\n YB XA 2\nENDATA"),
		"others":     edit(" E  MIX", " E  MIX\n N  FREE", "ENDATA", "QCMATRIX MIX\nQCMATRIX FREE\n XA XA 1\n"+full),
	} {
		p := parse(t, text)
		if got, spec := observed(t, p), p.Spec(); !reflect.DeepEqual(got, want) || !slices.Equal(spec.Linear, []bool{false, true}) {
			t.Errorf("%s: got %v with linear rows %v, want %v", name, got, spec.Linear, want)
		}
	}
	for section, want := range map[string]string{
		"QCMATRIX":                         "f:22: QCMATRIX needs the name of a row",
		"QCMATRIX CUP":                     `f:22: "CUP" is not declared`,
		"QCMATRIX COST":                    "f:22: QCMATRIX names the objective",
		"QCMATRIX CAP\nQSECTION CAP":       `f:23: row "CAP" has a second quadratic section`,
		"QCMATRIX CAP\n XA YB 1":           `f:23: QCMATRIX has ("XA", "YB") but not its mirror image`,
		"QCMATRIX CAP\n XA XA 1\n XA XA 1": "f:24: this section has a second entry",
		"QSECTION CAP\n XA YB 1\n YB XA 1": "f:23: QSECTION has both",
		"SOS\n S1 SOS set 1\n XA 1":        "f:24: section SOS",
	} {
		if _, err := mps.Parse("f", edit("ENDATA", section+"\nENDATA")); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestCommentsAndEmptySectionsChangeNothing(t *testing.T) {
	want := observed(t, parse(t, sample))
	for name, text := range map[string]string{
		"on every line":    strings.ReplaceAll(sample, "\n", " $ a remark of 5 words\n"),
		"with no space":    strings.ReplaceAll(sample, "\n", " $remark\n"),
		"between lines":    strings.ReplaceAll(sample, "\n", "\n$remark\n  $ MIX is here\n"),
		"with no sets":     strings.ReplaceAll(edit("SET", ""), "\n", " $ 1\n"),
		"names with $":     edit("XA", "$X", "CAP", "$C", "SET", "$S", "COST", "$O"),
		"names that are $": edit("XA", "$", "SET", "$"),
		"empty sections":   edit("QUADOBJ", "sos\n S2 SOS set 1\nINDICATORS\nQUADOBJ"),
		"empty markers":    edit("RHS", " M 'MARKER' 'INTORG'\n M 'MARKER' 'INTEND'\nRHS"),
	} {
		if p := parse(t, text); !reflect.DeepEqual(observed(t, p), want) || len(p.Warnings) > 0 {
			t.Errorf("%s: got %v and %q, want %v", name, observed(t, p), p.Warnings, want)
		}
	}
}

func TestSense(t *testing.T) {
	for _, c := range []struct {
		lines           string
		maximize, warns bool
	}{
		{"objsen\n max $ profit", true, false},
		{"*SENSE:Maximize", false, true},
		{"* Objective sense: MAX", false, true},
		{"*SENSE:Minimize", false, false},
		{"* max of 5 plants", false, false},
		{"*SENSE:Maximize\nOBJSENSE MAX", true, false},
	} {
		p := parse(t, edit("ROWS", c.lines+"\nROWS"))
		if warns := strings.HasPrefix(strings.Join(p.Warnings, ""), "f:2: only this comment"); p.Spec().Maximize != c.maximize || warns != c.warns {
			t.Errorf("%q: maximise is %v, with the warnings %q", c.lines, p.Spec().Maximize, p.Warnings)
		}
	}
}

func TestFixedIntegerIsAConstant(t *testing.T) {
	text := edit("    YB        COST", " M 'MARKER' 'INTORG'\n    YB        COST", " FR SET       YB", " FX SET YB 2")
	var p nlp.Problem = parse(t, text)
	if spec := p.Spec(); spec.XLower[1] != 2 || spec.XUpper[1] != 2 {
		t.Errorf("the bounds are %v and %v", spec.XLower, spec.XUpper)
	}
	if _, err := mps.Parse("f", strings.Replace(text, "YB 2", "YB 2.5", 1)); err == nil {
		t.Error("an integer is fixed at 2.5")
	}
}
