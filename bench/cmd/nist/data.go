package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/sqpkit/sqpkit/fit"
)

// dataSet is one of NIST's files.
type dataSet struct {
	name                  string
	curve                 curve
	starts                [2][]float64
	certified, deviations []float64
	x                     [][]float64
	y                     []float64
}

func readDataSet(path string) (*dataSet, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	d := &dataSet{name: strings.TrimSuffix(filepath.Base(path), ".dat")}
	if d.curve = curves[d.name]; d.curve == nil {
		return nil, fmt.Errorf("%s: no model is known for it", path)
	}
	inData, logarithmic := false, strings.Contains(string(text), "log[y]")
	for line := range strings.Lines(string(text)) {
		switch f := strings.Fields(line); {
		case len(f) > 2 && f[0] == "Data:" && f[1] == "y":
			inData = true
		case len(f) == 6 && f[0][0] == 'b' && f[1] == "=":
			if v := numbers(f[2:]); v != nil {
				d.starts[0], d.starts[1] = append(d.starts[0], v[0]), append(d.starts[1], v[1])
				d.certified, d.deviations = append(d.certified, v[2]), append(d.deviations, v[3])
			}
		case inData && len(f) > 1:
			v := numbers(f)
			if v == nil {
				return nil, fmt.Errorf("%s: %q is not a row of numbers", path, line)
			} else if logarithmic {
				v[0] = math.Log(v[0])
			}
			d.y, d.x = append(d.y, v[0]), append(d.x, v[1:])
		}
	}
	if len(d.y) == 0 || len(d.certified) == 0 {
		return nil, fmt.Errorf("%s has no data or no certified values", path)
	}
	return d, nil
}

// numbers returns nil unless all the fields are numbers.
func numbers(fields []string) (values []float64) {
	for _, f := range fields {
		v, err := strconv.ParseFloat(f, 64)
		if err != nil {
			return nil
		}
		values = append(values, v)
	}
	return values
}

func (d *dataSet) residuals(dst, b []float64) {
	for i, x := range d.x {
		dst[i] = d.curve(nil, b, x) - d.y[i]
	}
}

func (d *dataSet) problem(start []float64) *fit.Problem {
	return &fit.Problem{Start: start, Count: len(d.y), Residuals: d.residuals, DenseJacobian: func(dst, b []float64) {
		for i, x := range d.x {
			d.curve(dst[i*len(b):], b, x)
		}
	}}
}

// certifiedDigits is the number of digits in a certified value.
const certifiedDigits = 11

// digits returns the number of correct digits in the worst entry of got.
func digits(got, want []float64) float64 {
	least := float64(certifiedDigits)
	for j, w := range want {
		d := -math.Log10(math.Abs((got[j] - w) / w))
		if !(d > 0) {
			return 0
		}
		least = min(least, d)
	}
	return least
}
