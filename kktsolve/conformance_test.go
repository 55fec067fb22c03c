package kktsolve_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/kktsolve/kkttest"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/schur"
)

var backEnds = []struct {
	name string
	make func() kktsolve.Solver
}{
	{"NullSpace", func() kktsolve.Solver { return new(kktsolve.NullSpace) }},
	{"RangeSpace", func() kktsolve.Solver { return new(kktsolve.RangeSpace) }},
	{"Sparse", func() kktsolve.Solver { return new(kktsolve.Sparse) }},
	{"Krylov", func() kktsolve.Solver { return new(kktsolve.Krylov) }},
	{"Auto", func() kktsolve.Solver { return new(kktsolve.Auto) }},
}

func TestConformance(t *testing.T) {
	for _, b := range backEnds {
		t.Run(b.name, func(t *testing.T) { kkttest.Run(t, b.make) })
		t.Run(b.name+" under schur", func(t *testing.T) {
			kkttest.Run(t, func() kktsolve.Solver { return &schur.Solver{KKT: b.make()} })
		})
	}
}

// Without a Hessian, nothing moderates the diagonals. It takes many draws to meet
// the systems that need the dense back ends' refinement and bound on a pivot's
// noise, Sparse's rescue by GMRES, and Krylov's correction of the rows.
func TestConformanceWithoutHessian(t *testing.T) {
	const n, m = 8, 6
	rng, matrices := rand.New(rand.NewPCG(1, 2)), make([]kkttest.Matrices, 40)
	for i := range matrices {
		a := mat.NewDense(m, n, nil)
		a.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, a)
		matrices[i] = kkttest.Matrices{Name: fmt.Sprint(i), N: n, M: m, A: nlp.FromMatrix(a)}
	}
	for _, b := range backEnds {
		if err := kkttest.Check(b.make, matrices...); err != nil {
			t.Errorf("%s: %v", b.name, err)
		}
	}
}

func TestUndefinedRightHandSideIsRefused(t *testing.T) {
	for _, b := range backEnds {
		s := b.make()
		err := s.Factor(whole(2, []float64{2, 1, 1, 2}, []float64{1, 1}))
		if err == nil {
			err = s.SolveTo(make([]float64, 3), []float64{1, math.NaN(), 1})
		}
		if !errors.Is(err, kktsolve.ErrSingular) {
			t.Errorf("%s: got %v, want ErrSingular", b.name, err)
		}
	}
}
