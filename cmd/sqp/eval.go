package main

import (
	"github.com/spf13/cobra"

	"github.com/sqpkit/sqpkit/internal/command/jsondoc"
)

func newEval() *cobra.Command {
	var (
		problem problemArg
		at      string
	)
	cmd := &cobra.Command{
		Use:   "eval FILE|NAME",
		Short: "Print a problem's values and derivatives at a point, as JSON",
		Long: `Evaluate a problem at its start point with y = 0, or at x and y of a JSON file.
A saved result is such a file. The point is not moved into the bounds.`,
		Example: "  sqp eval hs71\n  sqp eval HS71.SIF --at result.json",
		RunE: func(cmd *cobra.Command, args []string) error {
			p, err := problem.open(cmd, args[0])
			if err != nil {
				return err
			}
			x, y, err := pointAt(at, p.Spec())
			if err != nil {
				return err
			}
			evaluation, err := jsondoc.Evaluate(p, x, y)
			if err != nil {
				return err
			}
			return jsondoc.Write(cmd.OutOrStdout(), evaluation)
		},
	}
	problem.register(cmd)
	cmd.Flags().StringVar(&at, "at", "", "evaluate at the point in this JSON `FILE`")
	return cmd
}
