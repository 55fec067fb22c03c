package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/command/chart"
)

// exponent places a value on a logarithmic axis, with zero at rounding level.
func exponent(v float64) float64 { return math.Log10(max(v, 1e-16)) }

// appendPlottable leaves out a point that no axis could span.
func appendPlottable(points plotter.XYs, x, y float64) plotter.XYs {
	if math.Abs(x) < 1e150 && math.Abs(y) < 1e150 {
		points = append(points, plotter.XY{X: x, Y: y})
	}
	return points
}

func (h *history) draw(path, name string) error {
	name = cmp.Or(name, "Convergence")
	switch {
	case len(h.iterates) > 1:
		return chart.Save(path, convergence(name, "iteration", h.outer), h.filterPlot())
	case len(h.inner) > 0:
		return chart.Save(path, convergence(name, "iteration of the QP method, in its own units", h.inner))
	}
	return chart.Save(path, convergence(name, "iteration", h.outer))
}

func convergence(title, axis string, measures []series) *plot.Plot {
	p := chart.New(title, axis, "log10 of the residual")
	for k, s := range measures {
		chart.AddLine(p, k, s.name, s.points)
		if len(s.points) <= 50 {
			p.Add(dots(k, s.points))
		}
	}
	p.X.Min, p.X.Max, p.X.Tick.Marker = 0, max(p.X.Max, 1), plot.TickerFunc(wholeTicks)
	p.Legend.Top = true
	return p
}

func wholeTicks(lo, hi float64) (ticks []plot.Tick) {
	step := 1.0
	for k := 0; (hi-lo)/step > 10; k++ {
		step *= []float64{2, 2.5, 2}[k%3]
	}
	for v := lo; v <= hi; v += step {
		ticks = append(ticks, plot.Tick{Value: v, Label: fmt.Sprintf("%.0f", v)})
	}
	return ticks
}

func dots(k int, points plotter.XYs) *plotter.Scatter {
	return &plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: chart.Color(k), Radius: 2.2, Shape: draw.CircleGlyph{}}}
}

// filterPlot shows the iterates, and the staircase that they had to stay below.
func (h *history) filterPlot() *plot.Plot {
	p := chart.New("Filter", "log10 of the violation", "scaled objective")
	place := func(pairs []filter.Pair) (points plotter.XYs) {
		for _, pair := range pairs {
			points = appendPlottable(points, exponent(pair.Violation), pair.Objective)
		}
		return points
	}
	iterates, corners := place(h.iterates), place(h.filter)
	chart.AddLine(p, 0, "iterates", iterates)
	p.Add(dots(0, iterates))
	if len(corners) > 0 {
		slices.SortFunc(corners, func(a, b plotter.XY) int { return cmp.Compare(a.X, b.X) })
		p.Add(dots(1, corners))
		top, right := plotter.XY{X: corners[0].X, Y: p.Y.Max}, plotter.XY{X: p.X.Max + 1, Y: corners[len(corners)-1].Y}
		chart.AddLine(p, 1, "filter", slices.Concat(plotter.XYs{top}, corners, plotter.XYs{right})).StepStyle = plotter.PostStep
	}
	p.Legend.Left = true
	return p
}
