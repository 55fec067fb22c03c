package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sqpkit/sqpkit/internal/command/jsondoc"
	"github.com/sqpkit/sqpkit/internal/command/load"
	"github.com/sqpkit/sqpkit/internal/format/textfile"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/problems"
)

// problemArg is the FILE|NAME argument of a verb, with its --param flags.
type problemArg struct{ params []string }

func (a *problemArg) register(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&a.params, "param", nil, "set a parameter of a SIF file or built-in problem, as `NAME=VALUE` (repeatable)")
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if len(args) != 1 {
			return fmt.Errorf("%s takes one file or built-in name, but got %d (see %q)", cmd.Name(), len(args), cmd.CommandPath()+" --help")
		}
		return nil
	}
	cmd.ValidArgsFunction = completeProblem
}

// open loads the problem, and prints its warnings.
func (a *problemArg) open(cmd *cobra.Command, source string) (nlp.Problem, error) {
	loaded, err := a.load(cmd, source)
	if err != nil {
		return nil, err
	}
	return loaded.Problem, nil
}

// load is open for a caller that needs more than the problem.
func (a *problemArg) load(cmd *cobra.Command, source string) (*load.Loaded, error) {
	params, err := load.Params(a.params)
	if err != nil {
		return nil, err
	}
	loaded, err := load.Problem(source, params)
	if err != nil {
		return nil, err
	}
	printWarnings(cmd, loaded.Warnings...)
	return loaded, nil
}

func printWarnings(cmd *cobra.Command, warnings ...string) {
	for _, warning := range warnings {
		printf(cmd.ErrOrStderr(), "sqp: warning: %s\n", textfile.Printable(warning))
	}
}

// completeProblem offers the built-in names that fit, and otherwise files.
func completeProblem(_ *cobra.Command, args []string, prefix string) (names []string, _ cobra.ShellCompDirective) {
	if len(args) > 0 {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	for _, d := range problems.All() {
		if prefix != "" && strings.HasPrefix(d.Name, prefix) {
			names = append(names, cobra.CompletionWithDesc(d.Name, d.Summary))
		}
	}
	return names, cobra.ShellCompDirectiveDefault
}

// pointAt returns x and y from a file or, with no path, the start and zeros.
func pointAt(path string, spec nlp.Spec) (x, y []float64, err error) {
	_, m := spec.Dims()
	x, y = slices.Clone(spec.Start), make([]float64, m)
	if path == "" {
		return x, y, nil
	}
	point, err := jsondoc.ReadPoint(path, &spec)
	if err != nil {
		return nil, nil, err
	}
	copy(y, point.Y)
	return point.X, y, nil
}
