package interior

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
)

// valueNoise is the relative rounding error of the barrier function, and a decrease
// counts as progress if it is significant times that.
const valueNoise, significant = 1e-14, 100

// barrierLine is the barrier function along a direction.
type barrierLine struct {
	linear, quadratic float64 // of the objective, with the soft rows' cost
	slope, curvature  float64 // of the whole, convexified
	mu                float64
	t, dt             []float64
	noise             float64 // the change that rounding hides
}

// barrierAlong restricts the barrier function to the line from the iterate along d.
// work has length n.
func barrierAlong(l *layout, it *iterate, d *direction, mu float64, work []float64) barrierLine {
	dx := d.u[:l.n]
	l.hessianProduct(work, dx)
	f := barrierLine{
		linear: kernel.Dot(it.res.gradient, dx), quadratic: kernel.Dot(work, dx),
		mu: mu, t: it.t, dt: d.dt, noise: valueNoise * (math.Abs(it.res.objective) + mu),
	}
	for i, reg := range l.dualReg {
		dy := -d.u[l.n+i]
		f.linear += reg * it.y[l.n+i] * dy
		f.quadratic += reg * dy * dy
	}
	for k := l.firstL1; k < len(l.sides); k++ {
		f.linear += l.penalty(k) * d.dt[l.second(k)]
	}
	f.slope, f.curvature = f.linear, max(0, f.quadratic)
	for k, t := range it.t {
		f.slope -= mu * d.dt[k] / t
		f.curvature += it.z[k] / t * d.dt[k] * d.dt[k]
	}
	return f
}

// change returns the change in the barrier function over a step.
func (f *barrierLine) change(step float64) float64 {
	sum := 0.0
	for k, t := range f.t {
		sum += math.Log1p(step * f.dt[k] / t)
	}
	return step*(f.linear+step*f.quadratic/2) - f.mu*sum
}
