// Package chart saves gonum plots in one style, as SVG or PNG.
package chart

import (
	"fmt"
	"image/color"
	"io"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/sqpkit/sqpkit/internal/command/atomicfile"
	"github.com/sqpkit/sqpkit/internal/format/textfile"
)

// New returns a plot with a light grid.
func New(title, x, y string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = textfile.Printable(title), x, y
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{225}, color.Gray{225}
	p.Add(grid)
	p.Title.Padding, p.Legend.Padding = 6, 3
	return p
}

// Color returns the colour of series k, from Okabe and Ito's palette, which
// colour-blind readers can tell apart.
func Color(k int) color.Color {
	palette := [...]color.RGBA{
		{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {230, 159, 0, 255}, {86, 180, 233, 255}, {0, 0, 0, 255},
	}
	return palette[k%len(palette)]
}

// AddLine adds series k to p and to its legend. The points must be finite.
func AddLine(p *plot.Plot, k int, label string, points plotter.XYs) *plotter.Line {
	line := &plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: Color(k), Width: 1.5, Dashes: plotutil.Dashes(k)}}
	p.Add(line)
	p.Legend.Add(textfile.Printable(label), line)
	return line
}

// Check reports whether [Save] can be expected to work.
func Check(path string) error {
	if _, err := newCanvas(path, 1, 1); err != nil {
		return err
	}
	return atomicfile.Check(path)
}

// Save draws plots side by side, in the format that the path's extension names.
func Save(path string, plots ...*plot.Plot) error {
	return SaveGrid(path, 6*vg.Inch, 4.2*vg.Inch, plots)
}

// SaveGrid draws rows of plots, each of the given size, with their axes aligned.
func SaveGrid(path string, width, height vg.Length, rows ...[]*plot.Plot) error {
	canvas, err := newCanvas(path, vg.Length(len(rows[0]))*width, vg.Length(len(rows))*height)
	if err != nil {
		return err
	}
	area := draw.New(canvas)
	area.SetColor(color.White)
	area.Fill(area.Path())
	const pad = 10
	tiles := draw.Tiles{Rows: len(rows), Cols: len(rows[0]), PadX: 2 * pad, PadY: pad, PadLeft: pad, PadRight: pad, PadTop: pad, PadBottom: pad}
	for i, row := range plot.Align(rows, tiles, area) {
		for j, tile := range row {
			rows[i][j].Draw(tile)
		}
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		_, err := canvas.WriteTo(w)
		return err
	})
}

func newCanvas(path string, width, height vg.Length) (vg.CanvasWriterTo, error) {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".svg":
		return vgsvg.New(width, height), nil
	case ".png":
		return vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(144))}, nil
	}
	return nil, fmt.Errorf("cannot draw %s: the name must end in .svg or .png", path)
}
