package profile

import (
	"fmt"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/sqpkit/sqpkit/internal/command/chart"
)

// Save draws the profile in a file whose name ends in .svg or .png.
func (p *Profile) Save(path string) error {
	picture := chart.New(fmt.Sprintf("Performance profile on %d problems", p.Problems),
		fmt.Sprintf("%v, as a multiple of the best solver's", p.Metric), "share of problems solved")
	end := 1.0 // the axis holds the ratio's binary logarithm
	for _, c := range p.Curves {
		if n := len(c.Ratios); n > 0 {
			end = max(end, math.Ceil(math.Log2(c.Ratios[n-1])+0.2))
		}
	}
	share := func(count int) float64 { return float64(count) / float64(max(1, p.Problems)) }
	for k, c := range p.Curves {
		best := c.Within(1)
		points := plotter.XYs{{X: 0, Y: share(best)}}
		for i := best; i < len(c.Ratios); i++ {
			points = append(points, plotter.XY{X: math.Log2(c.Ratios[i]), Y: share(i + 1)})
		}
		points = append(points, plotter.XY{X: end, Y: share(len(c.Ratios))})
		chart.AddLine(picture, k, fmt.Sprintf("%s (%d solved)", c.Solver, len(c.Ratios)), points).StepStyle = plotter.PostStep
	}
	picture.Y.Min, picture.Y.Max = 0, 1
	picture.Y.Tick.Marker = plot.ConstantTicks{
		{Value: 0, Label: "0"}, {Value: 0.2, Label: "20%"}, {Value: 0.4, Label: "40%"},
		{Value: 0.6, Label: "60%"}, {Value: 0.8, Label: "80%"}, {Value: 1, Label: "100%"},
	}
	var ticks plot.ConstantTicks
	for x := 0.0; x <= end; x += math.Ceil(end / 10) {
		ticks = append(ticks, plot.Tick{Value: x, Label: fmt.Sprintf("%.6g", math.Exp2(x))})
	}
	picture.X.Tick.Marker = ticks
	picture.Legend.YOffs = 6
	return chart.Save(path, picture)
}
