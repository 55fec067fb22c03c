package nlp

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// maxDenseEntries keeps a Jacobian of unknown pattern from taking all memory.
const maxDenseEntries = 25_000_000

// differenced estimates the Jacobian of one function. An estimate depends on
// its point alone, and not on earlier ones.
type differenced struct {
	prober
	known   bool // whether base holds the function's values at point
	scales  []float64
	matrix  *Sparse
	columns columnIndex
	groups  [][]int

	best  []sample  // each entry's, beside matrix.Val
	sizes []float64 // each value's magnitude, with that of its terms

	trials []trial // working space
	moved  []int
}

// trial is an entry of the Jacobian while it is being measured. In a list of
// trials, those of a column lie together.
type trial struct {
	cell
	col        int
	last, next sample  // at the latest two steps
	gap        float64 // the least disagreement between two steps so far
}

func newDifferenced(spec Spec, m int, f vectorFunc, pattern *Sparse) (*differenced, error) {
	limits, err := spec.Limits()
	if err != nil {
		return nil, err
	}
	n := len(spec.Start)
	d := &differenced{prober: newProber(f, m, limits), scales: variableScales(&spec, limits), sizes: make([]float64, m)}
	switch {
	case pattern != nil:
		shape := *pattern
		shape.Val = make([]float64, len(shape.Ind))
		if err := shape.Check(m, n); err != nil {
			return nil, fmt.Errorf("nlp: JacobianPattern: %w", err)
		}
		d.matrix = &shape
	case m > 1 && m > maxDenseEntries/n:
		return nil, fmt.Errorf("nlp: a dense %d×%d Jacobian is too large for finite differences: give the Jacobian or its pattern", m, n)
	default:
		d.matrix = bandPattern(m, n, m, n)
	}
	d.columns, d.best = indexColumns(d.matrix), make([]sample, len(d.matrix.Val))
	d.groups = colorColumns(d.matrix, d.columns, func(j int) bool { return limits.XLower[j] < limits.XUpper[j] })
	return d, nil
}

// evaluate calls the function and remembers the answer, since a solver asks for
// derivatives where it has just asked for values.
func (d *differenced) evaluate(dst, x []float64) error {
	err := d.f(dst, x)
	if d.known = err == nil; d.known {
		copy(d.point, x)
		copy(d.base, dst)
	}
	return err
}

func (d *differenced) jacobian(x []float64) (*Sparse, error) {
	if len(d.groups) == 0 {
		return d.matrix, nil
	}
	if !d.known || !slices.Equal(x, d.point) {
		if err := d.evaluate(d.base, x); err != nil {
			return nil, err
		}
	}
	if err := defined(d.base); err != nil {
		return nil, err
	}
	if err := d.firstEstimates(); err != nil {
		return nil, err
	}
	if err := d.adaptSteps(); err != nil {
		return nil, err
	}
	for at := range d.best {
		d.matrix.Val[at] = d.best[at].slope
	}
	return d.matrix, nil
}

// firstEstimates measures every entry with the step that its variable's scale
// suggests, and finds the sizes of the values.
func (d *differenced) firstEstimates() error {
	for i, v := range d.base {
		d.sizes[i] = math.Abs(v)
	}
	for _, group := range d.groups {
		trials := d.trials[:0]
		for _, j := range group {
			d.steps[j] = max(relativeStep*max(d.scales[j], math.Abs(d.point[j])), shortestStep(0))
			for _, c := range d.columns.of(j) {
				trials = append(trials, trial{cell: c, col: j})
			}
		}
		d.trials = trials
		if err := d.measure(trials, true); err != nil {
			return err
		}
		for k := range trials {
			t := &trials[k]
			d.best[t.at] = t.next
			if s := t.next; s.bend < math.Abs(s.slope)*s.step/10 { // or else the slope may be far out
				d.sizes[t.row] += math.Abs(s.slope * d.point[t.col])
			}
		}
	}
	return nil
}

// measure takes the next sample of trials whose columns share no row. If the
// function is undefined at their probes, it halves them to find the columns that
// are to blame. Unless it must succeed, those get empty samples.
func (d *differenced) measure(trials []trial, must bool) error {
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
