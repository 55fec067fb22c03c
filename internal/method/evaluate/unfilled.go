package evaluate

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/check/callback"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/nlp"
)

// blanks lists the entries of a destination that every call so far has left blank.
type blanks struct {
	begun   bool
	indices []int
}

func (b *blanks) reset() { b.begun, b.indices = false, b.indices[:0] }

// observe takes in the destination of a call.
func (b *blanks) observe(dst []float64) {
	if !b.begun {
		b.begun = true
		for i, v := range dst {
			if callback.IsBlank(v) {
				b.indices = append(b.indices, i)
			}
		}
	} else if len(b.indices) > 0 {
		b.indices = slices.DeleteFunc(b.indices, func(i int) bool { return !callback.IsBlank(dst[i]) })
	}
}

// unfilled is what a problem may have forgotten to fill. Each may also be truly zero.
type unfilled struct {
	gradient, rows blanks
	jacobian       bool // some Jacobian had a nonzero, or no entries to look at
}

// Audit looks near x, which is in the user's units, for proof that what a problem has left
// unfilled throughout the solve is not zero. It calls nothing unless there is such a part, and
// at most a dozen functions if there is. Without proof, the note names a row that was never set.
func (e *Problem) Audit(x []float64) (note string, err error) {
	c := &e.caller
	if halt.Closed(c.sampler.Done) {
		return "", nil
	}
	if err = c.auditGradient(x); err == nil {
		note, err = c.auditRows(x)
	}
	if err == nil {
		err = c.auditJacobian(x)
	}
	if errors.Is(err, nlp.ErrUndefined) || errors.Is(err, ErrLimit) {
		return note, nil
	}
	return note, err
}

// auditGradient moves only the variables whose slopes were never set. If they are not set at
// the new point either, the objective must be the same there.
func (c *caller) auditGradient(x []float64) error {
	suspects := &c.unfilled.gradient
	suspects.indices = slices.DeleteFunc(suspects.indices, func(j int) bool { return c.limits.XLower[j] == c.limits.XUpper[j] })
	const rounds = 3
	for round := 0; round < rounds && len(suspects.indices) > 0; round++ {
		near, before := slices.Clone(x), len(suspects.indices)
		for _, j := range suspects.indices {
			near[j] = callback.Nudge(x[j], c.limits.XLower[j], c.limits.XUpper[j], j)
		}
		there, err := c.sampler.sample(nil, near, objective)
		if err != nil {
			return err
		}
		if err := c.gradient(make([]float64, len(x)), near); err != nil {
			return err
		} else if len(suspects.indices) < before {
			continue
		}
		here, err := c.sampler.sample(nil, x, objective)
		if err != nil || !callback.Differ(here, there, c.noise(0)) {
			return err
		}
		if before == 1 {
			return fmt.Errorf("gradient: the function never fills dst[%d], although the objective depends on that variable", suspects.indices[0])
		}
		return fmt.Errorf("gradient: the function never fills %d entries of dst, from dst[%d] on, although the objective depends on those variables (%s)", before, suspects.indices[0], callback.HowToFill)
	}
	return nil
}

// noise returns that of the objective, for 0, or of row i−1.
func (c *caller) noise(i int) float64 {
	if len(c.differences.noise) == 0 {
		return 0
	}
	return c.differences.noise[i]
}

// auditRows finds the rows that are not touched near x either. One may be an empty sum, so it is
// a fault only if its given derivatives are not zero, or if no row at all is set.
func (c *caller) auditRows(x []float64) (note string, err error) {
	rows, m := c.unfilled.rows.indices, len(c.limits.CLower)
	if len(rows) == 0 {
		return "", nil
	}
	near, values := callback.Nudged(x, c.limits.XLower, c.limits.XUpper), make([]float64, m)
	if err := c.sampler.sealed(values, near); err != nil {
		return "", err
	}
	switch rows = slices.DeleteFunc(rows, func(i int) bool { return !callback.IsSealed(values[i]) }); len(rows) {
	case 0:
		return "", nil
	case m:
		return "", fmt.Errorf("constraints: the function never fills dst (%s)", callback.HowToFill)
	}
	if c.differences.serving(constraints) == nil {
		jacobian, err := c.jacobian(near, m)
		if err != nil {
			return "", err
		}
		jacobian.Mul(values, floats.SubTo(make([]float64, len(x)), near, x))
		if k := slices.IndexFunc(rows, func(i int) bool { return values[i] != 0 }); k >= 0 {
			return "", fmt.Errorf("constraints: the function never fills dst[%d], although that row of the Jacobian is not zero", rows[k])
		}
	}
	return fmt.Sprintf("the constraints never fill dst[%d], so that row counts as zero", rows[0]), nil
}

// sealed evaluates the constraints into c, and leaves sealed what they do not touch.
func (s *sampler) sealed(c, x []float64) (err error) {
	called := constraints
	if s.joint != nil {
		called = s.all
	}
	if !s.allows(called, 1) {
		return ErrLimit
	}
	s.count(called)
	if callback.Seal(c); s.joint != nil {
		_, err = s.joint.ObjectiveAndConstraints(c, x)
	} else {
		err = s.counter.Constraints(c, x)
	}
	return err
}

// auditJacobian tests a given Jacobian that has never had a nonzero. If it has none near x
// either, the rows must be the same there.
func (c *caller) auditJacobian(x []float64) error {
	m := len(c.limits.CLower)
	if c.unfilled.jacobian || c.counter.count.Jacobian == 0 {
		return nil
	}
	near, here, there := callback.Nudged(x, c.limits.XLower, c.limits.XUpper), make([]float64, m), make([]float64, m)
	if _, err := c.values(there, near); err != nil {
		return err
	}
	if _, err := c.jacobian(near, m); err != nil || c.unfilled.jacobian {
		return err
	}
	if _, err := c.values(here, x); err != nil {
		return err
	}
	for i := range here {
		if callback.Differ(here[i], there[i], c.noise(1+i)) {
			return fmt.Errorf("jacobian: the function never fills its matrix, although row %s is not constant", label(c.counter.spec.CNames, i))
		}
	}
	return nil
}
