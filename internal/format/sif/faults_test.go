package sif

import (
	"errors"
	"strings"
	"testing"

	"github.com/sqpkit/sqpkit/internal/format/textfile"
)

func TestErrors(t *testing.T) {
	const x = "NAME; VARIABLES; |X;"
	const element = x + "GROUPS; N|G; ELEMENT TYPE; EV|T|V; EP|T|P; ELEMENT USES;"
	const use = "; GROUP USES; E|G|E; ENDATA; ELEMENTS; INDIVIDUALS; T|T; F|||V; ENDATA"
	for text, want := range map[string]string{
		"":                                    "the file is empty",
		deck("VARIABLES"):                     "1: a SIF file starts with NAME",
		deck("NAME; ENDATA"):                  "2: the file declares no variables",
		deck(x + "BONDS"):                     `4: "BONDS" is not a section's name`,
		deck(x + "ELEMENTS"):                  `4: "ELEMENTS" does not belong in this part`,
		deck(x + "|Y"):                        "4: the file ends before ENDATA",
		deck(x + "START POINT; Q|S|X|1"):      `5: the code "Q"`,
		deck(x + "BOUNDS; UP|B|X|-1; ENDATA"): `5: no value of variable "X" lies between its lower bound 0 and its upper bound -1`,
		deck(x + "BOUNDS; FX|B|'DEFAULT'|1D30; ENDATA"): `5: no value of variable "X"`,
		deck(x + "X|Y(I)"):                             `4: integer parameter "I" is not defined`,
		deck(x + "|Y|'INTEGER'"):                       `4: "Y" is an integer variable`,
		deck(x + "X|Y(3)|'ZERO-ONE'"):                  `4: "Y3" is an integer variable`,
		deck(x + "|M|'MARKER'||'INTORG'"):              "4: this marker declares integer variables",
		deck(x + "BOUNDS; BV|B|X"):                     `5: "X" is an integer`,
		deck(x + "GROUPS; N|G|Y|1"):                    `5: variable "Y" is not defined`,
		deck(x + "GROUPS; N|G|X|1,5"):                  `5: "1,5" is not a number`,
		deck(x + "GROUPS; N|G|X|1D999"):                `5: "1D999" is infinite`,
		deck(x + "GROUPS; N|G|X|-1.234567D-12"):        `5: the number "-1.234567D-12" runs past column 36`,
		deck(x + "GROUPS; N|G|'SCALE'|0"):              "5: a group cannot be divided by the scale 0",
		deck(x + "GROUPS; DE|G|G|1"):                   `5: group "G" must come before`,
		deck(x + "START POINT; |S|Y|1"):                `5: "Y" is neither a variable nor a group`,
		deck(x + "DO|I|1||2; GROUPS"):                  "4: this loop has no OD or ND",
		deck(x + "DO|I|1||2; DI|I|0; ND|"):             "4: the loop's increment is zero",
		deck(x + "I/|K|1||0"):                          "4: integer parameter \"K\" is +Inf",
		deck(x + "RF|R|LOG|-1"):                        "4: LOG is undefined at -1",
		deck(element + "V|E|V||X"):                     "10: this card needs a T card",
		deck(element + "T|E|T; V|E|P||X"):              `11: type "T" has no variable "P"`,
		deck(element + "T|E|T; P|E|P|1" + use):         `10: element "E" has no variable for "V"`,
		deck(element + "T|E|T; V|E|V||X" + use):        `10: element "E" has no value for parameter "P"`,
		withFormula("G|V||1"):                          `23: type "T" has no F card`,
		withFormula("F|||(V + 1"):                      "24: the formula ends too soon",
		withFormula("F|||V ^ 2"):                       `24: the formula makes no sense at "^2"`,
		withFormula("F|||W"):                           `24: "W" is not defined`,
		withFormula("F|||SIN(V,V)"):                    "24: SIN cannot take 2 arguments",
		withFormula("F|||OUTER(V)"):                    `24: "OUTER" is an external Fortran routine`,
		withFormula("F|||V + (V.GT.1)"):                "mixes conditions and numbers",
		withFormula("F|||V; G+|||1"):                   "25: this G+ card has no G card to continue",
		withFormula("F|||" + strings.Repeat("(", 300)): "24: the file is past the limit of 200 levels",
	} {
		if _, err := Read("test.SIF", text, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got error %v, want %s", err, want)
		}
	}
}

func TestWarnings(t *testing.T) {
	for text, want := range map[string]string{
		deck("NAME; VARIABLES; |Y|INTEGER; ENDATA"):                     `3: "Y" is read as a continuous variable`,
		deck("NAME; VARIABLES; |X; GROUPS; N|G|X; ENDATA"):              "5: a number is missing",
		deck("NAME; VARIABLES; |X; BOUNDS; LO|B|X|0; UP|B|X|0; ENDATA"): "6: an upper bound of zero removes",
		withFormula("F|||V + R"):                                        `24: "R" has not been given a value`,
		withFormula("F||-|V"):                                           `24: "-" stands before column 25`,
	} {
		if got := mustRead(t, text, nil).Warnings; len(got) != 1 || !strings.Contains(got[0], want) {
			t.Errorf("got warnings %q, want %s", got, want)
		}
	}
}

var smallLimits = limits{names: 300, entries: 1000, steps: 10_000, held: 50, nodes: 2000}

func TestLimits(t *testing.T) {
	const x = "NAME; VARIABLES; |X; GROUPS;"
	for want, text := range map[string]string{
		"300 variables":          deck(x + "DO|I|1||400; XN|G(I); ND|"),
		"1000 coefficients":      deck(x + "DO|I|1||2000; N|G|X|1; ND|"),
		"10000 cards executed":   deck(x + "DO|I|1||200; DO|J|1||200; ND|"),
		"50 cards inside a loop": deck(x + "DO|I|1||1;" + strings.Repeat("N|G;", 60)),
		"32 loops":               deck(x + strings.Repeat("DO|I|1||1;", 40)),
		"1000 characters":        deck(x + strings.Repeat("N", 2000)),
		"64 characters":          "NAME\nFREE FORMAT\nVARIABLES;_" + strings.Repeat("X", 100),
		"2000 names and":         withFormula("F|||V" + strings.Repeat("; F+|||+V", 3000)),
	} {
		if _, err := read("test.SIF", text, nil, smallLimits); err == nil || !strings.Contains(err.Error(), "past the limit of "+want) {
			t.Errorf("got error %v, want the limit of %s", err, want)
		}
	}
}

// FuzzRead checks that any text gives either an error that names the file, or
// a problem that can be evaluated.
func FuzzRead(f *testing.F) {
	f.Add(tour)
	f.Add(freeForm)
	f.Add(eachCard(tabStops))
	f.Add(withFormula("A|K||MOD(7,4); A|L||V.GT.1.AND..NOT.V.GE.3; I|L|R|SIGN(V,1.D0)**K; E|L|R|2; F|||MAX(R,V,1)"))
	f.Fuzz(func(t *testing.T, text string) {
		file, err := read("test.SIF", text, nil, smallLimits)
		if err == nil {
			describe(t, file)
		} else if located := new(textfile.Error); !errors.As(err, &located) {
			t.Errorf("the error %q does not name the file", err)
		}
	})
}
