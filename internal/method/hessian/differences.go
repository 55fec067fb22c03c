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
// Measure does nothing.
func (s *Source) Measure(it *iterate.Iterate, trial *iterate.Point, most int) error {
	p := s.Problem
	var free []int
	for j, x := range it.X {
		if !p.Holds(j, x, it.Z[j]) {
			free = append(free, j)
		}
	}
	if len(free) > most {
		return nil
	}
	h, err := differences(p, &it.Point, trial, 1, it.Y, free)
	if errors.Is(err, nlp.ErrUndefined) {
		return nil
	} else if err != nil {
		return err
	}
	s.measured = h
	return nil
}

// Measured reports whether At returns the differences that Measure has made.
func (s *Source) Measured() bool { return s.measured != nil }

// MeasureConstraints returns −Σ y[i]·∇²cᵢ at pt in the user's units, by differences of the
// Jacobian, or nil where that is undefined. It costs one Jacobian for each variable.
func MeasureConstraints(p *evaluate.Problem, pt, trial *iterate.Point, y []float64) (*nlp.Sparse, error) {
	var free []int
	for j := range p.N {
		if !p.Fixed(j) {
			free = append(free, j)
		}
	}
	h, err := differences(p, pt, trial, 0, y, free)
	if errors.Is(err, nlp.ErrUndefined) {
		return nil, nil
	}
	return h, err
}

// differences returns the Hessian of sigma·f − yᵀc on the given variables, in the user's
// units.
func differences(p *evaluate.Problem, it, trial *iterate.Point, sigma float64, y []float64, free []int) (*nlp.Sparse, error) {
	if err := p.Linearize(it); err != nil {
		return nil, err
	}
	entries, base, jty := make([]nlp.Entry, 0, 2*len(free)*len(free)), make([]float64, p.N), make([]float64, p.N)
	it.MulTrans(base, y)
	units := p.Units
	copy(trial.X, it.X)
	for _, j := range free {
		x := it.X[j]
		h := max(differenceStep*iterate.Size(x), p.NoisyStep(j))
		if p.XUpper[j]-x < x-p.XLower[j] {
			h = -h
		}
		trial.X[j] = p.Project(j, x+h)
		if err := p.Derivatives(trial); err != nil {
			return nil, err
		}
		h, trial.X[j] = trial.X[j]-x, x
		trial.MulTrans(jty, y)
		for _, k := range free {
			half := (sigma*(trial.Gradient[k]-it.Gradient[k]) - (jty[k] - base[k])) / (2 * h) * units.F / (units.X[j] * units.X[k])
			if math.IsNaN(half - half) {
				return nil, nlp.ErrUndefined
			}
			entries = append(entries, nlp.Entry{Row: j, Col: k, Value: half}, nlp.Entry{Row: k, Col: j, Value: half})
		}
	}
	return nlp.NewSparse(p.N, p.N, entries)
}
