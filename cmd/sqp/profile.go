package main

import (
	"errors"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/sqpkit/sqpkit/cutest/profile"
	"github.com/sqpkit/sqpkit/cutest/sweep"
	"github.com/sqpkit/sqpkit/internal/format/textfile"
)

func newProfile() *cobra.Command {
	var (
		metric choice[profile.Metric]
		out    []string
	)
	cmd := &cobra.Command{
		Use:   "profile TABLE...",
		Short: "Compare solvers by a Dolan-Moré performance profile",
		Long: `Merge tables from "sqp bench", and show for each solver the share of problems that
it solves within a given multiple of the best solver's cost.`,
		Example: "  sqp profile sqp.csv ipopt.csv --out profile.svg\n  sqp profile shards/*.csv --metric evaluations",
		RunE: func(cmd *cobra.Command, tables []string) error {
			if len(tables) == 0 {
				return errors.New(`profile needs at least one table from "sqp bench"`)
			}
			rows, err := sweep.ReadTables(tables...)
			if err != nil {
				return err
			}
			p, err := profile.New(rows, metric.value)
			if err != nil {
				return err
			}
			for _, path := range out {
				if err := p.Save(path); err != nil {
					return err
				}
			}
			return printProfile(cmd, p)
		},
	}
	metric.register(cmd, "metric", "cost", named(profile.Seconds, profile.Evaluations, profile.Iterations))
	cmd.Flags().StringArrayVar(&out, "out", nil, "draw the profile in this SVG or PNG `FILE` (repeatable)")
	return cmd
}

func printProfile(cmd *cobra.Command, p *profile.Profile) error {
	w := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 3, ' ', 0)
	printf(w, "%s, by %v\n", count(p.Problems, "problem"), p.Metric)
	if p.Omitted > 0 {
		printf(w, "%d more are left out, since not every solver has a row for them\n", p.Omitted)
	}
	printf(w, "\nsolver\tsolved\tbest\twithin 2x\twithin 10x\n")
	for _, c := range p.Curves {
		printf(w, "%s\t%d\t%d\t%d\t%d\n", textfile.Printable(c.Solver), len(c.Ratios), c.Within(1), c.Within(2), c.Within(10))
	}
	return w.Flush()
}
