package main

import (
	"math"
	"os"
	"strconv"
	"strings"
	"testing"
)

// gardenNL is max 3 log x + log y with x + y ≤ 8, 0.1 ≤ x ≤ 5 and y ≥ 0.1.
var gardenNL = strings.ReplaceAll("g3 1 1 0;2 1 1 0 0;0 1;0 0;0 2 0;0 0 0 1;0 0 0 0 0;2 0;0 0;0 0 0 0 0;"+
	"C0;n0;O0 1;o0;o2;n3;o43;v0;o43;v1;x2;0 1;1 1;r;1 8;b;0 0.1 5;2 0.1;J0 2;0 1;1 1;", ";", "\n")

func wantIn(t *testing.T, text, want string) {
	t.Helper()
	if !strings.Contains(text, want) {
		t.Errorf("no %q in\n%s", want, text)
	}
}

func TestAMPLWritesTheSolutionInTheModelsSense(t *testing.T) {
	want := strings.Fields("3 1 1 0  1 1 2 2  0.3333333 5 3  objno 0 0 " +
		"suffix 4 2 13 0 0 ipopt_zL_out 0 0 1 0  suffix 4 1 13 0 0 ipopt_zU_out 0 0.2666667")
	for _, line := range []string{"a.b.nl -AMPL", "a.b -AMPL wantsol=1", "--qp elastic -AMPL ./a.b tol 1e-9"} {
		inFolder(t, map[string]string{"a.b.nl": gardenNL})
		sqp(t, 0, line)
		_, body, _ := strings.Cut(fileText(t, "a.b.sol"), "\n\nOptions\n")
		got := strings.Fields(body)
		if len(got) != len(want) {
			t.Fatalf("%s wrote %q, want %q", line, got, want)
		}
		for k := range got {
			g, _ := strconv.ParseFloat(got[k], 64)
			if w, err := strconv.ParseFloat(want[k], 64); math.Abs(g-w) > 1e-6 || err != nil && got[k] != want[k] {
				t.Errorf("%s: item %d is %s, want %s", line, k, got[k], want[k])
			}
		}
	}
}

func TestAMPLOptions(t *testing.T) {
	inFolder(t, map[string]string{"m.nl": gardenNL, "my options": "# for a quick look\nmax_iter 1\n"})
	for _, c := range []struct{ environment, args, want string }{
		{"", "max_iterations=1", "objno 0 400"},
		{"", `hessian="bfgs" MAX-ITER=1.0`, "objno 0 400"},
		{`hessian = 'sr1' maxit 1`, "", "objno 0 400"},
		{"max_iter=1", "max_iter=50", "objno 0 0"},
		{"max_iter=1", "--max-iterations=50", "objno 0 0"},
		{`option_file_name="my options"`, "", "objno 0 400"},
	} {
		t.Setenv("sqp_options", c.environment)
		sqp(t, 0, "m -AMPL "+c.args)
		wantIn(t, fileText(t, "m.sol"), c.want)
	}
	t.Setenv("sqp_options", "")
	if settings, _, err := gatherOptions([]string{"option_file_name=my options"}); err != nil || len(settings) != 2 {
		t.Errorf("a value with a space gives %v and %v", settings, err)
	}
	if out, _ := sqp(t, 0, "m -AMPL print_level=0"); out != "" {
		t.Errorf("print_level=0 printed %q", out)
	}
	out, _ := sqp(t, 0, "m -AMPL outlev=1")
	wantIn(t, out, "newton")
	out, _ = sqp(t, 0, "-v")
	wantIn(t, out, "sqp "+version)
}

func TestAMPLRefusesAndWritesNothing(t *testing.T) {
	inFolder(t, map[string]string{"m.nl": gardenNL, "whole.nl": strings.Replace(gardenNL, "0 0 0 0 0", "0 1 0 0 0", 1)})
	for line, want := range map[string]string{
		"-AMPL":                  "needs a file",
		"none -AMPL":             "none.nl",
		"whole -AMPL":            "integer variables are not supported",
		"m -AMPL speed=9":        `unknown option "speed": did you mean seed?`,
		"m -AMPL tol":            `"tol", want KEY=VALUE`,
		"m -AMPL tol=2":          "between 0 and 1",
		"m -AMPL max_iter=many":  `max_iter cannot be "many": want a whole number`,
		"solve m.nl --param N=1": "has no parameters",
	} {
		_, message := sqp(t, 2, line)
		wantIn(t, message, want)
	}
	if files, _ := os.ReadDir("."); len(files) != 2 {
		t.Errorf("the folder has %v", files)
	}
}

func TestAMPLNamesTheRowsInConflict(t *testing.T) {
	inFolder(t, map[string]string{"m.nl": strings.Replace(gardenNL, "1 8", "1 0.1", 1), "m.row": "fe\x1bnce\n"})
	sqp(t, 0, "m -AMPL")
	wantIn(t, fileText(t, "m.sol"), "worst first: fe\\x1bnce\n\nOptions\n")
	wantIn(t, fileText(t, "m.sol"), "objno 0 200")
}

func TestNLStartsFromItsMultipliers(t *testing.T) {
	solved := strings.Replace(gardenNL, "x2\n0 1\n1 1\n", "S4 1 ipopt_zU_in\n0 0.26666667\nd1\n0 0.33333333\nx2\n0 5\n1 3\n", 1)
	inFolder(t, map[string]string{"m.nl": solved, "no-extension": solved})
	// Only the file's rounded multiplier can come back rounded.
	const rounded = "0.33333333"
	sqp(t, 0, "m -AMPL")
	wantIn(t, fileText(t, "m.sol"), "\n"+rounded+"\n")
	out, _ := sqp(t, 0, "solve no-extension --json")
	wantIn(t, out, "["+rounded+"]")
	sqp(t, 0, "m -AMPL warm_start=no")
	wantIn(t, fileText(t, "m.sol"), "\n"+rounded+"3")
}
