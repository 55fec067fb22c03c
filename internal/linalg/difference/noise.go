package difference

import (
	"errors"
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// Noise is read from a table of values along a line, as in [MW11]. Third differences
// over a short span leave nothing of a smooth function, and all of its noise.
const (
	// leastNoise is the share of a value's size up to which an error counts as rounding.
	leastNoise = 1e-13
	// A table has tableLength points, and each third difference takes window of them.
	tableLength, window = 12, 4
	// The points are firstSpacing apart, relative to the variables. If the values change too
	// seldom for that, as rounded ones do, the spacing grows by widening.
	firstSpacing, widening, mostWidenings = 1e-6, 30, 3
)

// suspect notes that the probes suggest noise of this size in value i.
func (d *Jacobian) suspect(i int, noise float64) { d.roughness[i] = max(d.roughness[i], noise) }

// floor returns the most error in value i that is not noise, if its unit is as given.
func (d *Jacobian) floor(i int, unit float64) float64 { return leastNoise * max(d.sizes[i], unit) }

// Rough reports whether the last estimate's probes suggest noise in a value that has the
// given unit.
func (d *Jacobian) Rough(units []float64) bool {
	const chance = 1e5 // changes are round by chance, but seldom this round
	for i, unit := range units {
		finest := 0.0
		for _, s := range d.best[d.Ptr[i]:d.Ptr[i+1]] {
			if s.grain != 0 && (finest == 0 || s.grain < finest) {
				finest = s.grain
			}
		}
		if finest == 0 {
			finest = singleGrain(d.base[i])
		}
		if max(d.roughness[i], finest*leastNoise/(chance*epsilon)) > d.floor(i, unit) {
			return true
		}
	}
	return false
}

// singleGrain returns the spacing of single-precision numbers at v, if v looks rounded to one, and
// otherwise zero. On a plateau there is no other sign that a value has lost its changes.
func singleGrain(v float64) float64 {
	if a := math.Abs(v); float64(float32(v)) == v && v != math.Round(v) && lowestBit(v) < 0x1p-16*a {
		return 0x1p-23 * a
	}
	return 0
}

// MeasureNoise stores in dst the standard deviation of each value's noise near x, or zero
// if it has none to speak of beside its unit. A smooth function costs three evaluations.
func (d *Jacobian) MeasureNoise(dst, x, units []float64) error {
	clear(dst)
	if err := d.moveTo(x); err != nil {
		return err
	}
	// open lists the values that change with x, and have not shown their noise yet.
	t := &d.table
	t.values, t.x, t.open = vec.Resize(t.values, tableLength*d.Rows()), vec.Resize(t.x, len(x)), vec.Resize(t.open, d.Rows())
	open := t.open[:0]
	for i := range d.Rows() {
		if slices.ContainsFunc(d.best[d.Ptr[i]:d.Ptr[i+1]], func(s sample) bool { return s.grain != 0 }) {
			open = append(open, i)
		} else {
			dst[i] = singleGrain(d.base[i]) / math.Sqrt(12)
		}
	}
	for k, spacing := 0, firstSpacing; k <= mostWidenings && len(open) > 0; k, spacing = k+1, spacing*widening {
		smooth, err := d.fill(t, spacing, open, units)
		if errors.Is(err, ErrUndefined) { // the edge of the domain may be near
			smooth, err = d.fill(t, -spacing, open, units)
		}
		if smooth || errors.Is(err, ErrUndefined) {
			return nil
		} else if err != nil {
			return err
		}
		open = slices.DeleteFunc(open, func(i int) bool {
			column := t.column(i, tableLength)
			if repeats(column) > tableLength/3 {
				return false
			}
			if sigma := deviation(column); sigma > d.floor(i, units[i]) {
				dst[i] = sigma
			}
			return true
		})
	}
	return nil
}

// table holds a function's values at points along a line, point by point.
type table struct {
	values, x []float64
	open      []int
	scratch   [tableLength]float64
}

// column returns value i at the first count points. It is valid until the next call.
func (t *table) column(i, count int) []float64 {
	m := len(t.values) / tableLength
	for k := range count {
		t.scratch[k] = t.values[k*m+i]
	}
	return t.scratch[:count]
}

// abscissa returns the place of the k-th point. The places are uneven, since even ones
// can keep step with the stairs of a rounded value.
func abscissa(k int) float64 {
	_, uneven := math.Modf(float64(k*k) * math.Phi)
	return float64(k) + uneven/2
}

// fill evaluates a table. It stops early if the first window shows the open values smooth.
func (d *Jacobian) fill(t *table, spacing float64, open []int, units []float64) (smooth bool, err error) {
	m := copy(t.values, d.base)
	for k := 1; k < tableLength; k++ {
		for j, x := range d.point {
			_, uneven := math.Modf(float64(j+1) * math.Phi)
			length := tableLength * spacing * d.size(j) * (0.5 + uneven/2)
			if above, below := d.upper[j]-x, x-d.lower[j]; length > above || -length > below {
				length = min(math.Abs(length), max(above, below)) * math.Copysign(1, above-below)
			}
			t.x[j] = vec.Clamp(x+length*abscissa(k)/tableLength, d.lower[j], d.upper[j])
		}
		values := t.values[k*m:][:m]
		if err = defined(t.x); err == nil {
			err = d.f(values, t.x)
		}
		if err == nil {
			err = defined(values)
		}
		if err != nil {
			return false, err
		}
		if k == window-1 && !slices.ContainsFunc(open, func(i int) bool {
			column := t.column(i, window)
			return repeats(column) > 0 || math.Abs(thirdDifference(column, 0)) > d.floor(i, units[i])/4
		}) {
			return true, nil
		}
	}
	return false, nil
}

// repeats counts the values that equal the one before.
func repeats(values []float64) (count int) {
	for k, v := range values[1:] {
		if v == values[k] {
			count++
		}
	}
	return count
}

// thirdDifference returns the divided difference of the window that begins at the given
// point, scaled so that its variance is that of the values' noise.
func thirdDifference(values []float64, from int) float64 {
	sum, norm := 0.0, 0.0
	for k := from; k < from+window; k++ {
		weight := 1.0
		for l := from; l < from+window; l++ {
			if l != k {
				weight /= abscissa(k) - abscissa(l)
			}
		}
		sum, norm = sum+weight*(values[k]-values[from]), norm+weight*weight
	}
	return sum / math.Sqrt(norm)
}

// deviation returns the noise in a full column of a table, or zero if its third differences
// are not those of noise. Curvature keeps their sign, and a kink or a jump leaves most alone.
func deviation(values []float64) float64 {
	const leastSignChanges, leastMedian = 2, 0.1
	var sizes [tableLength - window + 1]float64
	rms, changes, last := 0.0, 0, 0.0
	for k := range sizes {
		v := thirdDifference(values, k)
		if k > 0 && (v < 0) != (last < 0) {
			changes++
		}
		sizes[k], rms, last = math.Abs(v), math.Hypot(rms, v), v
	}
	rms /= math.Sqrt(float64(len(sizes)))
	slices.Sort(sizes[:])
	if changes < leastSignChanges || !(sizes[len(sizes)/2] >= leastMedian*rms) {
		return 0
	}
	return rms
}
