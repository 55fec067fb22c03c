package kkttest_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/kktsolve/kkttest"
	"github.com/sqpkit/sqpkit/nlp"
)

type keepsDone struct {
	kktsolve.Solver
	done <-chan struct{}
}

func (s *keepsDone) Factor(k *kktsolve.System) error {
	s.done = k.Done
	return s.Solver.Factor(k)
}

func (s *keepsDone) SolveTo(dst, rhs []float64) error {
	if halt.Closed(s.done) {
		return kktsolve.ErrInterrupted
	}
	return s.Solver.SolveTo(dst, rhs)
}

// needsItsType inherits ScaledEntries, which is not true of it.
type needsItsType struct{ kktsolve.Sparse }

func (s *needsItsType) Factor(k *kktsolve.System) error {
	if _, ok := k.H.(*nlp.Sparse); !ok {
		return errors.New("an unknown Hessian")
	}
	return s.Sparse.Factor(k)
}

type shallowClone struct{ kktsolve.Solver }

func (s shallowClone) Clone() kktsolve.Solver { return s }

func TestFalsePromisesAreFound(t *testing.T) {
	h, _ := nlp.NewSparse(6, 6, []nlp.Entry{{Row: 0, Col: 0, Value: 2}, {Row: 3, Col: 3, Value: 1}})
	for check, newSolver := range map[string]func() kktsolve.Solver{
		"NewDone":   func() kktsolve.Solver { return &keepsDone{Solver: new(kktsolve.Sparse)} },
		"Describer": func() kktsolve.Solver { return new(needsItsType) },
		"Cloner":    func() kktsolve.Solver { return shallowClone{new(kktsolve.Sparse)} },
	} {
		if err := kkttest.Check(newSolver, kkttest.Matrices{N: 6, H: h}); err == nil || !strings.Contains(err.Error(), check) {
			t.Errorf("%s: got %v", check, err)
		}
	}
}
