package main

import (
	"math"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/sqpkit/sqpkit/internal/command/ipopt"
)

// bowlNL is min (x − 3)⁴ + eʸ with x² + y² = 2 and both in [−5, 5], from (0.5, −5).
var bowlNL = strings.ReplaceAll("g3 1 1 0;2 1 1 0 1;1 1;0 0;2 2 2;0 0 0 1;0 0 0 0 0;0 0;0 0;0 0 0 0 0;"+
	"C0;o0;o5;v0;n2;o5;v1;n2;O0 0;o0;o5;o1;v0;n3;n4;o44;v1;x2;0 0.5;1 -5;r;4 2;b;0 -5 5;0 -5 5;", ";", "\n")

// rampNL is the QP min (x − 2)² with x in [0, 1].
var rampNL = strings.ReplaceAll("g3 1 1 0;1 0 1 0 0;0 1;0 0;0 1 0;0 0 0 1;0 0 0 0 0;0 0;0 0;0 0 0 0 0;O0 0;o5;o1;v0;n2;n2;b;0 0 1;", ";", "\n")

// asIpopt runs the rest of the test with the command under Ipopt's name.
func asIpopt(t *testing.T) {
	name := os.Args[0]
	os.Args[0] = "ipopt"
	t.Cleanup(func() { os.Args[0] = name })
}

// answer is what a tool takes from a run.
type answer struct {
	log, warnings string
	y, x          []float64
	code          int
}

// solveNL solves m.nl with the given options.
func solveNL(t *testing.T, options string) (a answer) {
	t.Helper()
	a.log, a.warnings = sqp(t, 0, "m.nl -AMPL "+options)
	_, body, _ := strings.Cut(fileText(t, "m.sol"), "\nOptions\n3\n1\n1\n0\n")
	var v []float64
	for _, word := range strings.Fields(body) {
		number, _ := strconv.ParseFloat(word, 64)
		v = append(v, number)
	}
	m, n := int(v[1]), int(v[3])
	a.y, a.x, a.code = v[4:4+m], v[4+m:4+m+n], int(v[4+m+n+2])
	return a
}

func (a answer) want(t *testing.T, code int, x ...float64) {
	t.Helper()
	ok := a.code == code
	for j, v := range x {
		ok = ok && math.Abs(a.x[j]-v) <= 1e-6
	}
	if !ok {
		t.Errorf("got code %d at %v, want %d at %v\n%s", a.code, a.x, code, x, a.log)
	}
}

// logged returns the number that a pattern's group finds.
func logged(t *testing.T, log, pattern string) float64 {
	t.Helper()
	match := regexp.MustCompile(pattern).FindStringSubmatch(log)
	if match == nil {
		t.Fatalf("nothing matches %s in\n%s", pattern, log)
	}
	v, err := strconv.ParseFloat(match[1], 64)
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func (a answer) iterations(t *testing.T) int {
	t.Helper()
	return int(logged(t, a.log, `Number of Iterations.*:\s+(\d+)`))
}

// checkTable holds a log to what ipopt_v2 needs: every line that begins with a digit is a row
// of ten numbers or dashes, and there is one more row than there are iterations.
func checkTable(t *testing.T, a answer) {
	t.Helper()
	rows := regexp.MustCompile(`(?m)^ *\d.*$`).FindAllString(a.log, -1)
	for k, row := range rows {
		if !regexp.MustCompile(`^ *` + strconv.Itoa(k) + `r?( +(-|[-+.e\d]+)){9}$`).MatchString(row) {
			t.Errorf("row %d is %q", k, row)
		}
	}
	if len(rows) != a.iterations(t)+1 {
		t.Errorf("%d rows in\n%s", len(rows), a.log)
	}
}

func TestWhatIpoptV2SendsAndParses(t *testing.T) {
	asIpopt(t)
	if out, _ := sqp(t, 0, "--version"); !strings.HasPrefix(out, "Ipopt "+ipopt.Version+" ") {
		t.Errorf("the version is %q", out)
	}
	for _, model := range []string{bowlNL, rampNL} {
		inFolder(t, map[string]string{"m.nl": model, "m.row": "1st\nf\n", "m.opt": "print_info_string yes\nacceptable_iter 5\n"})
		a := solveNL(t, `linear_solver=ma27 mu_strategy=adaptive max_cpu_time=30.0 constr_viol_tol=1e-13 option_file_name="m.opt"`)
		a.want(t, 0)
		checkTable(t, a)
		wantIn(t, a.log, "running with linear solver")
		if want := "sqp: these options of Ipopt's have no effect here: linear_solver, mu_strategy, print_info_string\n"; !strings.HasPrefix(a.warnings, want) {
			t.Errorf("got %q, want %q", a.warnings, want)
		}
		const pair = `\.*:\s*[-+e\d.]+\s+([-+e\d.]+)\s*`
		logged(t, a.log, "Objective"+pair+"Dual infeasibility"+pair+"Constraint violation"+pair+"Complementarity"+pair+"Overall NLP error"+pair)
	}
}

func TestWhatParmestSendsAndParses(t *testing.T) {
	inFolder(t, map[string]string{"m.nl": bowlNL, "stats": "from an earlier run\n"})
	a := solveNL(t, "output_file=stats max_iter=500 max_cpu_time=120")
	a.want(t, 0)
	lines, times := strings.Split(fileText(t, "stats"), "\n"), 0
	for k, line := range lines {
		words := strings.Fields(line)
		switch {
		case strings.HasPrefix(line, "Number of Iterations....:"):
			if last := strings.Fields(lines[k-2]); words[3] != strconv.Itoa(a.iterations(t)) || last[0] != words[3] || last[6] != "-" {
				t.Errorf("%q follows %q", line, last)
			}
		case strings.HasPrefix(line, "Total CPU secs in IPOPT (w/o function evaluations)   ="):
			logged(t, words[9], `^([\d.]+)$`)
			times++
		case strings.HasPrefix(line, "Total CPU secs in NLP function evaluations           ="):
			logged(t, words[8], `^([\d.]+)$`)
			times++
		}
	}
	checkTable(t, answer{log: fileText(t, "stats")})
	solveNL(t, "output_file=stats file_append=yes file_print_level=1")
	if text := fileText(t, "stats"); times != 2 || strings.Contains(text, "earlier") || strings.Count(text, "EXIT") != 2 || strings.Count(text, "NLP error") != 1 {
		t.Errorf("got %s", text)
	}
}

func TestWhatMindtPySends(t *testing.T) {
	asIpopt(t)
	// The second variable is an integer that its bounds fix.
	inFolder(t, map[string]string{"m.nl": strings.NewReplacer("0 0 0 0 0\n2 0", "0 0 0 0 1\n2 0", "2 0.1\n", "4 4\n").Replace(gardenNL)})
	t.Setenv("ipopt_options", "constr_viol_tol=1e-08 max_cpu_time=599")
	a := solveNL(t, "constr_viol_tol=1e-08 max_cpu_time=599")
	if a.want(t, 0, 4, 4); math.Abs(a.y[0]-0.75) > 1e-6 || a.warnings != "" {
		t.Errorf("the dual is %v, with the warnings %q", a.y, a.warnings)
	}
}

func TestWarmStartRecipe(t *testing.T) {
	const recipe = "warm_start_init_point=yes warm_start_bound_push=1e-06 warm_start_mult_bound_push=1e-06 mu_init=1e-06"
	inFolder(t, map[string]string{"m.nl": strings.Replace(gardenNL, "x2\n0 1\n1 1\n",
		"S4 1 ipopt_zL_in\n0 1e-9\nS4 1 ipopt_zU_in\n0 0.26666667\nd1\n0 0.33333333\nx2\n0 5\n1 3\n", 1)})
	a := solveNL(t, recipe)
	if a.want(t, 0, 5, 3); a.iterations(t) != 0 || a.x[0] != 5 {
		t.Errorf("a start at the solution gives %v after\n%s", a.x, a.log)
	}
	solveNL(t, recipe+" max_iter=0").want(t, 0, 5, 3)
	a = solveNL(t, "method=barrier max_iter=0 warm_start_bound_push=0.1 warm_start_bound_frac=0.5 warm_start_mult_init_max=0.125")
	if a.want(t, 400, 4.5, 3); a.y[0] != 0.125 {
		t.Errorf("the dual is %v", a.y)
	}
}

func TestScalingOptions(t *testing.T) {
	inFolder(t, map[string]string{"m.nl": gardenNL + "S6 1 scaling_factor\n0 -10\n"})
	for options, x := range map[string][]float64{
		"":                                {5, 3},
		"nlp_scaling_method=none":         {5, 3},
		"nlp_scaling_method=user-scaling": {0.1, 0.1},
		"obj_scaling_factor=-1":           {0.1, 0.1},
		"nlp_upper_bound_inf=5 max_iter=0 bound_push=9 bound_frac=0.5": {9.1, 9.1},
		"obj_scaling_factor=-100 nlp_scaling_method=user-scaling":      {5, 3},
	} {
		code := 0
		if strings.Contains(options, "max_iter") {
			code = 400
		}
		solveNL(t, options).want(t, code, x...)
	}
}

func TestStoppingOptions(t *testing.T) {
	inFolder(t, map[string]string{"m.nl": bowlNL})
	full := solveNL(t, "max_iter=1e20 max_cpu_time=1e20 max_wall_time=inf")
	full.want(t, 0)
	solveNL(t, "max_iter=inf max_cpu_time=inf max_wall_time=1e20 acceptable_tol=0.1 acceptable_iter=0").want(t, 0, full.x...)
	solveNL(t, "max_iter=0").want(t, 400, 0.5, -5)
	solveNL(t, "max_iter=0 bound_push=0.1 bound_frac=0.3").want(t, 400, 0.5, -4.5)
	solveNL(t, "max_iter=0 bound_push=0.1").want(t, 400, 0.5, -4.9)
	solveNL(t, "max_cpu_time=1e-9").want(t, 401)
	solveNL(t, "max_wall_time=1e-9 max_cpu_time=100").want(t, 401)
	solveNL(t, "diverging_iterates_tol=4").want(t, 300)
	solveNL(t, "hessian_approximation=limited-memory limited_memory_max_history=2 tol=1e-8").want(t, 0, full.x...)

	const loosely = "acceptable_tol=0.1 acceptable_iter=1 acceptable_constr_viol_tol="
	early, later := solveNL(t, loosely+"1"), solveNL(t, loosely+"1e-3")
	if early.want(t, 100); early.iterations(t) >= later.iterations(t) || early.iterations(t) >= full.iterations(t) {
		t.Errorf("acceptable after %d and %d iterations of %d", early.iterations(t), later.iterations(t), full.iterations(t))
	}
	asIpopt(t)
	solveNL(t, loosely+"1").want(t, 1)
}

func TestAbsoluteTolerances(t *testing.T) {
	inFolder(t, map[string]string{"m.nl": bowlNL})
	const loosely = "tol=0.1 print_level=5 hessian=bfgs "
	for option, label := range map[string]string{"constr_viol_tol": "Constraint violation", "dual_inf_tol": "Dual infeasibility"} {
		loose, tight := solveNL(t, loosely), solveNL(t, loosely+option+"=1e-11")
		pattern := label + `\.*:\s+\S+\s+(\S+)`
		if tight.want(t, 0); logged(t, loose.log, pattern) <= 1e-11 || logged(t, tight.log, pattern) > 1e-11 {
			t.Errorf("without and with %s:\n%s%s", option, loose.log, tight.log)
		}
		checkTable(t, tight)
		solveNL(t, loosely+option+"=1e-11 max_iter="+strconv.Itoa(loose.iterations(t))).want(t, 400)
	}
	// No number's square is exactly 2.
	inFolder(t, map[string]string{"m.nl": strings.Replace(bowlNL, "0 -5 5\n0 -5 5", "0 -5 5\n4 0", 1)})
	a := solveNL(t, "constr_viol_tol=1e-30")
	a.want(t, 100, math.Sqrt2)
	wantIn(t, a.log, "times constr_viol_tol")
	solveNL(t, "constr_viol_tol=1e-30 acceptable_constr_viol_tol=1e-25").want(t, 500, math.Sqrt2)
}

func TestQPCanStayAtItsStart(t *testing.T) {
	inFolder(t, map[string]string{"m.nl": rampNL})
	solveNL(t, "max_iter=0").want(t, 400, 0)
	solveNL(t, "max_iter=0 maxit=5").want(t, 0, 1)
}

func TestIpoptOptIsReadOnlyUnderThatName(t *testing.T) {
	const text = "# a first look\r\nMAX_ITER 0 # none\r\nmax_iter 9\r\ntol\t1d-8\r\nresto.tol 1\r\n"
	inFolder(t, map[string]string{"m.nl": gardenNL, "ipopt.opt": "\ufeff" + text, "bad.opt": "tol 1e-8\nmu_stratgy adaptive\n"})
	a := solveNL(t, "")
	a.want(t, 0)
	wantIn(t, a.warnings, "ipopt.opt was not read")
	asIpopt(t)
	solveNL(t, "max_iter=50").want(t, 400, 1, 1)
	solveNL(t, "option_file_name=").want(t, 0)
	_, message := sqp(t, 2, "m -AMPL option_file_name=bad.opt")
	wantIn(t, message, `bad.opt:2: unknown option "mu_stratgy": did you mean mu_strategy?`)
}

func TestBadIpoptOptions(t *testing.T) {
	inFolder(t, map[string]string{"m.nl": gardenNL})
	for option, want := range map[string]string{
		"constr_viol_tol=0": "want a positive number", "obj_scaling_factor=0": "other than zero", "acceptable_iter=1.5": "whole number",
		"nlp_scaling_method=user": "want one of none", "linear_solver=ma72": "want one of ma27", "objno=2": "no objective 2",
		"output_file=m.nl": "would overwrite the problem", "output_file=no/log": "output_file", "options=yes": "unknown option",
	} {
		_, message := sqp(t, 2, "m -AMPL "+option)
		wantIn(t, message, want)
	}
}

func TestWaysToCallAnAMPLSolver(t *testing.T) {
	for _, line := range []string{"m.nl", "m", "-s m objno=1", "--tolerance 1e-8 m.nl derivative_test=first-order"} {
		inFolder(t, map[string]string{"m.nl": gardenNL})
		out, _ := sqp(t, 0, line)
		wantIn(t, fileText(t, "m.sol"), "objno 0 0")
		if strings.Contains(line, "derivative") {
			wantIn(t, out, "mismatches  0")
		}
	}
	_, message := sqp(t, 2, "slove m.nl")
	wantIn(t, message, "unknown command")
	out, _ := sqp(t, 0, "-?")
	wantIn(t, out, "STUB.sol")
	out, _ = sqp(t, 0, "-=")
	for _, name := range append(ipopt.Names(), "objno", "time_limit") {
		wantIn(t, "\n"+out, "\n"+name+" ")
	}
}

func TestCrossedBoundsGiveAStatus(t *testing.T) {
	inFolder(t, map[string]string{"m.nl": strings.Replace(gardenNL, "0 0.1 5", "0 6 5", 1), "m.col": "x\ny\n"})
	const cause = `m.nl:27: variable "x" has the limits 6 and 5`
	a := solveNL(t, "output_file=stats")
	a.want(t, 200)
	wantIn(t, fileText(t, "m.sol"), cause)
	wantIn(t, fileText(t, "stats"), " ls\n\nNumber of Iterations....: 0")
	_, message := sqp(t, 2, "solve m.nl")
	wantIn(t, message, cause)
}

func TestMuInitStartsTheBarrierMethod(t *testing.T) {
	inFolder(t, map[string]string{"m.nl": gardenNL})
	const firstMu = `(?m)^ +1 +\S+ +\S+ +\S+ +(\S+)`
	low, high := solveNL(t, "print_level=5 mu_init=1e-4 bound_push=1e-8"), solveNL(t, "print_level=5 mu_init=1e4")
	low.want(t, 0, 5, 3)
	high.want(t, 0, 5, 3)
	if checkTable(t, high); logged(t, high.log, firstMu) < logged(t, low.log, firstMu)+2 {
		t.Errorf("got\n%s\nand\n%s", low.log, high.log)
	}
	solveNL(t, "mu_init=0.1 method=sqp").want(t, 0, 5, 3)
}
