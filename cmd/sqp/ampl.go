package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sqpkit/sqpkit/ampl"
	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/internal/command/atomicfile"
	"github.com/sqpkit/sqpkit/internal/command/ipopt"
	"github.com/sqpkit/sqpkit/internal/format/summary"
	"github.com/sqpkit/sqpkit/nlp"
)

// amplVerb holds the options of `sqp STUB -AMPL`. It shows progress as solve does.
type amplVerb struct {
	solveVerb
	warm    choice[bool]
	list    bool
	options ipopt.Options
}

func newAMPL(solver *solverFlags) *cobra.Command {
	v := &amplVerb{solveVerb: solveVerb{solver: solver}}
	cmd := &cobra.Command{
		Use:   "ampl STUB [KEY=VALUE…]",
		Short: "Solve STUB.nl and write STUB.sol, as `sqp STUB -AMPL` does for Pyomo, JuMP and AMPL",
		Long: `Solve STUB.nl and write STUB.sol. Modelling tools call this as "sqp STUB -AMPL",
and "sqp STUB.nl" does the same.

Each key is one of the flags below, as in time_limit=60, or one of Ipopt's options;
"sqp -=" lists them all. The environment variable sqp_options may hold more. The exit
status is 0 whenever STUB.sol was written.`,
		Example: "  sqp model.nl -AMPL tolerance=1e-8 hessian=lbfgs",
		RunE: func(cmd *cobra.Command, args []string) error {
			if v.list {
				printOptions(cmd.OutOrStdout(), cmd.Flags())
				return nil
			} else if len(args) == 0 {
				return errors.New(`-AMPL needs a file, as in "sqp model.nl -AMPL"`)
			}
			if err := v.readOptions(cmd, args[1:]); err != nil {
				return err
			}
			return v.run(cmd, args[0])
		},
	}
	v.log.register(cmd, "log", "progress", logKinds())
	v.warm.register(cmd, "warm-start", "use the file's multipliers", []option[bool]{{"yes", true}, {"no", false}})
	cmd.Flags().BoolVar(&v.list, "options", false, "list the options, as -= does")
	return cmd
}

func (v *amplVerb) readOptions(cmd *cobra.Command, args []string) error {
	settings, unread, err := gatherOptions(args)
	if err != nil {
		return err
	}
	if err := setOptions(cmd.Flags(), &v.options, settings); err != nil {
		return err
	}
	if unread {
		printWarnings(cmd, fmt.Sprintf("%s was not read: pass %s=%[1]s, or install this command as ipopt", defaultOptionFile, optionFileKey))
	}
	if idle := v.options.Idle; len(idle) > 0 && !v.options.Output.Quiet {
		printf(cmd.ErrOrStderr(), "sqp: these options of Ipopt's have no effect here: %s\n", strings.Join(slices.Sorted(slices.Values(idle)), ", "))
	}
	v.options.Model.Interior = v.solver.method.value == framework.Barrier
	return v.solver.check()
}

func (v *amplVerb) run(cmd *cobra.Command, stub string) error {
	input, output := stubFiles(stub)
	open := func() (*ipopt.Problem, error) { return v.options.Model.Open(input, v.warm.value) }
	p, err := open()
	var crossed *ampl.CrossedError
	if err != nil && !errors.As(err, &crossed) {
		return err
	}
	if err := atomicfile.Check(output); err != nil {
		return err
	}
	if sameFile(input, v.options.Output.File) {
		return fmt.Errorf("output_file %s would overwrite the problem", v.options.Output.File)
	}
	logs, err := openLogs(cmd, v.log.value, &v.options.Output)
	if err != nil {
		return fmt.Errorf("output_file: %w", err)
	}
	defer logs.close()
	if crossed != nil {
		printWarnings(cmd, crossed.Error())
		logs.finish(ipopt.Infeasible())
		return atomicfile.Write(output, crossed.WriteSolution)
	}
	printWarnings(cmd, p.Warnings...)
	spec := p.Spec()
	v.introduce(logs, input, p)

	ctx, stop := interruptible(cmd.Context())
	defer stop()
	job := ipopt.Job{Stop: v.options.Stop, Problem: p, Again: open}
	job.First = func(ctx context.Context, s *framework.Settings) (*framework.Result, error) {
		result, err := v.solver.solve(ctx, cmd, p, func() (nlp.Problem, error) { return open() }, s)
		return result.Result, err
	}
	result, err := job.Solve(ctx, *v.settings(cmd, logs, p))
	if err != nil {
		return explain(err, v.solver)
	}
	solution := ampl.Solution{Point: result.Point, Status: result.Status, Message: solveMessage(&spec, result.Result)}
	if result.Status == nlp.Acceptable && standsInForIpopt() {
		solution.Number = ipopt.AcceptableNumber
	}
	if err := atomicfile.Write(output, func(w io.Writer) error { return p.WriteSolution(w, solution) }); err != nil {
		return err
	}
	logs.finish(result)
	logs.text(func(w io.Writer) { printSummary(w, &spec, result.Result) })
	return nil
}

// introduce prints what comes before the iterations.
func (v *amplVerb) introduce(logs *amplLogs, input string, p *ipopt.Problem) {
	spec := p.Spec()
	logs.text(func(w io.Writer) {
		// Tools look for these words to learn that linear_solver was accepted.
		if slices.Contains(v.options.Idle, "linear_solver") || standsInForIpopt() {
			printf(w, "This is sqp %s in Ipopt's place, running with linear solvers of its own.\n", version)
		}
		printHeading(w, input, &spec)
		if !v.options.DerivativeTest {
			return
		}
		if report, err := nlp.CheckDerivatives(p, &nlp.CheckSettings{Tolerance: v.options.DerivativeTolerance}); err != nil {
			printf(w, "derivative_test: %v\n", err)
		} else {
			printf(w, "%v\n", report)
		}
	})
}

func (v *amplVerb) settings(cmd *cobra.Command, logs *amplLogs, p *ipopt.Problem) *framework.Settings {
	s := v.solver.settings()
	v.options.Configure(s, p)
	if v.log.value != autoLog {
		v.attachLog(cmd, s)
	}
	logs.follow(p, s)
	return s
}

// solveMessage returns what the modelling tool shows of a result.
func solveMessage(spec *nlp.Spec, r *framework.Result) string {
	message := fmt.Sprintf("sqp %s: %v; objective %.12g; %s", version, r.Status, r.Objective, count(r.Iterations, "iteration"))
	if r.Status != nlp.Infeasible || len(r.Conflict) == 0 {
		return message
	}
	var names []string
	for _, i := range r.Conflict[:min(len(r.Conflict), summary.MostListed)] {
		names = append(names, summary.Name(spec.CNames, "c", i))
	}
	return message + "\nrows in conflict, worst first: " + strings.Join(names, ", ")
}
