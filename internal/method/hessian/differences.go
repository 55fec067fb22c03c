package hessian

import (
	"errors"
	"math"

	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/nlp"
)

// differenceStep is the relative step between two gradients. They may be differences
// themselves, with errors near 1e-10, and this is the square root of that.
const differenceStep = 1e-5

// Measure replaces a model's Hessian at it by differences of the Lagrangian's gradient,
// until the next update. A model knows only the directions that it has seen; in the
// others it may be far too stiff, and then its steps are short for no reason. That costs
// one gradient for each variable that is free to move, so with more than most of them
// Measure does nothing. It reports whether it has measured.
func (s *Source) Measure(it *iterate.Iterate, trial *iterate.Point, most int) (measured bool, err error) {
	p := s.Problem
	var free []int
	for j, x := range it.X {
		if !p.Holds(j, x, it.Z[j]) {
			free = append(free, j)
		}
	}
	if len(free) > most {
		return false, nil
	}
	h, err := differences(p, it, trial, free)
	if errors.Is(err, nlp.ErrUndefined) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	s.measured = h
	return true, nil
}

// differences returns the Hessian of the Lagrangian on the given variables, in the
// user's units.
func differences(p *evaluate.Problem, it *iterate.Iterate, trial *iterate.Point, free []int) (*nlp.Sparse, error) {
	entries, jty := make([]nlp.Entry, 0, 2*len(free)*len(free)), make([]float64, p.N)
	units := p.Units
	copy(trial.X, it.X)
	for _, j := range free {
		x := it.X[j]
		h := differenceStep * iterate.Size(x)
		if p.XUpper[j]-x < x-p.XLower[j] {
			h = -h
		}
		trial.X[j] = p.Project(j, x+h)
		if err := p.Derivatives(trial); err != nil {
			return nil, err
		}
		h, trial.X[j] = trial.X[j]-x, x
		trial.MulTrans(jty, it.Y)
		for _, k := range free {
			half := (trial.Gradient[k] - it.Gradient[k] - (jty[k] - it.JTY[k])) / (2 * h) * units.F / (units.X[j] * units.X[k])
			if math.IsNaN(half - half) {
				return nil, nlp.ErrUndefined
			}
			entries = append(entries, nlp.Entry{Row: j, Col: k, Value: half}, nlp.Entry{Row: k, Col: j, Value: half})
		}
	}
	return nlp.NewSparse(p.N, p.N, entries)
}
