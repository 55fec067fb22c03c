// Package difference estimates Jacobians by finite differences that stay inside the
// bounds, and the noise in a function's values.
//
// Differences are of second order, with steps that adapt to what the probes show. On
// request they are of first order wherever that gives a few digits. Once noise is known,
// it sets the steps.
package difference

import (
	"errors"
	"math"
	"slices"
)

// ErrUndefined is nlp.ErrUndefined.
var ErrUndefined = errors.New("nlp: cannot evaluate at this point")

// Func stores a function's values at x in dst.
type Func func(dst, x []float64) error

// Jacobian estimates the Jacobian of one function. Without Forward and Noise, an estimate
// depends on its point alone, and not on earlier ones.
type Jacobian struct {
	Pattern
	Val []float64 // the estimate

	// Scales are as [Scales] gives them. The caller fills them in.
	Scales []float64
	// Lead says that the first row is an objective. No other row vouches for its steps.
	Lead bool
	// Forward allows first-order differences.
	Forward bool
	// Noise has the standard deviation of each value's error, with zero for mere rounding.
	// It may be empty.
	Noise []float64
	// Announce, if set, is shown points before the function is called at each. point
	// stores the k-th of them.
	Announce func(count int, point func(dst []float64, k int))
	// Batch is the most groups of columns whose points are announced at once.
	Batch int

	prober
	known   bool // whether base holds the function's values at point
	columns columnIndex
	groups  [][]int

	best      []sample  // each entry's, beside Val
	sizes     []float64 // each value's magnitude, with that of its terms
	roughness []float64 // the most noise that the probes suggest in each value
	order     []order   // each variable's, for its next estimate
	spans     []float64 // each variable's step under noise; zero at first

	trials []trial // working space
	moved  []int
	open   [][]int
	batch  batch
	table  table
}

// trial is an entry of the Jacobian while it is being measured. In a list of
// trials, those of a column lie together.
type trial struct {
	cell
	col        int
	last, next sample  // at the latest two steps
	gap        float64 // the least disagreement between two steps so far
}

// New returns an estimator for f, whose Jacobian has the given pattern, within the bounds.
// It keeps the pattern.
func New(f Func, pattern Pattern, lower, upper []float64) *Jacobian {
	m, n, count := pattern.Rows(), len(lower), len(pattern.Ind)
	d := &Jacobian{
		Pattern: pattern, Val: make([]float64, count), Scales: make([]float64, n),
		prober: newProber(f, m, n), columns: indexColumns(pattern, n),
		best: make([]sample, count), sizes: make([]float64, m), roughness: make([]float64, m),
		order: make([]order, n), spans: make([]float64, n),
	}
	d.batch.point = d.announced
	d.Reset(lower, upper)
	return d
}

// Reset forgets all points, and takes new bounds. The columns are coloured again only if
// other variables are fixed.
func (d *Jacobian) Reset(lower, upper []float64) {
	same := true
	for j, lo := range lower {
		same = same && (lo < upper[j]) == (d.lower[j] < d.upper[j])
	}
	copy(d.lower, lower)
	copy(d.upper, upper)
	if !same {
		d.groups = colorColumns(d.Pattern, len(lower), d.columns, func(j int) bool { return lower[j] < upper[j] })
	}
	d.known = false
	clear(d.best)
	clear(d.Val)
	clear(d.sizes)
	clear(d.roughness)
	clear(d.order)
	clear(d.spans)
}

// Evaluate calls the function and remembers the answer, since a solver asks for
// derivatives where it has just asked for values.
func (d *Jacobian) Evaluate(dst, x []float64) error {
	err := d.f(dst, x)
	if d.known = err == nil; d.known {
		copy(d.point, x)
		copy(d.base, dst)
	}
	return err
}

// moveTo makes x the point of the probes.
func (d *Jacobian) moveTo(x []float64) error {
	if !d.known || !slices.Equal(x, d.point) {
		if err := d.Evaluate(d.base, x); err != nil {
			return err
		}
	}
	return defined(d.base)
}

// Estimate stores the Jacobian at x in Val.
func (d *Jacobian) Estimate(x []float64) error {
	if len(d.groups) == 0 {
		return nil
	}
	if err := d.moveTo(x); err != nil {
		return err
	}
	for i, v := range d.base {
		d.sizes[i], d.roughness[i] = math.Abs(v), 0
	}
	var err error
	switch {
	case slices.ContainsFunc(d.Noise, func(sigma float64) bool { return sigma > 0 }):
		err = d.estimateNoisy()
	case d.Forward:
		err = d.estimateForward()
	default:
		err = d.estimateCentral(d.groups)
	}
	if err != nil {
		return err
	}
	for at := range d.best {
		d.Val[at] = d.best[at].slope
	}
	return nil
}

// size returns the length to which the steps of variable j are relative.
func (d *Jacobian) size(j int) float64 { return max(d.Scales[j], math.Abs(d.point[j])) }

// estimateCentral measures the groups' entries with the steps that their variables'
// scales suggest, and then with others where those prove bad.
func (d *Jacobian) estimateCentral(groups [][]int) error {
	for _, group := range groups {
		for _, j := range group {
			d.steps[j] = max(CentralStep*d.size(j), shortestStep(0))
		}
	}
	if err := d.measureGroups(groups); err != nil {
		return err
	}
	for _, group := range groups {
		d.addSizes(group)
	}
	return d.adaptSteps(groups)
}

// addSizes adds the terms that a group's slopes show to the sizes of the values.
func (d *Jacobian) addSizes(group []int) {
	for _, j := range group {
		for _, c := range d.columns.of(j) {
			s := d.best[c.at]
			if s.bend < math.Abs(s.slope)*s.step/10 { // or else the slope may be far out
				d.sizes[c.row] += math.Abs(s.slope * d.point[j])
			}
		}
	}
}

// measureGroups measures all entries of the groups with the present steps.
func (d *Jacobian) measureGroups(groups [][]int) error {
	for k, group := range groups {
		d.announce(groups, k, 2)
		trials := d.trials[:0]
		for _, j := range group {
			for _, c := range d.columns.of(j) {
				trials = append(trials, trial{cell: c, col: j})
			}
		}
		d.trials = trials
		if err := d.measure(trials, true); err != nil {
			return err
		}
		for k := range trials {
			d.best[trials[k].at] = trials[k].next
		}
	}
	return nil
}

// measure takes the next sample of trials whose columns share no row. If the
// function is undefined at their probes, it halves them to find the columns that
// are to blame. Unless it must succeed, those get empty samples.
func (d *Jacobian) measure(trials []trial, must bool) error {
	d.moved = d.moved[:0]
	for k := range trials {
		if k == 0 || trials[k].col != trials[k-1].col {
			d.moved = append(d.moved, trials[k].col)
		}
	}
	var err error
	switch {
	case len(d.moved) > 1:
		if err = d.probe(d.moved, central); errors.Is(err, ErrUndefined) {
			middle := d.moved[len(d.moved)/2]
			half := slices.IndexFunc(trials, func(t trial) bool { return t.col == middle })
			if err := d.measure(trials[:half], must); err != nil {
				return err
			}
			return d.measure(trials[half:], must)
		}
	case must:
		err = d.probeColumn(d.moved[0], maxStepChanges)
	default:
		if err = d.probeColumn(d.moved[0], 0); errors.Is(err, ErrUndefined) {
			for k := range trials {
				trials[k].next = sample{}
			}
			return nil
		}
	}
	for k := 0; k < len(trials) && err == nil; k++ {
		trials[k].next = d.sample(trials[k].row, trials[k].col)
	}
	return err
}
