package main

import (
	"context"
	"encoding/json"
	"encoding/xml"
	"errors"
	"image/png"
	"io"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/sqpkit/sqpkit/internal/command/jsondoc"
	"github.com/sqpkit/sqpkit/nlp"
)

// TestMain lets the test binary stand in for the command, which `sqp bench` runs.
func TestMain(m *testing.M) {
	const variable = "SQP_TEST_AS_COMMAND"
	if os.Getenv(variable) != "" {
		main()
	}
	if err := os.Setenv(variable, "1"); err != nil {
		panic(err)
	}
	m.Run()
}

// plantQPS is max 8a + 6b − a² − b² with a + b ≤ 5. Its names are awkward.
const plantQPS = "NAME <b>&\x1b[2J\nOBJSENSE MAX\nROWS\n N profit\n L =hours\nCOLUMNS\n a\x7f profit 8 =hours 1\n \"b\" profit 6 =hours 1\n" +
	"RHS\n =hours 5\nQUADOBJ\n a\x7f a\x7f -2\n \"b\" \"b\" -2\nENDATA\n"

// inFolder moves the test to a new folder, which has the given files.
func inFolder(t *testing.T, files map[string]string) {
	t.Chdir(t.TempDir())
	for name, text := range files {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

// sqp runs a command line, and checks its exit status.
func sqp(t *testing.T, exit int, line string) (stdout, stderr string) {
	t.Helper()
	var out, errs strings.Builder
	if got := run(t.Context(), strings.Fields(line), &out, &errs); got != exit {
		t.Fatalf("sqp %s: exit status %d, want %d\n%s%s", line, got, exit, &out, &errs)
	}
	return out.String(), errs.String()
}

func decode[T any](t *testing.T, text string) (document T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &document); err != nil {
		t.Fatalf("%v in %s", err, text)
	}
	return document
}

func fileText(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func mustContain(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in\n%s", part, text)
		}
	}
}

// svgText returns the text that a picture shows, once it proves well formed.
func svgText(t *testing.T, path string) string {
	t.Helper()
	var shown strings.Builder
	for decoder := xml.NewDecoder(strings.NewReader(fileText(t, path))); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return shown.String()
		} else if err != nil {
			t.Fatal(err)
		}
		if text, ok := token.(xml.CharData); ok {
			shown.Write(text)
		}
	}
}

func TestEveryBuildingBlock(t *testing.T) {
	inFolder(t, map[string]string{"plant.qps": plantQPS})
	var flags solverFlags
	root := newRoot()
	root.ResetFlags()
	flags.register(root)
	for flag, names := range map[string][]string{
		"qp": flags.qp.names(), "relaxation": flags.relaxation.names(), "scaling": flags.scaling.names(),
		"kkt": flags.kkt.names(), "hessian": flags.hessian.names(), "globalization": flags.globalization.names(),
	} {
		for _, name := range names {
			stdout, stderr := sqp(t, 0, "--"+flag+" "+name+" solve plant.qps --json")
			r := decode[jsondoc.Result](t, stdout)
			if r.Format != 1 || math.Abs(float64(r.Objective)-23) > 1e-5 || math.Abs(r.Y[0]-2) > 1e-4 || stderr != "" {
				t.Errorf("--%s %s: got %s%s", flag, name, stdout, stderr)
			}
			sqp(t, 0, "--json solve hs43 --"+flag+" "+name)
		}
	}
}

func TestSaveEvaluateAndWarmStart(t *testing.T) {
	inFolder(t, nil)
	stdout, _ := sqp(t, 0, "solve hs71 --out r.json")
	mustContain(t, stdout, "hs71: minimise over 4 variables and 2 rows", "iter", "status      optimal", "17.01401")
	saved := decode[jsondoc.Result](t, fileText(t, "r.json"))
	stdout, _ = sqp(t, 0, "eval hs71 --at r.json")
	if e := decode[jsondoc.Evaluation](t, stdout); e.Objective != saved.Objective || math.Abs(e.Gradient[1]-e.JTY[1]) > 1e-5 {
		t.Errorf("eval gave %s", stdout)
	}
	stdout, _ = sqp(t, 0, "solve hs71 --warm-start r.json --json")
	if r := decode[jsondoc.Result](t, stdout); r.Iterations > 1 {
		t.Errorf("a warm start took %d iterations", r.Iterations)
	}
	_, stderr := sqp(t, 2, "solve hs6 --warm-start r.json")
	mustContain(t, stderr, `r.json: field "x" has 4 entries, but the problem has 2 variables`)
}

func TestCanceledSolveIsPrintedAndSaved(t *testing.T) {
	inFolder(t, nil)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	var stdout strings.Builder
	exit := run(ctx, []string{"solve", "hs71", "--out", "r.json"}, &stdout, io.Discard)
	mustContain(t, stdout.String(), "canceled", "--warm-start")
	if r := decode[jsondoc.Result](t, fileText(t, "r.json")); exit != 1 || r.Status != nlp.Canceled || len(r.X) != 4 {
		t.Errorf("exit status %d, result %+v", exit, r)
	}
}

func TestFailuresAreExplained(t *testing.T) {
	inFolder(t, map[string]string{
		"clash.mps": "ROWS\n G demand\n L supply\n L idle\nCOLUMNS\n x demand 1 supply 1\n x idle 1\nRHS\n demand 3 supply 2\n idle 9\nENDATA",
		"ray.mps":   "ROWS\n N cost\nCOLUMNS\n runaway cost 1\nBOUNDS\n UP runaway -1\nENDATA",
	})
	stdout, _ := sqp(t, 1, "solve clash.mps")
	if mustContain(t, stdout, "infeasible", "demand", "supply", "relax one"); strings.Contains(stdout, "idle") {
		t.Errorf("a row outside the conflict is named in\n%s", stdout)
	}
	stdout, stderr := sqp(t, 1, "solve ray.mps")
	mustContain(t, stdout, "unbounded", "runaway", "missing bound")
	mustContain(t, stderr, "warning: ray.mps:6")
	stdout, _ = sqp(t, 1, "solve hs10 --max-iterations 1")
	mustContain(t, stdout, "iteration_limit", "Most violated rows", "Raise --max-iterations")
	stdout, _ = sqp(t, 1, "solve hs71 --time-limit 1ns")
	mustContain(t, stdout, "time_limit", "Raise --time-limit")
}

func TestRefusalsAreOneLine(t *testing.T) {
	inFolder(t, map[string]string{"plant.qps": plantQPS, "cut.qps": plantQPS[:60]})
	for line, want := range map[string]string{
		"solv hs71":                        "unknown command",
		"solve":                            "takes one file",
		"solve nosuch":                     "sqp list",
		"solve absent.qps":                 "absent.qps",
		"solve cut.qps":                    "cut.qps:6: the file ends without ENDATA",
		"solve hs71 --qp simplex":          "want one of auto, elastic",
		"solve hs71 --time-limit soon":     "such as 20s",
		"solve hs71 --tolerance 0":         "--tolerance",
		"solve hs71 --param N":             "NAME=NUMBER",
		"solve hs71 --param N=2":           "no parameter",
		"solve hs71 --out absent/r.json":   "cannot write absent/r.json",
		"solve hs71 --plot p.gif":          ".svg or .png",
		"solve plant.qps --out plant.qps":  "would overwrite",
		"bench":                            "no problem is selected",
		"bench . --shard 0/2":              "count from 1",
		"bench . --only (":                 "--only",
		"bench . --out plant.qps":          "is not a table",
		"bench . --command ./absent-thing": "--command",
		"profile plant.qps":                "not a sweep's table",
	} {
		stdout, stderr := sqp(t, 2, line)
		if stdout != "" || strings.Count(stderr, "\n") != 1 || !strings.Contains(stderr, want) {
			t.Errorf("sqp %s: got %q and %q, want only a message with %q", line, stdout, stderr, want)
		}
	}
}

func TestNamesStayText(t *testing.T) {
	inFolder(t, map[string]string{"plant.qps": plantQPS})
	stdout, _ := sqp(t, 0, "solve plant.qps --out r.json --plot p.svg")
	if mustContain(t, stdout, `<b>&\x1b[2J: maximise`, `a\x7f`, "=hours"); strings.ContainsAny(stdout, "\x1b\x7f") {
		t.Errorf("control characters in %q", stdout)
	}
	mustContain(t, svgText(t, "p.svg"), `<b>&\x1b[2J`)
	if r := decode[jsondoc.Result](t, fileText(t, "r.json")); r.XNames[0] != "a\x7f" || r.XNames[1] != `"b"` {
		t.Errorf("names came back as %q", r.XNames)
	}
}

func TestPlotsAndLogs(t *testing.T) {
	inFolder(t, nil)
	sqp(t, 0, "solve qp-gould --qp interior --plot qp.svg")
	mustContain(t, svgText(t, "qp.svg"), "QP method", "gap")
	stdout, stderr := sqp(t, 0, "solve hs71 --json --log json --plot p.svg")
	mustContain(t, svgText(t, "p.svg"), "complementarity", "Filter")
	records := 0
	for line := range strings.Lines(stderr) {
		if decode[struct{ Msg string }](t, line).Msg == "iteration" {
			records++
		}
	}
	if r := decode[jsondoc.Result](t, stdout); records != r.Iterations+1 {
		t.Errorf("%d records for %d iterations", records, r.Iterations)
	}
}

func TestCheckListAndCompletion(t *testing.T) {
	stdout, _ := sqp(t, 0, "check hs71")
	mustContain(t, stdout, "Hessian", "mismatches  0")
	stdout, _ = sqp(t, 0, "list")
	mustContain(t, stdout, "hs71", "--param N=1:")
	stdout, _ = sqp(t, 0, "__complete solve mara")
	mustContain(t, stdout, "maratos")
	stdout, _ = sqp(t, 0, "__complete solve --kkt n")
	mustContain(t, stdout, "nullspace")
}

func TestBenchAndProfile(t *testing.T) {
	inFolder(t, map[string]string{"=plant.qps": plantQPS, "cut.qps": plantQPS[:60], "notes.txt": "", "list": "rosenbrock N=2\n"})
	const bench = "bench . hs71 --list list --jobs 2 "
	stdout, _ := sqp(t, 0, bench+"--out a.csv --shard 1/2")
	mustContain(t, stdout, "solved 2 of 2")
	stdout, stderr := sqp(t, 0, bench+"--out a.csv")
	mustContain(t, stdout+stderr, "rows for 2 of the 4", "sqp solved 3 of 4", "1 refused")
	mustContain(t, fileText(t, "a.csv"), "sqp,'=plant.qps,", "sqp,rosenbrock,N=2,,4,0,optimal,true")
	stdout, _ = sqp(t, 0, "--max-iterations 1 "+bench+"--out b.csv")
	mustContain(t, stdout, "sqp --max-iterations=1 solved 1 of 4", "2 iteration_limit")

	stdout, _ = sqp(t, 0, "profile a.csv b.csv --metric evaluations --out p.svg --out p.png")
	mustContain(t, stdout, "4 problems, by evaluations")
	mustContain(t, svgText(t, "p.svg"), "sqp (3 solved)", "sqp --max-iterations=1 (1 solved)")
	if _, err := png.Decode(strings.NewReader(fileText(t, "p.png"))); err != nil {
		t.Error(err)
	}
}

func TestManyStarts(t *testing.T) {
	// A concave objective over a box has a minimum in each corner, and the start is nearest to the worst.
	inFolder(t, map[string]string{"corners.nl": "g3 1 1 0\n 2 0 1 0 0\n 0 1\n 0 0\n 0 2 0\n 0 0 0 1\n 0 0 0 0 0\n 0 2\n 0 0\n 0 0 0 0 0\n" +
		"O0 0\no16\no0\no5\nv0\nn4\no5\nv1\nn4\nx2\n0 -0.9\n1 -0.9\nb\n0 -1 2\n0 -1 3\nk1\n0\nG0 2\n0 0\n1 0\n"})
	one, _ := sqp(t, 0, "solve corners.nl --json")
	many, _ := sqp(t, 0, "--starts 30 solve corners.nl --seed 2 --json")
	if r := decode[jsondoc.Result](t, one); r.Objective != -2 || r.Starts != 0 || r.Solutions != nil {
		t.Errorf("one start: %s", one)
	}
	if r := decode[jsondoc.Result](t, many); r.Objective != -97 || r.Starts != 30 || len(r.Solutions) != 4 || r.Solutions[3].Objective != -2 {
		t.Errorf("many starts: %s", many)
	}
	summary, _ := sqp(t, 0, "solve corners.nl --starts 30")
	mustContain(t, summary, "30 starts led to 4 distinct solutions")
	_, message := sqp(t, 2, "solve corners.nl --starts 0")
	mustContain(t, message, "--starts")
}
