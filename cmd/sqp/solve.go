package main

import (
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/sqpkit/sqpkit/ampl"
	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/internal/command/atomicfile"
	"github.com/sqpkit/sqpkit/internal/command/chart"
	"github.com/sqpkit/sqpkit/internal/command/jsondoc"
	"github.com/sqpkit/sqpkit/nlp"
)

// solveVerb holds the flags of `sqp solve`.
type solveVerb struct {
	solver               *solverFlags
	problem              problemArg
	json                 bool
	log                  choice[logKind]
	out, warmStart, plot string
}

func newSolve(solver *solverFlags) *cobra.Command {
	v := &solveVerb{solver: solver}
	cmd := &cobra.Command{
		Use:   "solve FILE|NAME",
		Short: "Solve a SIF, QPS, MPS or .nl file, or a built-in problem",
		Long: `Solve a problem, and print its iterations and a summary. A linear or quadratic
problem goes straight to the QP method.

Ctrl-C stops the solve; the latest point is still printed and saved.`,
		Example: `  sqp solve hs71 --plot hs71.svg
  sqp solve rosenbrock --param N=1000 --hessian lbfgs
  sqp solve model.nl --starts 20
  sqp solve model.mps --time-limit 1m --out result.json
  sqp solve model.mps --warm-start result.json --json`,
		RunE: func(cmd *cobra.Command, args []string) error { return v.run(cmd, args[0]) },
	}
	v.problem.register(cmd)
	v.log.register(cmd, "log", "progress", logKinds())
	flags := cmd.Flags()
	flags.BoolVar(&v.json, "json", false, "print only the result, as JSON")
	flags.StringVar(&v.out, "out", "", "save the result, with names, in this JSON `FILE`")
	flags.StringVar(&v.warmStart, "warm-start", "", "start from the result in this JSON `FILE`")
	flags.StringVar(&v.plot, "plot", "", "draw convergence and the filter in this SVG or PNG `FILE`")
	return cmd
}

func (v *solveVerb) run(cmd *cobra.Command, source string) error {
	if err := v.checkOutputs(source); err != nil {
		return err
	}
	loaded, err := v.problem.load(cmd, source)
	if err != nil {
		return err
	}
	p := loaded.Problem
	spec, settings := p.Spec(), v.solver.settings()
	if v.warmStart != "" {
		if settings.Start, err = jsondoc.ReadPoint(v.warmStart, &spec); err != nil {
			return err
		}
	} else if nl, ok := p.(*ampl.Problem); ok {
		settings.Start = nl.WarmStart()
	}
	if !v.json {
		printHeading(cmd.OutOrStdout(), source, &spec)
	}
	v.attachLog(cmd, settings)
	var trace history
	if v.plot != "" {
		trace.attach(settings, isQP(&spec))
	}

	// Signals stay caught until the result is saved.
	ctx, stop := interruptible(cmd.Context())
	defer stop()
	result, err := v.solver.solve(ctx, cmd, p, loaded.Again, settings)
	if err != nil {
		return explain(err, v.solver)
	}
	return v.report(cmd.OutOrStdout(), &spec, result, &trace)
}

// checkOutputs finds a path that cannot be written before the solve, not after.
func (v *solveVerb) checkOutputs(source string) error {
	if v.out != "" {
		input, _ := os.Stat(source)
		if output, err := os.Stat(v.out); err == nil && os.SameFile(input, output) {
			return fmt.Errorf("--out %s would overwrite the problem", v.out)
		}
		if err := atomicfile.Check(v.out); err != nil {
			return err
		}
	}
	if v.plot != "" {
		return chart.Check(v.plot)
	}
	return nil
}

// report saves the result before it prints it, since a closed pipe ends the
// process; and it prints the result even if saving failed.
func (v *solveVerb) report(w io.Writer, spec *nlp.Spec, result outcome, trace *history) (err error) {
	document := resultDocument(spec, result.Result)
	result.addSolutions(document)
	if v.out != "" {
		named := *document
		named.XNames, named.CNames = spec.XNames, spec.CNames
		err = atomicfile.Write(v.out, func(w io.Writer) error { return jsondoc.Write(w, &named) })
	}
	if !v.json {
		printSummary(w, spec, result.Result)
		result.printSolutions(w)
	} else if writeErr := jsondoc.Write(w, document); writeErr != nil {
		return writeErr
	}
	if err == nil && v.plot != "" {
		err = trace.draw(v.plot, spec.Name)
	}
	if err == nil && result.Status != nlp.Optimal {
		return errUnsolved
	}
	return err
}

func resultDocument(spec *nlp.Spec, r *framework.Result) *jsondoc.Result {
	d := jsondoc.NewResult(spec, r.Status, r.Point)
	d.Reason = r.Reason
	d.Objective, d.Residuals, d.Exact = jsondoc.Number(r.Objective), jsondoc.ResidualsOf(r.Residuals), r.Exact
	d.Iterations, d.InnerIterations, d.Evaluations = r.Iterations, r.InnerIterations, jsondoc.Evaluations(r.Evaluations)
	d.Seconds = r.Elapsed.Seconds()
	d.Conflict, d.Certificate, d.Ray = r.Conflict, r.Certificate, r.Ray
	return d
}
