package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sqpkit/sqpkit/ampl"
	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/internal/command/atomicfile"
	"github.com/sqpkit/sqpkit/internal/format/textfile"
	"github.com/sqpkit/sqpkit/nlp"
)

// routeAMPL turns `sqp STUB -AMPL …`, which is how modelling tools call a solver,
// into a use of the verb below.
func routeAMPL(args []string) []string {
	at := slices.Index(args, "-AMPL")
	if at < 0 {
		return args
	}
	return slices.Concat([]string{"ampl"}, args[:at], args[at+1:])
}

// amplVerb holds the options of `sqp STUB -AMPL`. It shows progress as solve does.
type amplVerb struct {
	solveVerb
	warm choice[bool]
}

func newAMPL(solver *solverFlags) *cobra.Command {
	v := &amplVerb{solveVerb: solveVerb{solver: solver}}
	cmd := &cobra.Command{
		Use:   "ampl STUB [KEY=VALUE…]",
		Short: "Solve STUB.nl and write STUB.sol, as `sqp STUB -AMPL` does for Pyomo, JuMP and AMPL",
		Long: `Solve STUB.nl and write STUB.sol. Modelling tools call this as "sqp STUB -AMPL".

Each key is one of the flags below, as in time_limit=60. The environment variable
sqp_options may hold more. The exit status is 0 whenever STUB.sol was written.`,
		Example: "  sqp model.nl -AMPL tolerance=1e-8 hessian=lbfgs",
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return errors.New(`-AMPL needs a file, as in "sqp model.nl -AMPL"`)
			}
			if err := setOptions(cmd.Flags(), args[1:]); err != nil {
				return err
			}
			if err := solver.check(); err != nil {
				return err
			}
			return v.run(cmd, args[0])
		},
	}
	v.log.register(cmd, "log", "progress", logKinds())
	v.warm.register(cmd, "warm-start", "use the file's multipliers", []option[bool]{{"yes", true}, {"no", false}})
	return cmd
}

func (v *amplVerb) run(cmd *cobra.Command, stub string) error {
	input, output := stubFiles(stub)
	p, err := ampl.Open(input)
	if err != nil {
		return err
	}
	printWarnings(cmd, p.Warnings...)
	if err := atomicfile.Check(output); err != nil {
		return err
	}
	spec, settings := p.Spec(), v.solver.settings()
	if v.warm.value {
		settings.Start = p.WarmStart()
	}
	out := cmd.OutOrStdout()
	if v.log.value == noLog {
		out = io.Discard
	}
	printHeading(out, input, &spec)
	// The table must be asked for: Pyomo's newer interface takes any line that
	// begins with a number for one of Ipopt's, and fails on it.
	if v.log.value != autoLog {
		v.attachLog(cmd, settings)
	}

	ctx, stop := interruptible(cmd.Context())
	defer stop()
	result, err := v.solver.solve(ctx, cmd, p, func() (nlp.Problem, error) { return ampl.Open(input) }, settings)
	if err != nil {
		return explain(err, v.solver)
	}
	solution := ampl.Solution{Point: result.Point, Status: result.Status, Message: solveMessage(&spec, result.Result)}
	if err := atomicfile.Write(output, func(w io.Writer) error { return p.WriteSolution(w, solution) }); err != nil {
		return err
	}
	printSummary(out, &spec, result.Result)
	return nil
}

// stubFiles returns the paths of the problem and of its solution. Pyomo gives
// the extension and AMPL does not, though its stub may have dots of its own.
func stubFiles(stub string) (input, output string) {
	input = stub
	for _, ext := range []string{".nl", ".NL", ".nl.gz"} {
		if _, err := os.Stat(stub + ext); err == nil {
			input = stub + ext
			break
		}
	}
	if textfile.Ext(input) != ".nl" {
		input += ".nl"
	}
	return input, filepath.Join(filepath.Dir(input), textfile.Stem(input)+".sol")
}

// solveMessage returns what the modelling tool shows of a result.
func solveMessage(spec *nlp.Spec, r *framework.Result) string {
	message := fmt.Sprintf("sqp %s: %v; objective %.12g; %s", version, r.Status, r.Objective, count(r.Iterations, "iteration"))
	if r.Status != nlp.Infeasible || len(r.Conflict) == 0 {
		return message
	}
	rows := listing{letter: "c", names: spec.CNames}
	var names []string
	for _, i := range r.Conflict[:min(len(r.Conflict), mostListed)] {
		names = append(names, rows.name(i))
	}
	return message + "\nrows in conflict, worst first: " + strings.Join(names, ", ")
}
