package nlp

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
func (d *differenced) adaptSteps() error {
	idle, err := d.idleAtLongRange()
	for _, group := range d.groups {
		if err == nil {
			err = d.shorten(group)
		}
		if err == nil {
			err = d.lengthen(group, idle)
		}
	}
	return err
}

// noise estimates the rounding error of value i. A grain as coarse as the value
// is not noise, but a jump between round numbers.
func (d *differenced) noise(i int, s sample) float64 {
	return max(epsilon*d.sizes[i], min(s.grain, mostNoise*max(d.sizes[i], math.Abs(s.slope)*s.step)))
}

// curved reports whether the slope changes so much within the step that the
// truncation error may pass 1e-8 of it. Any slope does near a stationary point,
// so the step must also be long for the variable or for the value.
func (d *differenced) curved(i, j int, s sample) bool {
	const most, significant = 3e-4, 1e-9
	return s.bend > most*math.Abs(s.slope)*s.step && s.bend > max(significant*d.sizes[i], 16*d.noise(i, s)) &&
		(s.step > most*math.Abs(d.point[j]) || s.bend > most*most*math.Abs(d.base[i]))
}

// faint reports whether the rounding error may pass about 4e-8 of the slope,
// with no curvature in sight to forbid a longer step.
func (d *differenced) faint(i int, s sample) bool {
	const least = 1e-3 * relativeStep / epsilon
	noise := d.noise(i, s)
	return s.step > 0 && math.Abs(s.slope)*s.step <= least*noise && s.bend <= 16*max(noise, s.grain)
}

// shorten tries shorter and shorter steps for a group's curved entries. The gap
// between two successive slopes falls while truncation rules and grows once
// rounding does, so each entry keeps the slope with the least gap to the next.
func (d *differenced) shorten(group []int) error {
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
func (d *differenced) judgeShorter(t *trial) bool {
	long, short := t.last, t.next
	if short.grain == 0 || short.step > long.step/2 {
		return false
	}
	noise := d.noise(t.row, short)
	if short.bend > long.bend/(10*stepRatio)+4*noise {
		// The second difference did not fall with the square of the step. Either
		// the longer step jumped over a feature, or there is nothing here but noise.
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
func (d *differenced) lengthen(group []int, idle bool) error {
	trials := d.trials[:0]
	for _, j := range group {
		if idle && d.silent(j) {
			continue
		}
		// One clear entry vouches for the step, and the others are then merely
		// small; but near zero a value such as x itself is clear at any step.
		first, cells := len(trials), d.columns.of(j)
		for _, c := range cells {
			if s := d.best[c.at]; d.faint(c.row, s) {
				trials = append(trials, trial{cell: c, col: j, last: s})
			} else if !d.small(j) {
				trials = trials[:first]
				break
			}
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

// small reports whether variable j and its scale may both mean "nearly zero".
func (d *differenced) small(j int) bool { return max(d.scales[j], math.Abs(d.point[j])) < offZero }

// judgeLonger reports whether a trial should go on to a still longer step.
func (d *differenced) judgeLonger(t *trial) bool {
	short, long := t.last, t.next
	noise := max(d.noise(t.row, short), d.noise(t.row, long))
	if long.step < 2*short.step || math.Abs(long.slope-short.slope) > 4*noise/short.step {
		return false
	}
	d.best[t.at] = long
	if long.grain == 0 { // still no change: one leap that ends clear of zero settles it
		return long.step < leap/4*short.step || long.step < relativeStep*offZero/2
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

// silent reports whether variable j is not small, and yet changed no value.
func (d *differenced) silent(j int) bool {
	for _, c := range d.columns.of(j) {
		if d.best[c.at].grain != 0 {
			return false
		}
	}
	return !d.small(j)
}

// idleAtLongRange reports whether the silent variables still change nothing when
// they take long steps. Most often the function does not depend on them, and
// moving them all at once shows that for the price of one.
func (d *differenced) idleAtLongRange() (bool, error) {
	d.moved = d.moved[:0]
	for _, group := range d.groups {
		for _, j := range group {
			if d.silent(j) {
				_, uneven := math.Modf(float64(j) * math.Phi) // so that their effects do not cancel
				d.moved, d.steps[j] = append(d.moved, j), d.steps[j]*leap*(1+uneven)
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
		if d.values[0][i] != v || d.values[1][i] != v {
			return false, nil
		}
	}
	return true, nil
}
