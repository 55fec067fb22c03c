package kktsolve

import (
	"errors"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// The conformance suite cannot tell an update from a factorisation.
func TestDenseUpdatesOnlyAFewChanges(t *testing.T) {
	for _, rangeSpace := range []bool{false, true} {
		var s denseSolver
		k, x := identities(12, 4, true), make([]float64, 16)
		err := s.factor(k, rangeSpace)
		for i, change := range []func(){
			func() { k.Free[7] = false }, func() { k.Working[1] = false }, func() { k.D[2] = 1e-8 },
			func() { k.Free[7] = true }, func() { k.Working[1] = true }, func() { k.D[2] = 0 },
		} {
			change()
			err = errors.Join(err, s.update(k, rangeSpace), s.solveTo(x, slices.Repeat([]float64{1}, 16)))
			if err != nil || !s.updated || s.basis.Conjugate() != rangeSpace {
				t.Fatalf("range space %v, change %d: not an update (%v)", rangeSpace, i, err)
			}
		}
		clear(k.Free[6:])
		if err := s.update(k, rangeSpace); err != nil || s.updated {
			t.Errorf("range space %v: half of the variables were fixed one by one (%v)", rangeSpace, err)
		}
	}
}

func TestDenseReplacesFactorsThatHaveDrifted(t *testing.T) {
	var s denseSolver
	k, ones := identities(12, 4, true), slices.Repeat([]float64{1}, 16)
	got, want := make([]float64, 16), make([]float64, 16)
	err := s.factor(k, false)
	k.Working[1] = false
	err = errors.Join(err, s.update(k, false), s.solveTo(want, ones))
	s.model.scale[0] *= 3 // the factors no longer fit the model
	if err = errors.Join(err, s.solveTo(got, ones)); err != nil || !floats.EqualApprox(got, want, 1e-13) {
		t.Errorf("got %v (%v), want %v", got, err, want)
	}
}
