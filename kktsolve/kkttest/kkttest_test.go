package kkttest

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/kktsolve"
)

// faulty is a sound back end with hooks that spoil it.
type faulty struct {
	sound   kktsolve.NullSpace
	system  func(k *kktsolve.System) // changes a copy of the system
	verdict func(k *kktsolve.System, err error) error
	answer  func(dst, rhs []float64)
	stale   bool // Update does nothing
}

func (s *faulty) Factor(k *kktsolve.System) error {
	own := clone(k)
	if s.system != nil {
		s.system(own)
	}
	err := s.sound.Factor(own)
	if s.verdict != nil {
		return s.verdict(k, err)
	}
	return err
}

func (s *faulty) Update(k *kktsolve.System) error {
	if s.stale {
		return nil
	}
	return s.Factor(k)
}

func (s *faulty) SolveTo(dst, rhs []float64) error {
	err := s.sound.SolveTo(dst, rhs)
	if s.answer != nil {
		s.answer(dst, rhs)
	}
	return err
}

// firstFailure returns the name of the first check that a back end fails.
func firstFailure(model faulty) string {
	fresh := func() kktsolve.Solver { s := model; return &s }
	for _, c := range checks {
		s := &subject{solver: fresh(), fresh: fresh}
		for _, m := range general() {
			if c.run(s, newFixture(m, rand.New(rand.NewPCG(1, 1)))) != nil {
				return c.name
			}
		}
	}
	return ""
}

func TestSuiteCatchesFaults(t *testing.T) {
	clamp := func(v []float64, lo, hi float64) {
		for i, x := range v {
			if x > 0 {
				v[i] = vec.Clamp(x, lo, hi)
			}
		}
	}
	for name, c := range map[string]struct {
		model faulty
		want  string
	}{
		"none":              {faulty{}, ""},
		"ignores D":         {faulty{system: func(k *kktsolve.System) { clear(k.D) }}, "Regularised"},
		"wrong sign":        {faulty{answer: func(dst, _ []float64) { dst[len(dst)-1] *= -1 }}, "Regularised"},
		"overwrites rhs":    {faulty{answer: func(_, rhs []float64) { clear(rhs) }}, "Regularised"},
		"changes system":    {faulty{verdict: func(k *kktsolve.System, err error) error { clear(k.Sigma); return err }}, "Regularised"},
		"ignores Working":   {faulty{system: func(k *kktsolve.System) { vec.Fill(k.Working, true) }}, "WorkingSets"},
		"raises tiny D":     {faulty{system: func(k *kktsolve.System) { clamp(k.D, 1e-6, 1e300) }}, "TinyD"},
		"lowers huge Sigma": {faulty{system: func(k *kktsolve.System) { clamp(k.Sigma, 0, 1e10) }}, "Barrier"},
		"stale update":      {faulty{stale: true}, "Updater"},
		"refuses hard rows": {faulty{verdict: func(k *kktsolve.System, err error) error {
			if slices.Contains(k.D, 0) {
				return kktsolve.ErrSingular
			}
			return err
		}}, "HardRows"},
		"misses some curvature": {faulty{verdict: func(k *kktsolve.System, err error) error {
			if errors.Is(err, kktsolve.ErrIndefinite) && len(k.D) == 0 {
				return nil
			}
			return err
		}}, "HardRows"},
	} {
		if got := firstFailure(c.model); got != c.want {
			t.Errorf("%s: first failed %q, want %q", name, got, c.want)
		}
	}
}
