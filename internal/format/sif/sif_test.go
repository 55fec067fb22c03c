package sif

import (
	_ "embed"
	"fmt"
	"math"
	"regexp"
	"strings"
	"testing"

	"github.com/sqpkit/sqpkit/nlp"
)

//go:embed testdata/tour.SIF
var tour string

// deck lays out a file from lines set apart by ";". A line with "|" between its
// fields becomes a data card in fixed columns.
func deck(lines string) string {
	var text strings.Builder
	for line := range strings.SplitSeq(lines, ";") {
		if line = strings.TrimSpace(line); strings.Contains(line, "|") {
			f := append(strings.Split(line, "|"), "", "", "", "")
			line = fmt.Sprintf(" %-2s %-10s%-10s%-15s%-10s%s", f[0], f[1], f[2], f[3], f[4], f[5])
		}
		text.WriteString(line + "\n")
	}
	return text.String()
}

// withFormula returns a problem whose objective is one element of V, which
// starts at 2, defined by the given cards.
func withFormula(cards string) string {
	return deck(`NAME; VARIABLES; |X; GROUPS; N|OBJ; START POINT; |S|X|2.0; ELEMENT TYPE; EV|T|V;
		ELEMENT USES; T|E|T; V|E|V||X; GROUP USES; E|OBJ|E; ENDATA;
		ELEMENTS; TEMPORARIES; I|K; R|R; L|L; F|OUTER; INDIVIDUALS; T|T;` + cards + "; ENDATA")
}

func mustRead(t *testing.T, text string, params map[string]float64) *File {
	t.Helper()
	f, err := Read("test.SIF", text, params)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

// describe returns a problem's limits, and its functions at the start.
func describe(t *testing.T, f *File) string {
	t.Helper()
	s := f.Spec()
	n, m := s.Dims()
	c, g, w := make([]float64, m), make([]float64, n), make([]float64, m)
	for i := range w {
		w[i] = 1
	}
	objective, err1 := f.Objective(s.Start)
	jacobian, err2 := f.Jacobian(s.Start)
	hessian, err3 := f.Hessian(s.Start, 1, w)
	for _, err := range []error{err1, err2, err3, f.Constraints(c, s.Start), f.Gradient(g, s.Start)} {
		if err != nil {
			t.Fatal(err)
		}
	}
	return fmt.Sprint("x ", s.Start, s.XLower, s.XUpper, " c ", c, s.CLower, s.CUpper, " f ", objective, g,
		" J ", nlp.EntriesOf(jacobian), " H ", nlp.EntriesOf(hessian))
}

const tourResult = "x [2 1 0] [-1.5 -Inf -Inf] [+Inf 100 +Inf] c [3 0 128] [0 0 -2] [4 0 0] f 10.5 [5 -2 0]" +
	" J &{3 3 [0 2 4 6] [0 1 0 1 0 1] [1 2 12 3 96 192]}" +
	" H &{3 3 [0 3 6 9] [0 1 2 0 1 2 0 1 2] [61 97 3 97 199 -3 3 -3 6]}"

func TestTour(t *testing.T) {
	f := mustRead(t, tour, nil)
	if got := describe(t, f); got != tourResult {
		t.Errorf("got  %s\nwant %s", got, tourResult)
	}
	s := f.Spec()
	got := fmt.Sprintln(s.Name, f.Classification, s.XNames, s.CNames, s.Linear, s.Quadratic, f.Warnings)
	if want := "TOUR OOR2-AN-V-3 [X1 X2 X3] [LINE CUBES TWICE] [true false false] false []\n"; got != want {
		t.Errorf("got %swant %s", got, want)
	}
}

func TestOverrides(t *testing.T) {
	s := mustRead(t, tour, map[string]float64{"N": 7, "WEIGHT": 0}).Spec()
	if len(s.Start) != 7 || !s.Quadratic {
		t.Errorf("got %d variables and Quadratic %v; want 7, and true once the exponential has no weight", len(s.Start), s.Quadratic)
	}
	for want, params := range map[string]map[string]float64{
		`test.SIF: the file has no parameter "M": it has N, WEIGHT`: {"M": 3},
		`test.SIF:11: parameter "N" must be a whole number`:         {"N": 3.5},
		`past the limit of 50000000 cards`:                          {"N": 1e12},
	} {
		if _, err := Read("test.SIF", tour, params); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got error %v, want %s", err, want)
		}
	}
}

// eachCard rewrites the tour's data cards.
func eachCard(change func(line string) string) string {
	return regexp.MustCompile(`(?m)^ .*$`).ReplaceAllStringFunc(tour, change)
}

// tabStops puts a tab for each run of blanks that reaches a multiple of eight.
func tabStops(line string) (out string) {
	for ; len(line) > 8; line = line[8:] {
		if cell := strings.TrimRight(line[:8], " "); len(cell) < 7 {
			out += cell + "\t"
		} else {
			out += line[:8]
		}
	}
	return out + line
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	blanks := regexp.MustCompile(`(\S) +`)
	for name, text := range map[string]string{
		"lower case":        strings.ToLower(tour),
		"no final newline":  strings.TrimSpace(tour),
		"blank lines":       "\n \n" + strings.ReplaceAll(tour, "\n", "  \n\t\n"),
		"tab stops":         eachCard(tabStops),
		"tabs between":      eachCard(func(l string) string { return blanks.ReplaceAllString(l, "$1\t") }),
		"blanks in names":   strings.NewReplacer("LINE ", "A ROW", "CUBES", "B ROW").Replace(tour),
		"accents in names":  strings.ReplaceAll(tour, "LINE", "LÍNÉ"),
		"comments":          eachCard(func(l string) string { return l + "   $ remark" }),
		"card numbers":      eachCard(func(l string) string { return fmt.Sprintf("%-72s00000010", l) }),
		"no vector names":   strings.ReplaceAll(tour, " TOUR      ", "           "),
		"Fortran's numbers": strings.NewReplacer("1.0D+2\n", "1.0+02\n", "-1.5", "- 1.5").Replace(tour),
		"synonyms":          strings.NewReplacer("\nVARIABLES", "\nCOLUMNS", "\nGROUPS\n", "\nROWS\n", "CONSTANTS", "RHS'", "QUADRATIC", "HESSIAN").Replace(tour),
		"trailing Fortran":  tour + "C  a routine\n      SUBROUTINE S\n      END\n",
	} {
		t.Run(name, func(t *testing.T) {
			if got := describe(t, mustRead(t, text, nil)); got != tourResult {
				t.Errorf("got  %s\nwant %s", got, tourResult)
			}
		})
	}
}

const freeForm = `NAME          FREE
FREE FORMAT
GROUPS;N OBJ;G ROW $ a comment; not a card
VARIABLES;_X OBJ 3.0 ROW 1.0;_Y ROW 2.0
START POINT;_S X 1.0 Y 2.0
ELEMENT TYPE;EV PROD A_B
ELEMENT USES;T E PROD;V E A_X
FIXED FORMAT
 V  E         B                        Y
GROUP USES
 E  OBJ       E
ENDATA
ELEMENTS      FREE
FREE FORMAT
INDIVIDUALS;T PROD;F__A*B
ENDATA
`

func TestFreeFormat(t *testing.T) {
	f := mustRead(t, freeForm, nil)
	want := "x [1 2] [0 0] [+Inf +Inf] c [5] [0] [+Inf] f 5 [5 1] J &{1 2 [0 2] [0 1] [1 2]} H &{2 2 [0 1 2] [1 0] [1 1]}"
	if got := describe(t, f); got != want || !f.Spec().Quadratic {
		t.Errorf("got  %s, Quadratic %v\nwant %s", got, f.Spec().Quadratic, want)
	}
}

func TestCutOffFiles(t *testing.T) {
	whole := strings.TrimSpace(tour)
	for end := 0; end < len(whole); end += 3 {
		if _, err := Read("test.SIF", whole[:end], nil); err == nil {
			t.Fatalf("the first %d bytes were accepted", end)
		}
	}
}

func TestParameters(t *testing.T) {
	const prelude = "NAME; IE|7||7; IE|2||2; RE|A||7.0; RE|B||2.0;"
	for cards, want := range map[string]float64{
		"IA|K|7|2": 9, "IS|K|7|2": -5, "IM|K|7|2": 14, "ID|K|2|-7": -3, "I=|K|7": 7,
		"I+|K|7||2": 9, "I-|K|7||2": 5, "I*|K|7||2": 14, "I/|K|7||2": 3, "RE|C||-2.9; IR|K|C": -2,
		"RA|V|A|2": 9, "RS|V|A|2": -5, "RM|V|A|2": 14, "RD|V|B|7": 3.5, "R=|V|A": 7,
		"R+|V|A||B": 9, "R-|V|A||B": 5, "R*|V|A||B": 14, "R/|V|A||B": 3.5,
		"RF|V|SQRT|9": 3, "R(|V|HYPTAN||B": math.Tanh(2),
		"AI|T(7,,2)|7; A*|V|T7,2||T(7,2)": 49, "AE|U()||4; R=|V|U": 4,
		"AE|U(2)X||4; R=|V|U2": 4, // a name ends at its parenthesis

		"IE|K||0; DO|I|2||7; I+|K|K||I; OD|I":                     27,
		"IE|K||0; DO|I|7||2; I+|K|K||I; OD|I":                     0,
		"IE|K||0; DO|I|7||2; DI|I|-2; I+|K|K||I; ND|":             15,
		"IE|K||0; DO|I|1||7; DO|J|I||7; IA|K|K|1; ND|; IA|K|K|10": 38,
	} {
		text := prelude + cards
		if strings.Contains(cards, "|K|") {
			text += "; RI|V|K"
		}
		f := mustRead(t, deck(text+"; VARIABLES; |X; START POINT; Z|S|X||V; ENDATA"), nil)
		if got := f.Spec().Start[0]; got != want {
			t.Errorf("%s: got %v, want %v", cards, got, want)
		}
	}
}

func TestBoundsAndRanges(t *testing.T) {
	for cards, want := range map[string]string{
		"BOUNDS":                               "[0] [+Inf] [0] [0]",
		"BOUNDS; FX|B|X|3":                     "[3] [3] [0] [0]",
		"BOUNDS; MI|B|X":                       "[-Inf] [0] [0] [0]",
		"BOUNDS; UP|B|X|0":                     "[-Inf] [0] [0] [0]",
		"BOUNDS; UP|B|X|5; MI|B|X":             "[-Inf] [5] [0] [0]",
		"BOUNDS; UP|B|'DEFAULT'|5; UP|B|X|0":   "[0] [0] [0] [0]",
		"BOUNDS; XX|B|'DEFAULT'|5; XP|B|X":     "[5] [+Inf] [0] [0]",
		"BOUNDS; LO|B|X|-1E19; UP|SECOND|X|-3": "[-Inf] [+Inf] [0] [0]",
		"RANGES; |R|C|-2":                      "[0] [+Inf] [-2] [0]",
		"RANGES; |R|'DEFAULT'|2":               "[0] [+Inf] [0] [0]",
	} {
		s := mustRead(t, deck("NAME; VARIABLES; |X; GROUPS; E|C|X|1;"+cards+"; ENDATA"), nil).Spec()
		if got := fmt.Sprint(s.XLower, s.XUpper, s.CLower, s.CUpper); got != want {
			t.Errorf("%s: got %s, want %s", cards, got, want)
		}
	}
}

func TestFormulas(t *testing.T) {
	for cards, want := range map[string]float64{
		"F|||-V**2 + 2**3**2 - V**-1*4":                                506,
		"F|||8/V/2 - 1 - V * -3":                                       7,
		"F|||7/2 + 2**(-1) + 7/2. + .5D0":                              7,
		"F|||0.1 * V":                                                  0.2,
		"F|||MAX(1,V,0) + DMIN1(V,5D0) + MAX(7,2)/2":                   7,
		"F|||SIGN(3.0,-V) + MOD(7,4) + DIM(5.,V)":                      3,
		"F|||NINT(V+.6)/2 + INT(-V-.6) + DBLE(1)/2":                    -0.5,
		"F|||ALOG(V) + ATAN2(V,V)":                                     math.Ln2 + math.Pi/4,
		"A|K||V+1.9; A|R||7; F|||K/2 + R/2":                            4.5,
		"A|R||V; A|R||R*R; A|R||R+1; F|||R":                            5,
		"A|L||V.GT.1.AND..NOT.V.GE.3; I|L|R|1; E|L|R|2; F|||R":         1,
		"A|L||2.EQ.V.NEQV..TRUE.; A|R||4; I|L|R|LOG(-V); F|||R":        4,
		"A|L||V.LT.0.OR.V/=2; I|L|R|1; E|L|R|V*; E+|||V; F|||R":        4,
		"F|||1 + 1 + 1 + 1 + 1 + 1 + 1 + 1 + 1 + 1 + 1 + 1 + 1 + 1 +V": 16,
	} {
		if got, _ := mustRead(t, withFormula(cards), nil).Objective([]float64{2}); math.Abs(got-want) > 1e-15 || math.IsNaN(got) {
			t.Errorf("%s: got %v, want %v", cards, got, want)
		}
	}
}

func TestOwnDerivativesAreUsed(t *testing.T) {
	for cards, want := range map[string]string{
		"F|||V**3":                       "f 8 [12] J &{0 1 [0] [] []} H &{1 1 [0 1] [0] [12]}",
		"F|||V**3; G|V||5*V":             "f 8 [10] J &{0 1 [0] [] []} H &{1 1 [0 1] [0] [5]}",
		"F|||V**3; G|V||5*V; H|V|V|-1.0": "f 8 [10] J &{0 1 [0] [] []} H &{1 1 [0 1] [0] [-1]}",
	} {
		if got := describe(t, mustRead(t, withFormula(cards), nil)); !strings.HasSuffix(got, want) {
			t.Errorf("%s: got %s, want %s", cards, got, want)
		}
	}
}

func TestElementalBesideInternalVariables(t *testing.T) {
	text := strings.NewReplacer("EXP( W )", "EXP( C )", " G  W                   U", " G  W                   (A-B)").Replace(tour)
	if got := describe(t, mustRead(t, text, nil)); got != tourResult {
		t.Errorf("got  %s\nwant %s", got, tourResult)
	}
}

func TestVariableScalesLeaveTheFunctionsAlone(t *testing.T) {
	const head, tail = "NAME; RE|BIG||200; GROUPS; N|OBJ; E|ROW; VARIABLES; |X|OBJ|3; |Y|ROW|5; |Z|ROW|7; |W;", "START POINT; |S|'DEFAULT'|2; ENDATA"
	plain := mustRead(t, deck(head+tail), nil)
	scaled := mustRead(t, deck(head+"Z|X|'SCALE'||BIG; |Z|'scale'|-0.02; |W|'SCALE'|0;"+tail), nil)
	if got := fmt.Sprint(scaled.Spec().XScale); got != "[200 0 0.02 0]" || plain.Spec().XScale != nil {
		t.Errorf("the scales are %v, and %v without cards", got, plain.Spec().XScale)
	}
	if got, want := describe(t, scaled), describe(t, plain); got != want {
		t.Errorf("with scales: %s\nwithout: %s", got, want)
	}
}

func TestWhatSIFDecodeAcceptsBeyondTheReport(t *testing.T) {
	const text = "NAME; VARIABLES; |X; |Y; START POINT; |S|X|2; |S|Y|3; QUADRATIC; |X|X|4; |X|Y|5; ENDATA"
	want := describe(t, mustRead(t, deck(text), nil))
	for _, c := range []struct{ old, new, warning string }{
		{"QUADRATIC", "QMATRIX", ""},
		{"QUADRATIC", "qmatrix", ""},
		{"|X|Y|5", "|X|Y|5; |X|NONE|0", ""},
		{"|X|Y|5", "|X|Y|2.5; |Y|X|2.5", "11: an entry and its mirror image are added"},
		{"|X|X|4", "Q|X|X|4", `9: the code "Q"`},
	} {
		f := mustRead(t, deck(strings.Replace(text, c.old, c.new, 1)), nil)
		warnings := strings.Join(f.Warnings, "")
		f.Warnings = nil
		if got := describe(t, f); got != want || !strings.Contains(warnings, c.warning) || c.warning == "" && warnings != "" {
			t.Errorf("%s: got %s with the warnings %q, want %s", c.new, got, warnings, want)
		}
	}
}
