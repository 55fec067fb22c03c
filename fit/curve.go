package fit

import (
	"context"
	"errors"
	"fmt"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// Curve finds the parameters p, from the first guess start, for which f(x[i], p) is
// nearest to y[i].
func Curve(f func(x float64, p []float64) float64, x, y, start []float64) (*Result, error) {
	p, err := CurveProblem(f, x, y, start)
	if err != nil {
		return nil, err
	}
	return Solve(context.Background(), p, nil)
}

// CurveProblem returns the problem that [Curve] solves, so that weights, a loss or bounds
// can be added. Its residuals are f(x[i], p) − y[i]. It keeps the slices.
func CurveProblem(f func(x float64, p []float64) float64, x, y, start []float64) (*Problem, error) {
	switch {
	case f == nil:
		return nil, errors.New("fit: the curve is nil")
	case len(x) != len(y) || len(x) == 0:
		return nil, fmt.Errorf("fit: x and y have lengths %d and %d, want the same and at least 1", len(x), len(y))
	}
	if i := max(vec.FirstNonFinite(x), vec.FirstNonFinite(y)); i >= 0 {
		return nil, fmt.Errorf("fit: point %d is (%v, %v)", i, x[i], y[i])
	}
	return &Problem{Start: start, Count: len(x), Residuals: func(dst, p []float64) {
		for i, v := range x {
			dst[i] = f(v, p) - y[i]
		}
	}}, nil
}
