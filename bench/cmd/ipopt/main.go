// Command ipopt solves a problem with Ipopt, behind the `solve` verb of sqp, so
// that the two can be timed on the same readers and compared by the same tools.
// It builds against whichever Ipopt pkg-config finds: Debian's 3.11.9, from
// coinor-libipopt-dev, or 3.14.
package main

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/sqpkit/sqpkit/internal/command/jsondoc"
	"github.com/sqpkit/sqpkit/internal/command/load"
	"github.com/sqpkit/sqpkit/internal/format/textfile"
)

// qpOptions suit a QP; every other problem gets Ipopt's defaults.
const qpOptions = "mu_strategy=adaptive jac_c_constant=yes jac_d_constant=yes hessian_constant=yes bound_relax_factor=0"

func main() {
	var (
		params, options []string
		limit           time.Duration
		asJSON          bool
		exit            int
	)
	verb := &cobra.Command{
		Use: "solve FILE|NAME", Short: "Solve a problem with Ipopt", Args: cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			values, err := load.Params(params)
			if err != nil {
				return err
			}
			loaded, err := load.Problem(args[0], values)
			if err != nil {
				return err
			}
			result, err := solve(loaded.Problem, limit, append(defaultOptions(args[0], asJSON), options...))
			if err != nil {
				return err
			}
			if exit = result.ExitStatus(); asJSON {
				return jsondoc.Write(os.Stdout, result)
			}
			_, err = fmt.Printf("%v: objective %.12g, residuals %.1e, %.6f s\n", result.Status, result.Objective, result.Residuals, result.Seconds)
			return err
		},
	}
	root := &cobra.Command{
		Use: "ipopt", SilenceErrors: true, SilenceUsage: true,
		RunE: func(*cobra.Command, []string) error { return errors.New("usage: ipopt solve FILE|NAME [flags]") },
	}
	flags := root.PersistentFlags()
	flags.StringArrayVar(&params, "param", nil, "set a parameter of the problem, as `NAME=VALUE`")
	flags.StringArrayVar(&options, "option", nil, "set an option of Ipopt, as `NAME=VALUE`")
	flags.Var((*jsondoc.Duration)(&limit), "time-limit", "limit on the solve's wall time")
	flags.BoolVar(&asJSON, "json", false, "print only the result, as JSON")
	root.AddCommand(verb)
	if err := root.Execute(); err != nil {
		fmt.Fprintln(os.Stderr, "ipopt:", err)
		exit = jsondoc.ExitRefused
	}
	os.Exit(exit)
}

func defaultOptions(source string, quiet bool) (options []string) {
	if quiet {
		options = append(options, "print_level=0", "sb=yes")
	}
	if ext := textfile.Ext(source); ext == ".qps" || ext == ".mps" {
		options = append(options, strings.Fields(qpOptions)...)
	}
	return options
}
