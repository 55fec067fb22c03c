// Package figure draws the examples' results, as panels above one another that
// share a time axis.
package figure

import (
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	"github.com/sqpkit/sqpkit/internal/command/chart"
)

// Style is a way to draw a series.
type Style uint8

// The styles.
const (
	Line   Style = iota
	Steps        // each value holds until the next time, as a control does
	Dashed       // steps in the colour of the series before: its set point
	Dots         // marks in the colour of the series before: its data
)

// Series is a quantity over time. Only one with a name is in the legend.
type Series struct {
	Name  string
	Style Style
	Wide  bool // so that it shows beneath a later series that is nearly the same
	T, Y  []float64
}

// Panel is one plot, with a grey line at each limit.
type Panel struct {
	Label  string
	Series []Series
	Limits []float64
	Band   Band
}

// Band is a shaded range beneath the first series. It may be empty.
type Band struct{ T, Lower, Upper []float64 }

func (b Band) addTo(p *plot.Plot) error {
	if len(b.T) == 0 {
		return nil
	}
	outline := make(plotter.XYs, 2*len(b.T))
	for k, t := range b.T {
		outline[k], outline[len(outline)-1-k] = plotter.XY{X: t, Y: b.Lower[k]}, plotter.XY{X: t, Y: b.Upper[k]}
	}
	shade, err := plotter.NewPolygon(outline)
	if err != nil {
		return err
	}
	tint := color.NRGBAModel.Convert(chart.Color(0)).(color.NRGBA)
	tint.A = 60
	shade.Color, shade.Width = tint, 0
	p.Add(shade)
	return nil
}

// Column returns entry j of each row.
func Column(rows [][]float64, j int) []float64 {
	column := make([]float64, len(rows))
	for k, row := range rows {
		column[k] = row[j]
	}
	return column
}

// Save draws the panels into a file, whose extension gives the format.
func Save(path, title, timeLabel string, panels ...Panel) error {
	plots := make([][]*plot.Plot, len(panels))
	for i, panel := range panels {
		p, err := panel.plot()
		if err != nil {
			return err
		}
		plots[i] = []*plot.Plot{p}
	}
	plots[0][0].Title.Text, plots[len(plots)-1][0].X.Label.Text = title, timeLabel
	return chart.SaveGrid(path, 7*vg.Inch, 1.4*vg.Inch+2*vg.Inch/vg.Length(len(plots)), plots...)
}

func (panel Panel) plot() (*plot.Plot, error) {
	p := chart.New("", "", panel.Label)
	p.Legend.Top = true
	if err := panel.Band.addTo(p); err != nil {
		return nil, err
	}
	index := -1
	for _, s := range panel.Series {
		if s.Style == Line || s.Style == Steps {
			index++
		}
		if err := s.addTo(p, chart.Color(max(index, 0))); err != nil {
			return nil, err
		}
	}
	for _, y := range panel.Limits {
		limit := Series{Style: Dashed, T: []float64{p.X.Min, p.X.Max}, Y: []float64{y}}
		if err := limit.addTo(p, color.Gray{Y: 140}); err != nil {
			return nil, err
		}
	}
	margin := 0.05 * (p.Y.Max - p.Y.Min)
	p.Y.Min, p.Y.Max = p.Y.Min-margin, p.Y.Max+margin
	p.X.Max += 0.25 * (p.X.Max - p.X.Min) // room for the legend
	return p, nil
}

// addTo draws s. If it has a time more than values, the last value holds.
func (s Series) addTo(p *plot.Plot, c color.Color) error {
	points := make(plotter.XYs, len(s.T))
	for k, t := range s.T {
		points[k] = plotter.XY{X: t, Y: s.Y[min(k, len(s.Y)-1)]}
	}
	line, dots, err := plotter.NewLinePoints(points)
	if err != nil {
		return err
	}
	line.Color, line.Width, dots.Color, dots.Radius = c, 1.2, c, 2
	if s.Wide {
		line.Width = 3
	}
	switch s.Style {
	case Dots:
		p.Add(dots)
		return nil
	case Steps:
		line.StepStyle = plotter.PostStep
	case Dashed:
		line.StepStyle, line.Width, line.Dashes = plotter.PostStep, 0.7, []vg.Length{4, 3}
	}
	if p.Add(line); s.Name != "" {
		p.Legend.Add(s.Name, line)
	}
	return nil
}
