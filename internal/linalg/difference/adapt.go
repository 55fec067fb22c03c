package difference

import (
	"errors"
	"math"
)

// A variable's scale is only a guess at the length over which the function
// changes. The probes show when it is a bad one, and other steps are then tried.
// A new estimate replaces the first only on the evidence of two steps that agree.
const (
	// stepRatio is the factor between successive steps. It is not round, so that
	// their rounding errors are unrelated.
	stepRatio      = 97.3
	maxStepChanges = 8
	// leap is the factor for a step that changed nothing, and so is at least
	// 1e10 times too short if it is too short at all.
	leap = 1e6
	// offZero is the size below which a variable may be meant as "nearly zero".
	// It decides only where more probes are spent.
	offZero = 1e-3
	// mostNoise is the largest share of a value that is taken for noise.
	mostNoise = 1e-3

	epsilon = 0x1p-52
)

// adaptSteps measures again the entries whose steps look too long or too short.
func (d *Jacobian) adaptSteps(groups [][]int) error {
	for _, group := range groups {
		if err := d.shorten(group); err != nil {
			return err
		}
	}
	for _, lead := range [...]bool{true, false} {
		idle, err := d.idleAtLongRange(groups, lead)
		for k := 0; k < len(groups) && err == nil; k++ {
			err = d.lengthen(groups[k], lead, idle)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// rounding estimates the rounding error of value i. A grain as coarse as the value
// is not noise, but a jump between round numbers.
func (d *Jacobian) rounding(i int, s sample) float64 {
	return max(epsilon*d.sizes[i], min(s.grain, mostNoise*max(d.sizes[i], math.Abs(s.slope)*s.step)))
}

// curved reports whether the slope changes so much within the step that the
// truncation error may pass 1e-8 of it. Any slope does near a stationary point,
// so the step must also be long for the variable or for the value.
func (d *Jacobian) curved(i, j int, s sample) bool {
	const most, significant = 3e-4, 1e-9
	return s.bend > most*math.Abs(s.slope)*s.step && s.bend > max(significant*d.sizes[i], 16*d.rounding(i, s)) &&
		(s.step > most*math.Abs(d.point[j]) || s.bend > most*most*math.Abs(d.base[i]))
}

// faint reports whether the rounding error may pass about 4e-8 of the slope,
// with no curvature in sight to forbid a longer step.
func (d *Jacobian) faint(i int, s sample) bool {
	const least = 1e-3 * CentralStep / epsilon
	noise := d.rounding(i, s)
	return s.step > 0 && math.Abs(s.slope)*s.step <= least*noise && s.bend <= 16*max(noise, s.grain)
}

// shorten tries shorter and shorter steps for a group's curved entries. The gap
// between two successive slopes falls while truncation rules and grows once
// rounding does, so each entry keeps the slope with the least gap to the next.
func (d *Jacobian) shorten(group []int) error {
	trials := d.trials[:0]
	for _, j := range group {
		for _, c := range d.columns.of(j) {
			if s := d.best[c.at]; d.curved(c.row, j, s) {
				trials = append(trials, trial{cell: c, col: j, last: s, gap: math.Inf(1)})
			}
		}
	}
	for level := 0; level < maxStepChanges && len(trials) > 0; level++ {
		for _, t := range trials {
			d.steps[t.col] = max(t.last.step/stepRatio, shortestStep(d.point[t.col]))
		}
		if err := d.measure(trials, false); err != nil {
			return err
		}
		trials = keepOpen(trials, d.judgeShorter)
	}
	return nil
}

// judgeShorter reports whether a trial should go on to a still shorter step.
func (d *Jacobian) judgeShorter(t *trial) bool {
	long, short := t.last, t.next
	if short.step > long.step/2 {
		return false
	} else if short.grain == 0 {
		d.suspect(t.row, long.bend)
		return false
	}
	noise := d.rounding(t.row, short)
	if short.bend > long.bend/(10*stepRatio)+4*noise {
		// The second difference did not fall with the square of the step. Either
		// the longer step jumped over a feature, or there is nothing here but noise.
		d.suspect(t.row, short.bend)
		return short.bend < long.bend/10 || short.bend > mostNoise*d.sizes[t.row]
	}
	// An error in the slope moves a stationary point by itself over the curvature.
	negligible := 1e-8*math.Abs(short.slope) + 1e-10*(short.bend/short.step)*math.Abs(d.point[t.col]/short.step)
	gap := math.Abs(long.slope - short.slope)
	settled, falling := gap <= max(negligible, 2*noise/short.step), gap < t.gap
	if settled || falling {
		d.best[t.at], t.gap = long, gap
	}
	return falling && !settled
}

// lengthen tries longer and longer steps for a group's faint entries, as long as
// each slope lies within the rounding error of the one before. If idle is set,
// the columns that changed nothing are known to be zero.
func (d *Jacobian) lengthen(group []int, lead, idle bool) error {
	trials := d.trials[:0]
	for _, j := range group {
		if cells := d.part(j, lead); !idle || !d.silent(j, cells) {
			trials = d.appendFaint(trials, j, cells)
		}
	}
	for level := 0; level < maxStepChanges && len(trials) > 0; level++ {
		for _, t := range trials {
			d.steps[t.col] = t.last.step * leap
		}
		for _, t := range trials {
			if t.last.grain != 0 {
				d.steps[t.col] = t.last.step * stepRatio
			}
		}
		if err := d.measure(trials, false); err != nil {
			return err
		}
		trials = keepOpen(trials, d.judgeLonger)
	}
	return nil
}

// part returns the entries of column j in the lead row, or else those in the others.
func (d *Jacobian) part(j int, lead bool) []cell {
	cells, count := d.columns.of(j), 0
	if d.Lead && len(cells) > 0 && cells[0].row == 0 {
		count = 1
	}
	if lead {
		return cells[:count]
	}
	return cells[count:]
}

// appendFaint adds trials for the faint ones among some entries of column j. One clear
// entry vouches for the step, and the others are then merely small; but near zero a
// value such as x itself is clear at any step.
func (d *Jacobian) appendFaint(trials []trial, j int, cells []cell) []trial {
	first := len(trials)
	for _, c := range cells {
		if s := d.best[c.at]; d.faint(c.row, s) {
			trials = append(trials, trial{cell: c, col: j, last: s})
		} else if !d.small(j) {
			return trials[:first]
		}
	}
	return trials
}

// small reports whether variable j and its scale may both mean "nearly zero".
func (d *Jacobian) small(j int) bool { return max(d.Scales[j], math.Abs(d.point[j])) < offZero }

// judgeLonger reports whether a trial should go on to a still longer step.
func (d *Jacobian) judgeLonger(t *trial) bool {
	short, long := t.last, t.next
	noise := max(d.rounding(t.row, short), d.rounding(t.row, long))
	if long.step < 2*short.step || math.Abs(long.slope-short.slope) > 4*noise/short.step {
		return false
	}
	d.best[t.at] = long
	if long.grain == 0 { // still no change: one leap that ends clear of zero settles it
		return long.step < leap/4*short.step || long.step < CentralStep*offZero/2
	}
	return d.faint(t.row, long)
}

// keepOpen returns the trials that are to go on, moved to their next samples.
func keepOpen(trials []trial, open func(*trial) bool) []trial {
	kept := trials[:0]
	for k := range trials {
		if t := &trials[k]; open(t) {
			t.last = t.next
			kept = append(kept, *t)
		}
	}
	return kept
}

// silent reports whether variable j is not small, and yet changed none of these values.
func (d *Jacobian) silent(j int, cells []cell) bool {
	for _, c := range cells {
		if d.best[c.at].grain != 0 {
			return false
		}
	}
	return !d.small(j)
}

// idleAtLongRange reports whether the silent variables still change nothing when
// they take long steps. Most often the function does not depend on them, and
// moving them all at once shows that for the price of one. The lead row and the others
// are asked apart.
func (d *Jacobian) idleAtLongRange(groups [][]int, lead bool) (bool, error) {
	d.moved = d.moved[:0]
	for _, group := range groups {
		for _, j := range group {
			if cells := d.part(j, lead); len(cells) > 0 && d.silent(j, cells) {
				_, uneven := math.Modf(float64(j) * math.Phi) // so that their effects do not cancel
				d.moved, d.steps[j] = append(d.moved, j), d.best[cells[0].at].step*leap*(1+uneven)
			}
		}
	}
	if len(d.moved) == 0 {
		return true, nil
	}
	if err := d.probe(d.moved, central); errors.Is(err, ErrUndefined) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	for i, v := range d.base {
		if (d.Lead && i == 0) == lead && (d.values[0][i] != v || d.values[1][i] != v) {
			return false, nil
		}
	}
	return true, nil
}
