package ocp

import (
	"errors"
	"slices"

	"github.com/sqpkit/sqpkit/internal/check/callback"
)

// checkUnfilled follows a call of Jacobian at v that may have stored nothing. That is right where
// the function is constant, and a fault if it stores nothing nearby either, while the values change.
func (f *function) checkUnfilled(k int, v []float64) error {
	f.near = f.near[:0]
	for j, x := range v {
		f.near = append(f.near, callback.Nudge(x, f.domain.Lower[j], f.domain.Upper[j], j))
	}
	if blank, err := f.givenJacobian(k, f.near); err != nil || !blank {
		clear(f.first.Data) // as it is at v
		return err
	}
	here, there := f.ends[:f.first.Rows], f.ends[f.first.Rows:]
	f.value(here, k, v)
	f.value(there, k, f.near)
	for i := range here {
		if callback.Differ(here[i], there[i], 0) {
			return errors.New("ocp: a Jacobian or Gradient never fills dst, although its function is not constant (" + callback.HowToFill + ")")
		}
	}
	return nil
}

// checkDynamics refuses dynamics that store nothing in any stage, at x or near it.
func (p *Problem) checkDynamics(x []float64) error {
	if p.moves {
		return nil
	}
	limits, err := p.spec.Limits()
	if err != nil {
		return err
	}
	m, dst := &p.model, make([]float64, p.model.States)
	for _, point := range [][]float64{slices.Clone(x), callback.Nudged(x, limits.XLower, limits.XUpper)} {
		for k := range m.Stages {
			z, _ := p.stage(k, point, p.rows)
			if p.moves = callback.Touches(dst, func() { m.Dynamics.Value(dst, k, z[:m.States:m.States], slices.Clip(z[p.layout.nx:])) }); p.moves {
				return nil
			}
		}
	}
	return errors.New("ocp: Dynamics.Value never fills dst (" + callback.HowToFill + ")")
}
