package difference

import (
	"math"
	"slices"
)

// Line differences a function along one variable at a time, for a caller that compares
// the slopes with others.
type Line struct {
	x []float64
	d *Jacobian // of one variable,
	j int       // which is this
}

// Slope is an estimate of one derivative.
type Slope struct {
	Value float64
	// Sensitivity turns a relative error in the function into an error in Value.
	Sensitivity float64
}

// NewLine evaluates the m values of f at x.
func NewLine(f Func, m int, x []float64) (*Line, error) {
	l, moved := &Line{x: x}, slices.Clone(x)
	l.d = New(func(dst, v []float64) error {
		moved[l.j] = v[0]
		defer func() { moved[l.j] = x[l.j] }()
		return f(dst, moved)
	}, Pattern{}.AppendDense(m, 1), []float64{math.Inf(-1)}, []float64{math.Inf(1)})
	return l, l.d.moveTo(x[:1])
}

// Along estimates the slopes along variable j, which is not fixed.
func (l *Line) Along(j int, scale, lower, upper float64) error {
	d := l.d
	l.j, d.point[0], d.Scales[0], d.lower[0], d.upper[0] = j, l.x[j], scale, lower, upper
	return d.Estimate(d.point)
}

// Best returns the estimate for value i.
func (l *Line) Best(i int) Slope { return l.slope(i, l.d.best[i]) }

// Retry probes with a much longer or shorter step than that of value i.
func (l *Line) Retry(i int, longer bool) error {
	factor := 1 / stepRatio
	if longer {
		factor = stepRatio
	}
	l.d.steps[0] = factor * l.d.best[i].step
	return l.d.probeColumn(0, 0)
}

// Retried returns the slope of value i that Retry has found.
func (l *Line) Retried(i int) Slope { return l.slope(i, l.d.sample(i, 0)) }

func (l *Line) slope(i int, s sample) Slope { return Slope{s.slope, math.Abs(l.d.base[i]) / s.step} }
