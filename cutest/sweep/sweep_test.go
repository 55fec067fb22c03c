package sweep

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/nlp"
)

func rowsOf(t *testing.T, s *Settings, sources ...string) map[string]Row {
	t.Helper()
	var cases []Case
	for _, source := range sources {
		cases = append(cases, Case{Source: source})
	}
	rows := map[string]Row{}
	if err := Run(t.Context(), cases, s, func(_ Case, row *Row) error {
		if row != nil {
			rows[row.Problem] = *row
		}
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	return rows
}

func write(t *testing.T, path, text string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestNoFailureEndsTheRun(t *testing.T) {
	solver := func(ctx context.Context, job *Job) (*framework.Result, error) {
		r, err := framework.Solve(ctx, job.Problem, nil)
		switch job.Source {
		case "hs1":
			panic("a bug")
		case "hs6":
			r.X[0]++
		}
		return r, err
	}
	rows := rowsOf(t, &Settings{Solver: solver, Workers: 2}, "hs1", "hs6", "absent.qps", "hs71")
	for name, want := range map[string]string{
		"hs1": "crashed false panic: a bug", "hs6": "optimal false called optimal", "absent.qps": "refused false absent.qps", "hs71": "optimal true",
	} {
		if r := rows[name]; !strings.HasPrefix(fmt.Sprintf("%s %v %s", r.Status, r.Solved, r.Message), want) {
			t.Errorf("%s: got %+v, want %s", name, r, want)
		}
	}
}

func TestHungSolverIsLeftBehind(t *testing.T) {
	deaf := func(context.Context, *Job) (*framework.Result, error) {
		<-t.Context().Done()
		return nil, errors.New("too late")
	}
	if r := rowsOf(t, &Settings{Solver: deaf, TimeLimit: time.Millisecond, grace: time.Millisecond}, "hs1")["hs1"]; r.Status != Hung {
		t.Errorf("got %+v", r)
	}
}

func TestCommandOutcomes(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip(err)
	}
	for script, want := range map[string]string{
		`echo '{"status":"optimal","x":[1,1],"y":[],"z":[0,0],"seconds":1}'`: "optimal true",
		`echo '{"status":"optimal"}'`:                                        "optimal false",
		`echo '{"status":"stalled"}'; exit 1`:                                "stalled false",
		`echo "no: $*" >&2; exit 2`:                                          "refused false no: solve hs1 --time-limit 60s --json",
		`printf 'panic: bug\n\ngoroutine 1' >&2; exit 2`:                     "crashed false exit status 2: panic: bug",
		`echo hello`: "crashed false the output:1: not valid JSON",
		`echo {}`:    "crashed false the output has no status",
		`kill -9 $$`: "crashed false",
	} {
		r := rowsOf(t, &Settings{Solver: Command("sh", "-c", script, "sh")}, "hs1")["hs1"]
		if got := fmt.Sprintf("%s %v %s", r.Status, r.Solved, r.Message); !strings.HasPrefix(got, want) {
			t.Errorf("%s: got %s, want %s", script, got, want)
		}
	}
	s := &Settings{Solver: Command("sh", "-c", "sleep 60; true"), TimeLimit: time.Millisecond, grace: 50 * time.Millisecond}
	if r := rowsOf(t, s, "hs1")["hs1"]; r.Status != Hung {
		t.Errorf("a sleeper gave %+v", r)
	}
}

func TestInterruptedSolveGetsNoRow(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	solver := func(context.Context, *Job) (*framework.Result, error) {
		cancel()
		return new(framework.Result), nil
	}
	err := Run(ctx, []Case{{Source: "hs1"}, {Source: "hs6"}}, &Settings{Solver: solver}, func(c Case, _ *Row) error {
		return fmt.Errorf("a row for %v", c)
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestSelection(t *testing.T) {
	sif := write(t, filepath.Join(t.TempDir(), "A.SIF"), "NAME          A\n*   classification LBR2-AN-1-0\nVARIABLES\n    X\nGROUPS\n N  OBJ       X         1.0\nENDATA\n")
	for want, s := range map[string]*Settings{"hs6": {MinSize: 3, MaxSize: 5}, "A.SIF": {Classification: regexp.MustCompile("^LB")}} {
		if rows := rowsOf(t, s, "hs1", "hs6", "hs71", sif); len(rows) != 1 || !rows[want].Solved {
			t.Errorf("got %+v, want only %s", rows, want)
		}
	}
}

func sampleRows() []Row {
	return []Row{
		{Solver: "s", Key: Key{"=1+1", "N=2"}, Variables: 3, Status: "optimal", Solved: true, Objective: -1.5, Seconds: 0.25},
		{Solver: "s", Key: Key{Problem: "'b;@c"}, Status: Refused, Message: `-a, "b"`},
	}
}

func TestTableResumesAfterAnyCut(t *testing.T) {
	rows, path := sampleRows(), filepath.Join(t.TempDir(), "t.csv")
	cases := []Case{{Source: "=1+1", Params: []nlp.Param{{Name: "N", Value: 2}}}, {Source: "'b;@c"}}
	whole := string(slices.Concat(line(header()), rows[0].line(), rows[1].line()))
	if !strings.Contains(whole, "\ns,'=1+1,N=2,,3,0,optimal,true,-1.5,") || !strings.Contains(whole, `"'-a, ""b"""`) {
		t.Errorf("formulas are not guarded in\n%s", whole)
	}
	for end := len(whole); end >= 0; end -= 7 {
		table, err := OpenTable(write(t, path, whole[:end]))
		if err != nil {
			t.Fatal(err)
		}
		for k := len(cases) - len(table.Remaining("s", cases)); k < len(cases); k++ {
			err = errors.Join(err, table.Append(&rows[k]))
		}
		err = errors.Join(err, table.Close())
		if data, _ := os.ReadFile(path); err != nil || string(data) != whole {
			t.Fatalf("cut at %d: got %v and\n%s", end, err, data)
		}
	}
}

func TestCanceledRowIsRunAgain(t *testing.T) {
	table := &Table{rows: []Row{{Solver: "s", Key: Key{Problem: "a"}, Status: "canceled"}}}
	if left := table.Remaining("s", []Case{{Source: "a"}}); len(left) != 1 {
		t.Errorf("got %v", left)
	}
}

func TestTablesMerge(t *testing.T) {
	want, dir, head := sampleRows(), t.TempDir(), string(line(header()))
	stale := want[0]
	stale.Solved = false
	joined := write(t, filepath.Join(dir, "joined"), head+string(stale.line())+head+string(want[1].line()))
	resaved := strings.NewReplacer(",", ";", "\n", "\r\n", "true", "TRUE").Replace(strings.ToUpper(head) + string(want[0].line()))
	if got, err := ReadTables(joined, write(t, filepath.Join(dir, "resaved"), "\xef\xbb\xbf"+resaved)); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func FuzzTable(f *testing.F) {
	for _, r := range sampleRows() {
		f.Add(string(line(header())) + string(r.line()))
	}
	f.Fuzz(func(t *testing.T, text string) {
		rows, _ := parseTable("f", text)
		for _, r := range rows {
			if again, err := parseTable("f", string(line(header()))+string(r.line())); err != nil || len(again) != 1 {
				t.Errorf("%+v was written as %q, and came back as %v, %v", r, r.line(), again, err)
			}
		}
	})
}
