// Tank solves the built-in quadruple-tank problem, a convex QP, and plots the
// plan. Two pumps bring the two lower tanks to level 30. Each sends most of its
// flow through an upper tank, whose level may not pass 40.
package main

import (
	"context"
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

func main() { figure.Main("tank.png", run) }

func run(w io.Writer, file string) error {
	out := log.New(w, "", 0)
	const intervals, horizon = 100, 360
	p, err := problems.New("quadruple-tank", nlp.Param{Name: "N", Value: intervals}, nlp.Param{Name: "T", Value: horizon})
	if err != nil {
		return err
	}
	result, err := framework.Solve(context.Background(), p, nil)
	if err != nil {
		return err
	}
	out.Printf("%v, objective %.8e", result.Status, result.Objective)

	// Each block has an interval's two flows, and the four levels at its end.
	blocks := slices.Collect(slices.Chunk(result.X, 6))
	times := floats.Span(make([]float64, intervals+1), 0, horizon)
	levels := figure.Panel{Label: "level (cm)", Limits: []float64{30, 40}}
	for i := range 4 {
		level := append([]float64{0}, figure.Column(blocks, 2+i)...)
		levels.Series = append(levels.Series, figure.Series{Name: fmt.Sprint("tank ", i+1), T: times, Y: level})
	}
	flows := figure.Panel{Label: "flow (cm³/s)", Limits: []float64{0, 500}}
	for i := range 2 {
		flows.Series = append(flows.Series, figure.Series{Name: fmt.Sprint("pump ", i+1), Style: figure.Steps, T: times, Y: figure.Column(blocks, i)})
	}
	return figure.Save(file, "Quadruple tank", "time (s)", levels, flows)
}
