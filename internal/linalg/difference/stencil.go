package difference

import (
	"cmp"
	"errors"
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// CentralStep is the cube root of the rounding unit, which balances a
// second-order formula's truncation error against its rounding error.
const CentralStep = 6.0554544523933395e-06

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

// Scales stores in dst the size below which each variable's step stops shrinking with
// it: the given one, or else that of its start. A start of zero says nothing, and nor
// does a wide box, so the first guess is then 1. given may be empty.
func Scales(dst, given, start, lower, upper []float64) {
	clear(dst)
	copy(dst, given)
	for j, x := range start {
		if x != 0 {
			x = vec.Clamp(x, lower[j], upper[j])
		}
		dst[j] = cmp.Or(dst[j], math.Abs(x), min(1, max(-lower[j], upper[j])), 1)
	}
}

// prober evaluates a function beside a point, inside the bounds.
type prober struct {
	f            Func
	lower, upper []float64
	point, base  []float64    // x and f(x)
	steps        []float64    // each variable's, for its next probe
	stencils     []stencil    // each variable's, at its last probe
	values       [2][]float64 // f at the last two probes
	saved        []float64
}

func newProber(f Func, m, n int) prober {
	return prober{
		f: f, lower: make([]float64, n), upper: make([]float64, n), point: make([]float64, n), base: make([]float64, m),
		steps: make([]float64, n), stencils: make([]stencil, n), values: [2][]float64{make([]float64, m), make([]float64, m)},
	}
}

// stencil places the probes of variable j.
func (p *prober) stencil(j int, dir direction) stencil {
	return newStencil(p.point[j], p.lower[j], p.upper[j], p.steps[j], dir)
}

// probe evaluates the function twice, with all of a group's variables moved.
func (p *prober) probe(group []int, dir direction) error {
	p.saved = p.saved[:0]
	for _, j := range group {
		x := p.point[j]
		p.saved = append(p.saved, x)
		p.stencils[j] = p.stencil(j, dir)
		if dir != central && !p.stencils[j].usable(x) || defined(p.stencils[j][:]) != nil {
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
// each side alone, and then up to the given number of shorter steps.
func (p *prober) probeColumn(j, retries int) error {
	for range 1 + retries {
		for _, dir := range [...]direction{central, forward, backward} {
			if err := p.probe([]int{j}, dir); !errors.Is(err, ErrUndefined) {
				return err
			}
		}
		if p.steps[j] /= stepRatio; p.steps[j] < shortestStep(p.point[j]) {
			break
		}
	}
	return ErrUndefined
}

// shortestStep is the least that still changes a few digits of x.
func shortestStep(x float64) float64 { return max(0x1p-46*math.Abs(x), 0x1p-1000) }

// sample is what a variable's two probes show of one of the function's values.
type sample struct {
	step  float64 // h, as it was rounded; zero if the probes failed
	slope float64
	bend  float64 // the second difference, |f″|·h²
	// grain is the largest power of two that divides the value's changes, or
	// zero if it did not change. It shows the rounding of terms that cancel, as
	// in exp(x) − 1, and that of single precision.
	grain float64
}

// sample fits a parabola through the point and the last probes, for value i and
// variable j.
func (p *prober) sample(i, j int) sample {
	x, s := p.point[j], p.stencils[j]
	if !s.usable(x) {
		return sample{} // the bounds are within rounding of each other
	}
	a, b := s[0]-x, s[1]-x
	changeA, changeB := p.values[0][i]-p.base[i], p.values[1][i]-p.base[i]
	if changeA == 0 && changeB == 0 {
		return sample{step: math.Abs(a)}
	}
	slopeA := changeA / a
	correction := (slopeA - changeB/b) * (a / (b - a))
	return sample{step: math.Abs(a), slope: slopeA + correction, bend: 2 * math.Abs(correction*a), grain: grain(a, changeA, changeB)}
}

// grain is that of the changes that a step makes, not both of which are zero.
func grain(step, a, b float64) float64 {
	if lowestBit(step) > 0x1p-20*math.Abs(step) { // a round step, as to a bound, makes round changes
		return math.Abs(a)*epsilon + math.Abs(b)*epsilon
	}
	return min(lowestBit(a), lowestBit(b))
}

// lowestBit returns the value of v's last nonzero binary digit, or +∞ for zero.
func lowestBit(v float64) float64 {
	const mantissa = 1<<52 - 1
	switch b := math.Float64bits(v); {
	case v == 0:
		return math.Inf(1)
	case b&mantissa == 0:
		return math.Abs(v)
	default:
		return math.Abs(v - math.Float64frombits(b&(b-1)))
	}
}

func defined(values []float64) error {
	if vec.FirstNonFinite(values) >= 0 {
		return ErrUndefined
	}
	return nil
}
