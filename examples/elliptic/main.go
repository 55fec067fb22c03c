// Elliptic solves the built-in control problem for −Δy + y³ = u, and draws the
// control in colour under the contours of the state. The control is flat where
// it is at a bound.
//
// The problem offers only products, and its Jacobian a multigrid preconditioner,
// so the framework picks the Krylov back end with no settings. For a million
// variables, run: sqp solve elliptic-control --param N=708.
package main

import (
	"context"
	"errors"
	"fmt"
	"image/color"
	"io"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	"github.com/sqpkit/sqpkit/examples/internal/figure"
	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/problems"
	"github.com/sqpkit/sqpkit/qp"
)

const side = 100

func main() { figure.Main("elliptic.png", run) }

func run(w io.Writer, file string) error {
	p, err := problems.New("elliptic-control", nlp.Param{Name: "N", Value: side})
	if err != nil {
		return err
	}
	result, err := framework.Solve(context.Background(), p, nil)
	if err != nil {
		return err
	}
	held := 0
	for _, s := range result.Working.X {
		if s != qp.Free {
			held++
		}
	}
	_, err = fmt.Fprintf(w, "%v, with cost %.5f and %d%% of the controls at a bound\n",
		result.Status, result.Objective/((side+1)*(side+1)), 100*held/(side*side))
	return errors.Join(err, draw(file, result.X[:side*side], result.X[side*side:]))
}

func draw(file string, state, control field) error {
	picture := plot.New()
	picture.Title.Text = "Control from −100 (blue) to 100 (red), and contours of the state"
	colours := plotter.NewHeatMap(control, moreland.SmoothBlueRed().Palette(255))
	colours.Rasterized = true
	contours := plotter.NewContour(state, []float64{-2, -1.5, -1, -0.5, 0.5, 1, 1.5, 2}, nil)
	contours.LineStyles[0].Color = color.Black
	picture.Add(colours, contours)
	return picture.Save(14*vg.Centimeter, 14*vg.Centimeter, file)
}

// field is a function on the grid, as package plotter wants it.
type field []float64

func (field) Dims() (columns, rows int)   { return side, side }
func (f field) Z(column, row int) float64 { return f[row*side+column] }
func (field) X(column int) float64        { return float64(column+1) / (side + 1) }
func (f field) Y(row int) float64         { return f.X(row) }
