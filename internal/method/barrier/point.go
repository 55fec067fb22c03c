package barrier

import (
	"math"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// resolved is the relative distance from a bound down to which subtraction measures it.
	resolved = 1e-12
	// A slack is reset to its constraint's value if that keeps resetShare of each distance, and
	// moves it by at most resetReach times the nearer one.
	resetShare, resetReach = 0.5, 4
	// spread bounds the ratio of a product t·z to μ: κ_Σ of [WB06], (16).
	spread = 1e10
)

// point is what the barrier method adds to an iterate.
type point struct {
	*layout
	s    []float64 // the slacks; an equality's is its right-hand side
	t, z []float64 // the distance to each side, and its multiplier

	residual  []float64 // c − s
	violation float64   // its ℓ1 norm θ
	barrier   float64   // the barrier terms, over μ
}

func newPoint(l *layout) *point {
	p := &point{layout: l}
	vec.Split(nil, l.m, &p.s, &p.residual)
	vec.Split(nil, len(l.sides), &p.t, &p.z)
	return p
}

// entry returns entry k of v = (x, s).
func (p *point) entry(x []float64, k int) float64 {
	if k < p.n {
		return x[k]
	}
	return p.s[k-p.n]
}

// seat puts the slacks at pt's constraint values, but the given share inside their
// bounds, as pt.X must be already.
func (p *point) seat(pt *iterate.Point, share float64) {
	for i, c := range pt.C {
		if k := p.n + i; p.moves[k] {
			p.s[i] = p.inside(k, c, share)
		} else {
			p.s[i] = p.lower[i]
		}
	}
	for k := range p.sides {
		b := &p.sides[k]
		p.t[k] = max(b.distance(p.entry(pt.X, b.at)), iterate.Epsilon*iterate.Epsilon)
	}
	p.measure(pt)
}

// centre gives every side the product μ.
func (p *point) centre(mu float64) {
	for k, t := range p.t {
		p.z[k] = mu / t
	}
}

// advance makes p's slacks and distances those at α along d from the point from. pt is
// the trial point there.
func (p *point) advance(from *point, d *direction, alpha float64, pt *iterate.Point) {
	for i, s := range from.s {
		p.s[i] = s + alpha*d.v[p.n+i]
		if p.moves[p.n+i] {
			// The constraint's own value serves better, unless it is much nearer to a bound.
			c, s := pt.C[i], p.s[i]
			if c-p.lower[i] >= resetShare*(s-p.lower[i]) && p.upper[i]-c >= resetShare*(p.upper[i]-s) && math.Abs(c-s) <= resetReach*min(s-p.lower[i], p.upper[i]-s) {
				p.s[i] = c
			}
		}
	}
	for k := range p.sides {
		b := &p.sides[k]
		if p.t[k] = b.distance(p.entry(pt.X, b.at)); p.t[k] <= resolved*math.Abs(b.bound) {
			p.t[k] = from.t[k] + alpha*d.t[k]
		}
	}
	p.measure(pt)
}

// advanceDuals makes p's multipliers those at α along d from the point from.
func (p *point) advanceDuals(from *point, d *direction, alpha, mu float64) {
	for k, t := range p.t {
		central := mu / t
		p.z[k] = vec.Clamp(from.z[k]+alpha*d.z[k], central/spread, central*spread)
	}
}

// measure computes what follows from the slacks and distances at pt.
func (p *point) measure(pt *iterate.Point) {
	p.violation = 0
	for i, working := range p.working {
		if working {
			p.residual[i] = pt.C[i] - p.s[i]
			p.violation += math.Abs(p.residual[i])
		}
	}
	// One logarithm serves for as many factors as cannot overflow.
	const huge = 1e100
	sum, product := 0.0, 1.0
	for k, t := range p.t {
		if b := &p.sides[k]; b.damping > 0 { // t itself may be so large as to drown the rest
			sum += b.damping * b.sign * p.entry(pt.X, b.at)
		}
		if product *= t; product > huge || product < 1/huge {
			sum, product = sum-math.Log(product), 1
		}
	}
	p.barrier = sum - math.Log(product)
}

// pair returns θ and the barrier function φ, for the objective f.
func (p *point) pair(f, mu float64) filter.Pair {
	return filter.Pair{Violation: p.violation, Objective: f + mu*p.barrier}
}

// slope returns the derivative of the barrier terms along d, over μ.
func (p *point) slope(d *direction) (slope float64) {
	for k, t := range p.t {
		slope += d.t[k] * (p.sides[k].damping - 1/t)
	}
	return slope
}

// gap returns the sum of the products t·z.
func (p *point) gap() float64 { return kernel.Dot(p.t, p.z) }

// meanAfter returns their mean after steps of the given lengths along d.
func (p *point) meanAfter(d *direction, primal, dual float64) float64 {
	sum := 0.0
	for k, t := range p.t {
		sum += (t + primal*d.t[k]) * (p.z[k] + dual*d.z[k])
	}
	return max(sum, 0) / float64(len(p.t))
}

// multipliers stores in y those of the inequalities, which are their slacks'.
func (p *point) multipliers(y []float64) {
	for i := range y {
		if p.moves[p.n+i] {
			y[i] = 0
		}
	}
	for k := len(p.sides) - 1; k >= 0 && p.sides[k].at >= p.n; k-- {
		y[p.sides[k].at-p.n] += p.sides[k].sign * p.z[k]
	}
}

// convert restates p in other units, which the layout has already.
func (p *point) convert(from *iterate.Units, pt *iterate.Point) {
	to := pt.Units
	for i := range p.s {
		p.s[i] *= from.C[i] / to.C[i]
	}
	for k := range p.sides {
		b := &p.sides[k]
		ratio := p.ratio(b.at, from, to)
		p.t[k] *= ratio
		p.z[k] *= from.F / to.F / ratio
		// The widening has changed with the units. The nearer side keeps its distance.
		if i := b.at - p.n; i >= 0 && p.nearer(b.at, p.t[k]) {
			p.s[i] = b.bound + b.sign*p.t[k]
		}
	}
	p.measure(pt)
}

// estimate gives it the working set that p suggests: the sides whose multiplier exceeds
// their distance.
func (p *point) estimate(it *iterate.Iterate) {
	w := &it.Working
	w.X, w.C = vec.Zeros(w.X, p.n), vec.Zeros(w.C, p.m)
	set := func(k int, side qp.Side) {
		if k < p.n {
			w.X[k] = side
		} else {
			w.C[k-p.n] = side
		}
	}
	for k, moves := range p.moves {
		if lower, _ := p.limits(k); !moves && vec.Finite(lower) {
			set(k, qp.Lower)
		}
	}
	for k, b := range p.sides {
		if p.z[k] > p.t[k] && p.nearer(b.at, p.t[k]) {
			set(b.at, qp.Side(-b.sign))
		}
	}
	it.Exact = len(p.sides) == 0
}
