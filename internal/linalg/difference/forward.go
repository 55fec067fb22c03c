package difference

import (
	"errors"
	"math"
)

const (
	// ForwardStep is the relative step of a first-order difference. It is near the square
	// root of the rounding unit, which balances truncation against rounding.
	ForwardStep = CentralStep / stepRatio
	// forwardError is the relative error up to which a first-order slope serves to make
	// progress. Whether it also serves to stop is for the caller to judge.
	forwardError = 1e-4
)

// order is that of a variable's next difference.
type order uint8

const (
	undecided order = iota
	first
	second
)

// estimateForward gives each group one probe, and turns to central differences for those
// that this may not serve.
func (d *Jacobian) estimateForward() error {
	d.open = d.open[:0]
	for _, group := range d.groups {
		if d.firstOrder(group) {
			d.open = append(d.open, group)
		}
	}
	if err := d.probeForward(d.open); err != nil {
		return err
	}
	for _, group := range d.open {
		d.chooseOrders(group)
	}
	d.open = d.open[:0]
	for _, group := range d.groups {
		if !d.firstOrder(group) {
			d.open = append(d.open, group)
		}
	}
	if err := d.estimateCentral(d.open); err != nil {
		return err
	}
	for _, group := range d.open {
		d.chooseOrders(group)
	}
	return nil
}

// firstOrder reports whether all of a group's variables are to have first-order differences.
// One probe cannot show that a step is too long, so a variable whose scale may be far too
// large begins with two.
func (d *Jacobian) firstOrder(group []int) bool {
	for _, j := range group {
		if d.order[j] == second || d.order[j] == undecided && math.Abs(d.point[j]) <= offZero*d.Scales[j] {
			return false
		}
	}
	return true
}

// ahead returns the value of variable j in its one probe, on a side that has room.
func (d *Jacobian) ahead(j int) float64 {
	x, h := d.point[j], ForwardStep*d.size(j)
	if above := d.upper[j] - x; above < h && above < x-d.lower[j] || x+h > math.MaxFloat64 {
		return max(x-h, d.lower[j])
	}
	return min(x+h, d.upper[j])
}

// probeForward measures the groups' entries by first-order differences. Those of a probe
// that fails get empty samples.
func (d *Jacobian) probeForward(groups [][]int) error {
	values := d.values[0]
	for k, group := range groups {
		d.announce(groups, k, 1)
		d.saved = d.saved[:0]
		for _, j := range group {
			d.saved = append(d.saved, d.point[j])
			d.point[j] = d.ahead(j)
		}
		err := d.f(values, d.point)
		failed := err != nil || defined(values) != nil
		for k, j := range group {
			step := d.point[j] - d.saved[k]
			d.point[j] = d.saved[k]
			for _, c := range d.columns.of(j) {
				d.best[c.at] = sample{}
				if change := values[c.row] - d.base[c.row]; !failed && step != 0 && change != 0 {
					d.best[c.at] = sample{step: math.Abs(step), slope: change / step, grain: grain(step, change, 0)}
				}
			}
		}
		if err != nil && !errors.Is(err, ErrUndefined) {
			return err
		}
		d.addSizes(group)
	}
	return nil
}

// chooseOrders judges from a group's samples which of its variables one probe serves: those
// with a slope that it finds to forwardError, and none that it would miss by far.
func (d *Jacobian) chooseOrders(group []int) {
	for _, j := range group {
		h, served, spoilt := ForwardStep*d.size(j), false, false
		for _, c := range d.columns.of(j) {
			s := d.best[c.at]
			if s.grain == 0 {
				continue
			}
			rounding, truncation := d.rounding(c.row, s)/h, s.bend/s.step*(h/s.step)/2
			good := rounding+truncation <= forwardError*math.Abs(s.slope)
			served = served || good
			spoilt = spoilt || !good && d.curved(c.row, j, s) && s.step < CentralStep*d.size(j)/4
		}
		if d.order[j] = second; served && !spoilt {
			d.order[j] = first
		}
	}
}
