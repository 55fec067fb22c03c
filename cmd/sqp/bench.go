package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sqpkit/sqpkit/cutest/sweep"
	"github.com/sqpkit/sqpkit/internal/command/load"
	"github.com/sqpkit/sqpkit/internal/format/textfile"
)

// benchVerb holds the flags of `sqp bench`.
type benchVerb struct {
	solver                           *solverFlags
	settings                         sweep.Settings
	params, lists                    []string
	out, command, only, class, shard string
}

func newBench(solver *solverFlags) *cobra.Command {
	v := &benchVerb{solver: solver}
	cmd := &cobra.Command{
		Use:   "bench DIR|FILE|NAME...",
		Short: "Solve a set of problems into a table",
		Long: `Solve each problem in a process of its own, check the result, and add a row to a CSV
table. Rows that the table has already are skipped, so the same command resumes a
run that was stopped. The time limit is a minute unless --time-limit says otherwise.

The exit status is 0 once every problem has a row, whether solved or not.
docs/sweeps.md says where to get the public problem sets.`,
		Example: `  sqp bench sif/ --only '^HS[0-9]' --time-limit 10s --out hs.csv
  sqp bench sif/ --classification '^Q' --max-size 5000 --jobs 4 --shard 1/8
  sqp bench sif/ --command bench/ipopt --out ipopt.csv`,
		RunE: v.run,
	}
	flags := cmd.Flags()
	flags.StringVar(&v.out, "out", "bench.csv", "add rows to this CSV `FILE`")
	flags.StringArrayVar(&v.lists, "list", nil, "also run the problems in this `FILE`, one a line with any NAME=VALUE")
	flags.StringArrayVar(&v.params, "param", nil, "set a parameter of every problem, as `NAME=VALUE`")
	flags.StringVar(&v.only, "only", "", "select by a `REGEXP` on the name, without folder or extension")
	flags.StringVar(&v.class, "classification", "", "select by a `REGEXP` on the SIF classification")
	flags.IntVar(&v.settings.MinSize, "min-size", 0, "select problems with at least this many variables plus rows")
	flags.IntVar(&v.settings.MaxSize, "max-size", 0, "select problems with at most this many variables plus rows")
	flags.StringVar(&v.shard, "shard", "1/1", "run only part `I/N`, counting from 1")
	flags.IntVarP(&v.settings.Workers, "jobs", "j", 1, "solves at a time")
	flags.StringVar(&v.command, "command", "", "run this `PROGRAM`, with any arguments, in place of sqp; it must answer as \"sqp solve\" does")
	flags.StringVar(&v.settings.Label, "label", "", "the solver's `NAME` in the table (default: the program and its flags)")
	return cmd
}

func (v *benchVerb) run(cmd *cobra.Command, sources []string) (err error) {
	cases, err := v.cases(sources)
	if err != nil {
		return err
	}
	if err := v.configure(cmd.Root()); err != nil {
		return err
	}
	table, err := sweep.OpenTable(v.out)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, table.Close()) }()
	remaining := table.Remaining(v.settings.Label, cases)
	if kept := len(cases) - len(remaining); kept > 0 {
		printf(cmd.ErrOrStderr(), "%s has rows for %d of the %d problems already\n", textfile.Printable(v.out), kept, len(cases))
	}

	ctx, stop := interruptible(cmd.Context())
	defer stop()
	progress := newProgress(cmd.ErrOrStderr(), len(remaining))
	err = sweep.Run(ctx, remaining, &v.settings, func(_ sweep.Case, row *sweep.Row) error {
		if progress.advance(row); row == nil {
			return nil
		}
		return table.Append(row)
	})
	progress.finish()
	v.summarize(cmd.OutOrStdout(), table.Rows())
	if err != nil && errors.Is(err, context.Cause(ctx)) {
		printf(cmd.OutOrStdout(), "Stopped early: the same command goes on from here.\n")
		return errUnsolved
	}
	return err
}

// cases makes the selections that need no reading.
func (v *benchVerb) cases(sources []string) ([]sweep.Case, error) {
	only, err := regexp.Compile(v.only)
	if err != nil {
		return nil, fmt.Errorf("--only: %w", err)
	}
	first, second, _ := strings.Cut(v.shard, "/")
	i, firstErr := strconv.Atoi(first)
	n, secondErr := strconv.Atoi(second)
	if firstErr != nil || secondErr != nil {
		return nil, fmt.Errorf("--shard %q: want I/N, such as 2/8", v.shard)
	}
	cases, err := sweep.Collect(sources...)
	if err != nil {
		return nil, err
	}
	for _, path := range v.lists {
		listed, err := readList(path)
		if err != nil {
			return nil, err
		}
		cases = append(cases, listed...)
	}
	cases = slices.DeleteFunc(cases, func(c sweep.Case) bool { return !only.MatchString(textfile.Stem(c.Source)) })
	if len(cases) == 0 {
		return nil, errors.New("no problem is selected: name a folder of SIF, QPS, MPS or .nl files, and check --only")
	}
	params, err := load.Params(v.params)
	if err != nil {
		return nil, err
	}
	for k := range cases {
		cases[k].Params = append(cases[k].Params, params...)
	}
	return shard(cases, i, n)
}

// configure completes the sweep's settings.
func (v *benchVerb) configure(root *cobra.Command) (err error) {
	s := &v.settings
	if s.Workers < 1 || s.MinSize < 0 || s.MaxSize < 0 {
		return errors.New("--jobs must be positive, and --min-size and --max-size must not be negative")
	}
	if v.class != "" {
		if s.Classification, err = regexp.Compile(v.class); err != nil {
			return fmt.Errorf("--classification: %w", err)
		}
	}
	words, name := strings.Fields(v.command), "sqp"
	if _, err := exec.LookPath(v.command); err == nil {
		words = []string{v.command} // a path with spaces
	}
	var program string
	if len(words) == 0 {
		program, err = os.Executable()
	} else {
		program, err = exec.LookPath(words[0])
		name, words = filepath.Base(words[0]), words[1:]
	}
	if err != nil {
		return fmt.Errorf("--command: %w", err)
	}
	words = append(words, v.solver.arguments(root)...)
	s.Solver, s.TimeLimit, s.Tolerance = sweep.Command(program, words...), v.solver.timeLimit, v.solver.tolerance
	s.Label = cmp.Or(strings.TrimSpace(s.Label), strings.Join(append([]string{name}, words...), " "))
	return nil
}

func (v *benchVerb) summarize(w io.Writer, rows []sweep.Row) {
	solved, total, failures := 0, 0, map[sweep.Status]int{}
	for _, r := range rows {
		if r.Solver != textfile.Printable(v.settings.Label) {
			continue
		}
		if total++; r.Solved {
			solved++
		} else {
			failures[r.Status]++
		}
	}
	printf(w, "%s: %s solved %d of %d\n", textfile.Printable(v.out), textfile.Printable(v.settings.Label), solved, total)
	for _, status := range slices.Sorted(maps.Keys(failures)) {
		text := textfile.Printable(string(status))
		if status == "optimal" {
			text += ", but not by the residuals"
		}
		printf(w, "%6d %s\n", failures[status], text)
	}
}
