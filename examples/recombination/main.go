// Recombination estimates the crossover probabilities of a population model from
// its expected type distribution over time, and plots the fit. The problem offers
// only products and a preconditioner, so the default back end is the Krylov one.
// With -loci 7 it has 18,424 variables.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"log"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/examples/internal/figure"
	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/problems"
)

func main() {
	loci := flag.Int("loci", 3, "the number of loci, from 2 to 7")
	figure.Main("recombination.png", func(w io.Writer, file string) error { return run(w, file, *loci) })
}

func run(w io.Writer, file string, loci int) error {
	out := log.New(w, "", 0)
	const observations, horizon = 21, 2000
	p, err := problems.New("recombination", nlp.Param{Name: "loci", Value: float64(loci)})
	if err != nil {
		return err
	}
	result, err := framework.Solve(context.Background(), p, nil)
	if err != nil {
		return err
	}
	// The variables are h at each observation, which starts at the data, and then r.
	n := len(result.X) - loci
	out.Printf("%v with %d variables: r = %.6f", result.Status, len(result.X), result.X[n:])

	size := n / observations
	fit, data := slices.Collect(slices.Chunk(result.X[:n], size)), slices.Collect(slices.Chunk(p.Spec().Start[:n], size))
	times := floats.Span(make([]float64, observations), 0, horizon)
	panel := figure.Panel{Label: "h"}
	for i := 0; i < size; i += (size + 4) / 5 {
		panel.Series = append(panel.Series,
			figure.Series{Name: fmt.Sprint("partition ", i+1), T: times, Y: figure.Column(fit, i)},
			figure.Series{Style: figure.Dots, T: times, Y: figure.Column(data, i)})
	}
	return figure.Save(file, fmt.Sprintf("Recombination of %d loci: fit and data", loci), "time", panel)
}
