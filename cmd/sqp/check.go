package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/sqpkit/sqpkit/nlp"
)

func newCheck() *cobra.Command {
	var (
		problem  problemArg
		at       string
		settings nlp.CheckSettings
	)
	cmd := &cobra.Command{
		Use:   "check FILE|NAME",
		Short: "Compare a problem's derivatives with finite differences",
		Long: `Compare the gradient, Jacobian and Hessian with finite differences, near the start
or at a given point, and name the worst entries. The exit status is 1 if any differs.`,
		Example: "  sqp check MYMODEL.SIF\n  sqp check MYMODEL.SIF --at result.json",
		RunE: func(cmd *cobra.Command, args []string) error {
			p, err := problem.open(cmd, args[0])
			if err != nil {
				return err
			}
			if at != "" {
				if settings.X, _, err = pointAt(at, p.Spec()); err != nil {
					return err
				}
			}
			report, err := nlp.CheckDerivatives(p, &settings)
			if err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			if printf(cmd.OutOrStdout(), "%v\n", report); report.Failures > 0 {
				return errUnsolved
			}
			return nil
		},
	}
	problem.register(cmd)
	cmd.Flags().StringVar(&at, "at", "", "check at the point in this JSON `FILE`")
	cmd.Flags().Float64Var(&settings.Tolerance, "max-error", 1e-5, "largest relative error that passes")
	cmd.Flags().IntVar(&settings.MaxVariables, "max-variables", 1000, "of more variables, check a sample of this size")
	return cmd
}
