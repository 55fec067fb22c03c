package nlp

import (
	"errors"
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// relativeStep is the cube root of the rounding unit, which balances a
// second-order formula's truncation error against its rounding error.
const relativeStep = 6.0554544523933395e-06

// direction says on which sides of a point the two probes lie.
type direction uint8

const (
	central direction = iota // or one-sided, if a bound is in the way
	forward
	backward
)

// stencil holds the two values that a variable takes in its probes.
type stencil [2]float64

// newStencil places probes about x, a step of h apart if [lo, hi] has room.
func newStencil(x, lo, hi, h float64, dir direction) stencil {
	if dir == central {
		switch {
		case x-h >= lo && x+h <= hi:
			return stencil{x + h, x - h}
		case hi-x >= x-lo:
			dir = forward
		default:
			dir = backward
		}
	}
	far := min(x+2*h, max(hi, x))
	if dir == backward {
		far = max(x-2*h, min(lo, x))
	}
	return stencil{x + (far-x)/2, far}
}

// usable reports whether the probes differ from x and from each other.
func (s stencil) usable(x float64) bool { return s[0] != x && s[0] != s[1] }

// prober evaluates a function beside a point, inside the bounds.
type prober struct {
	f           vectorFunc
	limits      Limits
	start       []float64    // a guide to the variables' sizes, or nil
	point, base []float64    // x and f(x)
	stencils    []stencil    // each variable's, at its last probe
	values      [2][]float64 // f at the last two probes
	saved       []float64
}

func newProber(f vectorFunc, m int, limits Limits) prober {
	n := len(limits.XLower)
	return prober{
		f: f, limits: limits, point: make([]float64, n), base: make([]float64, m),
		stencils: make([]stencil, n), values: [2][]float64{make([]float64, m), make([]float64, m)},
	}
}

// unit returns the size below which variable j's steps stop shrinking with it.
// That is 1, unless a small start says that the variable is small: a step in
// proportion to 1 would then be so long that the formula is wrong.
func (p *prober) unit(j int) float64 {
	const margin, least = 30, 1e-2 // against rounding, should the start mislead
	if len(p.start) == 0 || p.start[j] == 0 {
		return 1
	}
	return vec.Clamp(margin*math.Abs(p.start[j]), least, 1)
}

// probe evaluates the function twice, with all of a group's variables moved.
func (p *prober) probe(group []int, dir direction, step float64) error {
	p.saved = p.saved[:0]
	for _, j := range group {
		x := p.point[j]
		p.saved = append(p.saved, x)
		p.stencils[j] = newStencil(x, p.limits.XLower[j], p.limits.XUpper[j], step*max(p.unit(j), math.Abs(x)), dir)
		if dir != central && !p.stencils[j].usable(x) {
			return ErrUndefined
		}
	}
	var err error
	for k := 0; k < 2 && err == nil; k++ {
		for _, j := range group {
			p.point[j] = p.stencils[j][k]
		}
		if err = p.f(p.values[k], p.point); err == nil {
			err = defined(p.values[k])
		}
	}
	for k, j := range group {
		p.point[j] = p.saved[k]
	}
	return err
}

// probeColumn probes one variable. Where the function is undefined it tries
// each side alone, and then shorter steps.
func (p *prober) probeColumn(j int, step float64) error {
	for _, shrink := range [...]float64{1, 1e-2, 1e-4} {
		for _, dir := range [...]direction{central, forward, backward} {
			if err := p.probe([]int{j}, dir, shrink*step); !errors.Is(err, ErrUndefined) {
				return err
			}
		}
	}
	return ErrUndefined
}

// slope differentiates the parabola through the point and the last probes, for
// value i and variable j. It uses the steps as they were rounded.
func (p *prober) slope(i, j int) float64 {
	x, s := p.point[j], p.stencils[j]
	if !s.usable(x) {
		return 0 // the bounds are within rounding of each other
	}
	a, b := s[0]-x, s[1]-x
	slopeA, slopeB := (p.values[0][i]-p.base[i])/a, (p.values[1][i]-p.base[i])/b
	return slopeA + (slopeA-slopeB)*(a/(b-a))
}

func defined(values []float64) error {
	if vec.FirstNonFinite(values) >= 0 {
		return ErrUndefined
	}
	return nil
}
