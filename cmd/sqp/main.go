// Command sqp solves nonlinear and quadratic programs from files, and the
// built-in problems. Run `sqp --help`, or see docs/command.md.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/sqpkit/sqpkit/internal/command/ipopt"
	"github.com/sqpkit/sqpkit/internal/command/jsondoc"
	"github.com/sqpkit/sqpkit/internal/format/textfile"
)

const version = "0.1.0"

// errUnsolved ends a verb that has printed its outcome, which is not success.
var errUnsolved = errors.New("unsolved")

func main() {
	fitMemoryCap()
	os.Exit(run(context.Background(), os.Args[1:], os.Stdout, os.Stderr))
}

// run is the whole command. It returns the exit status.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root := newRoot()
	root.SetArgs(routeAMPL(root, args))
	root.SetOut(stdout)
	root.SetErr(stderr)
	switch err := root.ExecuteContext(ctx); {
	case err == nil:
		return jsondoc.ExitOK
	case errors.Is(err, errUnsolved):
		return jsondoc.ExitUnsolved
	default:
		printf(stderr, "sqp: %s\n", textfile.Printable(strings.Join(strings.Fields(err.Error()), " ")))
		return jsondoc.ExitRefused
	}
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "sqp",
		Short: "Solve smooth nonlinear and quadratic programs",
		Long: `sqp minimises or maximises f(x) subject to limits on x and on rows c(x).

A problem is a file, gzipped or not, or one of the built-in names of "sqp list".
The exit status is 0 for an optimal result, 1 for any other result, and 2 for
bad usage or a refused input.`,
		Example: `  sqp solve hs71
  sqp solve CONT-050.QPS.gz --json
  sqp solve TORSION1.SIF --param Q=37 --time-limit 20s --out result.json
  sqp model.nl -AMPL time_limit=60    (as Pyomo, JuMP and AMPL call it)`,
		Version:       version,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetVersionTemplate("sqp {{.Version}}\n")
	if standsInForIpopt() { // tools take the first two words for the name and the version
		root.SetVersionTemplate("Ipopt " + ipopt.Version + " interface of sqp {{.Version}}\n")
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w (see %q)", err, cmd.CommandPath()+" --help")
	})
	solver := new(solverFlags)
	solver.register(root)
	// Unless the root knows that --json takes no value, it takes a verb after it for one.
	root.Flags().Bool("json", false, "")
	root.Flags().Lookup("json").Hidden = true
	root.AddCommand(
		newSolve(solver),
		newSequence(solver),
		newCheck(),
		newEval(),
		newList(),
		newBench(solver),
		newProfile(),
		newAMPL(solver),
	)
	return root
}

// interruptible returns a context that the first Ctrl-C or SIGTERM cancels. A
// second one ends the process, as usual.
func interruptible(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}

// printf writes text for people. Failing to do so is no reason to stop a solve.
func printf(w io.Writer, format string, args ...any) { _, _ = fmt.Fprintf(w, format, args...) }
