package evaluate

import (
	"fmt"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/difference"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/nlp"
)

// estimator differences the objective, the constraints, or both at the same points.
type estimator struct {
	*difference.Jacobian // nil before the first use
	sampler              *sampler
	of                   functions // none while it is not in use

	at     []float64  // the point of the estimate; empty if there is none
	matrix nlp.Sparse // the constraints' rows of it
	spare  difference.Pattern
}

// start makes e difference the given functions. sparse is the constraints' pattern, or nil.
// The colouring of the last solve stands if the pattern is the same.
func (e *estimator) start(s *sampler, of functions, limits *nlp.Limits, sparse *nlp.Sparse) error {
	n, m := len(limits.XLower), len(limits.CLower)
	pattern := difference.Pattern{Ptr: e.spare.Ptr[:0], Ind: e.spare.Ind[:0]}.AppendDense(int(of&objective), n)
	lead := len(pattern.Ind)
	switch {
	case of&constraints == 0:
	case sparse == nil:
		if err := difference.CheckDense(m, n); err != nil {
			return err
		}
		pattern = pattern.AppendDense(m, n)
	default:
		shape := *sparse
		e.at = vec.Zeros(e.at, len(shape.Ind))
		if shape.Val = e.at; shape.Check(m, n) != nil {
			return fmt.Errorf("nlp: JacobianPattern: %w", shape.Check(m, n))
		}
		pattern = pattern.Append(difference.Pattern{Ptr: shape.Ptr, Ind: shape.Ind})
	}
	e.sampler, e.of, e.at, e.spare = s, of, e.at[:0], pattern
	if e.Jacobian != nil && e.Lead == (lead > 0) && len(e.Scales) == n && slices.Equal(e.Ptr, pattern.Ptr) && slices.Equal(e.Ind, pattern.Ind) {
		e.Reset(limits.XLower, limits.XUpper)
	} else {
		e.Jacobian, e.spare = difference.New(e.values, pattern, limits.XLower, limits.XUpper), difference.Pattern{}
		e.Lead, e.Announce = lead > 0, e.announce
		e.matrix = nlp.Sparse{Rows: m, Cols: n, Ptr: slices.Clone(pattern.Ptr[of&objective:]), Ind: pattern.Ind[lead:], Val: e.Val[lead:]}
		for i := range e.matrix.Ptr {
			e.matrix.Ptr[i] -= lead
		}
	}
	const mostGroups = 256
	e.Batch = min(s.memo.capacity()/4, mostGroups)
	return nil
}

// own returns the part of v, which has the objective and then the constraints, that e differences.
func (e *estimator) own(v []float64) []float64 {
	if len(v) == 0 {
		return nil
	}
	return v[1-e.of&objective:][:e.Rows()]
}

func (e *estimator) values(dst, x []float64) error {
	if halt.Closed(e.sampler.stop) {
		return halt.ErrInterrupted
	}
	f, err := e.sampler.sample(dst[e.of&objective:], x, e.of)
	if e.Lead {
		dst[0] = f
	}
	return err
}

func (e *estimator) announce(count int, point func(dst []float64, k int)) {
	e.sampler.prefetch(e.of, len(e.Scales), count, point)
}

// estimate differences at x, unless that was the last point.
func (e *estimator) estimate(x []float64) error {
	if slices.Equal(e.at, x) {
		return nil
	}
	e.at = e.at[:0]
	if err := e.Estimate(x); err != nil {
		return err
	}
	e.at = append(e.at, x...)
	return nil
}

// differences stands in for the first derivatives that a problem lacks.
type differences struct {
	// ofObjective serves the constraints too, if they need it and have no pattern that would
	// save calls.
	ofObjective, ofConstraints estimator

	central bool      // first-order differences no longer serve
	noise   []float64 // in the objective and each constraint, in the user's units; empty if none has any
	scratch []float64
}

// reset begins a solve.
func (d *differences) reset(spec *nlp.Spec, m int) {
	d.ofObjective.of, d.ofConstraints.of, d.central, d.noise = 0, 0, false, d.noise[:0]
	if spec.ObjectiveNoise > 0 || slices.ContainsFunc(spec.CNoise, func(sigma float64) bool { return sigma > 0 }) {
		d.noise = vec.Zeros(d.noise, 1+m)
		d.noise[0] = spec.ObjectiveNoise
		copy(d.noise[1:], spec.CNoise)
	}
}

// serving returns the estimator for a function, or nil if that has its own derivatives.
func (d *differences) serving(f functions) *estimator {
	switch {
	case d.ofObjective.of&f != 0:
		return &d.ofObjective
	case d.ofConstraints.of&f != 0:
		return &d.ofConstraints
	}
	return nil
}

// inUse yields the estimators that are.
func (d *differences) inUse(yield func(*estimator) bool) {
	if d.ofObjective.of != 0 && !yield(&d.ofObjective) {
		return
	}
	if d.ofConstraints.of != 0 {
		yield(&d.ofConstraints)
	}
}

// revise hands the order and the noise to the estimators, and drops their estimates.
func (d *differences) revise() {
	for e := range d.inUse {
		e.Forward, e.Noise, e.at = !d.central, e.own(d.noise), e.at[:0]
	}
}
