package ocp

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/testkit/alloctest"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/kktsolve/kkttest"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/schur"
)

// randomJacobian has the dynamics I + step·(random), and random other rows.
func randomJacobian(rng *rand.Rand, l layout, step float64) *jacobian {
	a := newJacobian(l)
	for k := range l.stages + 1 {
		b := a.stage(k)
		for i := range b.Rows {
			for j := range b.Cols {
				b.Set(i, j, rng.NormFloat64()/math.Sqrt(float64(b.Cols)))
			}
			if i < l.links(k) {
				floats.Scale(step, b.Row(i))
				b.Add(i, i, 1)
			}
		}
	}
	return a
}

// randomHessian has Gram matrices of the given rank, plus a shift, as its blocks.
func randomHessian(rng *rand.Rand, l layout, rank int, shift float64) *hessian {
	h := newHessian(l)
	for k := range l.stages + 1 {
		b := h.stage(k)
		v := make([]float64, b.Rows)
		for range rank {
			for i := range v {
				v[i] = rng.NormFloat64() / math.Sqrt(float64(rank))
			}
			for i := range v {
				floats.AddScaled(b.Row(i), v[i], v)
			}
		}
		for i := range v {
			b.Add(i, i, shift)
		}
	}
	return h
}

func structuredMatrices(seed uint64) (list []kkttest.Matrices) {
	rng := rand.New(rand.NewPCG(seed, 7))
	add := func(name string, l layout, step float64, rank int, shift float64) (*hessian, *jacobian) {
		n, m := l.dims()
		h, a := randomHessian(rng, l, rank, shift), randomJacobian(rng, l, step)
		if list = append(list, kkttest.Matrices{Name: name, N: n, M: m, A: a}); rank > 0 {
			list[len(list)-1].H = h
		}
		return h, a
	}
	add("plain", layout{5, 3, 2, 0, 0}, 1, 10, 0)
	add("one stage", layout{1, 1, 1, 1, 1}, 1, 4, 0)
	add("path and terminal rows", layout{4, 3, 2, 2, 2}, 0.5, 10, 0)
	add("short steps", layout{7, 2, 1, 1, 2}, 1e-3, 6, 0)
	add("many rows", layout{3, 2, 1, 4, 5}, 1, 6, 0)
	add("no controls", layout{4, 3, 0, 0, 1}, 1, 6, 0)
	add("no Hessian", layout{4, 2, 2, 1, 2}, 0.5, 0, 0)
	add("semidefinite", layout{3, 5, 2, 1, 1}, 0.5, 2, 0)
	add("indefinite", layout{4, 3, 2, 1, 2}, 0.5, 10, -0.4)
	h, _ := add("zero diagonal", layout{4, 2, 1, 1, 1}, 0.5, 6, 0)
	for j := range h.blocks.Rows {
		h.blocks.Set(j, j%h.nz(), 0)
	}
	_, a := add("repeated and empty rows", layout{3, 2, 2, 3, 0}, 0.5, 8, 0)
	copy(a.blocks.Row(8), a.blocks.Row(7))
	clear(a.blocks.Row(4))
	return list
}

func TestRiccatiConforms(t *testing.T) {
	// Seeds 7, 9 and 13 have barriers that swamp waiting rows or the residual, and
	// seed 19 a singular system whose pivots all pass.
	for _, seed := range []int{1, 7, 9, 13, 19} {
		list := structuredMatrices(uint64(seed))
		turn := (seed + 6) % len(list) // the suite draws its systems by position
		kkttest.Run(t, func() kktsolve.Solver { return new(Riccati) }, slices.Concat(list[turn:], list[:turn])...)
	}
}

func TestRiccatiConformsUnderSchur(t *testing.T) {
	kkttest.Run(t, func() kktsolve.Solver { return &schur.Solver{KKT: new(Riccati)} }, structuredMatrices(2)...)
}

// fullSystem has everything in it but the first state, and zero diagonals.
func fullSystem(h *hessian, a *jacobian) (k *kktsolve.System, dst, rhs []float64) {
	n, m := a.dims()
	k = &kktsolve.System{
		H: h, A: a, Sigma: make([]float64, n), D: make([]float64, m),
		Free: slices.Repeat([]bool{true}, n), Working: slices.Repeat([]bool{true}, m),
	}
	clear(k.Free[:a.nx])
	rng := rand.New(rand.NewPCG(3, 3))
	for range n + m {
		rhs = append(rhs, rng.NormFloat64())
	}
	return k, make([]float64, n+m), rhs
}

// Each of these makes the textbook recursion fail or lose all its digits.
func TestRiccatiOnLongHorizons(t *testing.T) {
	const stages = 300
	chain := func(path int, dynamics ...float64) (*kktsolve.System, []float64, []float64) {
		l := layout{stages, 2, 1, path, 0}
		a := newJacobian(l)
		for i := range a.blocks.Rows {
			copy(a.blocks.Row(i), dynamics[i%(2+path)*3:])
		}
		return fullSystem(randomHessian(rand.New(rand.NewPCG(1, 1)), l, 6, 0.1), a)
	}
	for name, build := range map[string]func() (*kktsolve.System, []float64, []float64){
		"a terminal state under weak controls": func() (*kktsolve.System, []float64, []float64) {
			k, dst, rhs := chain(0, 1, 1e-2, 5e-5, 0, 1, 1e-2)
			clear(k.Free[3*stages:])
			return k, dst, rhs
		},
		"an unstable plant whose control is fixed for long": func() (*kktsolve.System, []float64, []float64) {
			k, dst, rhs := chain(0, 1.2, 0.5, 0, 0.3, 0.7, 1)
			for stage := 100; stage < 200; stage++ {
				k.Free[3*stage+2] = false
			}
			return k, dst, rhs
		},
		"an active row with unstable zero dynamics": func() (*kktsolve.System, []float64, []float64) {
			k, dst, rhs := chain(1, 0.5, 1, 0, 0, 0.5, 1, 2, 1, 0.5)
			for stage := range stages {
				k.Working[3*stage+2] = 50 <= stage && stage < 250
			}
			return k, dst, rhs
		},
		"more nearly hard rows than degrees of freedom": func() (*kktsolve.System, []float64, []float64) {
			k, dst, rhs := chain(2, 1, 0.1, 0, 0, 1, 0.1, 1, 0, 0, 1, 1, 0)
			vec.Fill(k.D, 1e-11)
			return k, dst, rhs
		},
	} {
		k, dst, x := build()
		var s Riccati
		var product kktsolve.Product
		rhs, got := make([]float64, len(x)), make([]float64, len(x))
		product.MulTo(rhs, k, x)
		if err := errors.Join(s.Factor(k), s.SolveTo(dst, rhs)); err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		if product.MulTo(got, k, dst); !floats.EqualApprox(got, rhs, 1e-10) {
			t.Errorf("%s: the residual is %g", name, floats.Distance(got, rhs, math.Inf(1)))
		}
		for _, r := range s.records {
			if r.waiting.len() > s.nx {
				t.Fatalf("%s: %d rows wait, so the work is not linear", name, r.waiting.len())
			}
		}
	}
}

// At a vertex the step is zero, so one block row is nothing but rounding.
func TestRiccatiSolvesForMultipliersAlone(t *testing.T) {
	for _, seed := range []uint64{1, 136, 190} { // the last two pass only by the lenient measure
		l, rng := layout{6, 2, 1, 1, 0}, rand.New(rand.NewPCG(seed, 1))
		k, dst, want := fullSystem(randomHessian(rng, l, 6, 0), randomJacobian(rng, l, 0.5))
		clear(want[:len(k.Free)])
		rhs := make([]float64, len(want))
		new(kktsolve.Product).MulTo(rhs, k, want)
		var s Riccati
		if err := errors.Join(s.Factor(k), s.SolveTo(dst, rhs)); err != nil || !floats.EqualApprox(dst, want, 1e-9) {
			t.Errorf("seed %d: got %v, %v, want %v", seed, dst, err, want)
		}
	}
}

func TestRiccatiIgnoresTheObjectivesUnit(t *testing.T) {
	pass := func(unit float64) []float64 {
		l, rng := layout{30, 3, 2, 1, 2}, rand.New(rand.NewPCG(1, 1))
		h := randomHessian(rng, l, 6, 0)
		k, dst, rhs := fullSystem(h, randomJacobian(rng, l, 0.5))
		floats.Scale(unit, h.blocks.Data)
		floats.Scale(unit, rhs[:len(k.Free)])
		var s Riccati
		if err := s.Factor(k); err != nil {
			t.Fatal(err)
		}
		s.ApplyTo(dst, rhs)
		return dst[:len(k.Free)]
	}
	if got, want := pass(0x1p-40), pass(1); !slices.Equal(got, want) {
		t.Errorf("the steps differ by %g", floats.Distance(got, want, math.Inf(1)))
	}
}

func TestRiccatiVerdicts(t *testing.T) {
	l, rng := layout{6, 2, 1, 0, 2}, rand.New(rand.NewPCG(1, 1))
	for name, c := range map[string]struct {
		spoil func(*kktsolve.System, *hessian, *jacobian)
		want  error
	}{
		"negative curvature": {func(_ *kktsolve.System, h *hessian, _ *jacobian) { h.blocks.Set(5, 2, -1e3) }, kktsolve.ErrIndefinite},
		"dependent rows": {func(_ *kktsolve.System, _ *hessian, a *jacobian) {
			floats.ScaleTo(a.blocks.Row(13), 0.3, a.blocks.Row(12))
		}, kktsolve.ErrSingular},
		"no curvature":     {func(k *kktsolve.System, _ *hessian, _ *jacobian) { k.H = nil }, kktsolve.ErrSingular},
		"another Hessian":  {func(k *kktsolve.System, h *hessian, _ *jacobian) { k.H = h.Entries() }, errors.ErrUnsupported},
		"another Jacobian": {func(k *kktsolve.System, _ *hessian, _ *jacobian) { k.A = nlp.Products{} }, errors.ErrUnsupported},
	} {
		h, a := randomHessian(rng, l, 6, 0), randomJacobian(rng, l, 0.5)
		k, dst, rhs := fullSystem(h, a)
		c.spoil(k, h, a)
		var s Riccati
		if err := s.Factor(k); !errors.Is(err, c.want) || !errors.Is(s.SolveTo(dst, rhs), c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}

func TestRiccatiDoesNotAllocate(t *testing.T) {
	l, rng := layout{20, 5, 2, 1, 2}, rand.New(rand.NewPCG(1, 1))
	k, dst, rhs := fullSystem(randomHessian(rng, l, 10, 0), randomJacobian(rng, l, 0.5))
	var s Riccati
	if n := alloctest.PerRun(3, func() {
		if err := errors.Join(s.Factor(k), s.SolveTo(dst, rhs)); err != nil {
			t.Fatal(err)
		}
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

// BenchmarkKKT factorises and solves one system. With hard dynamics it is an
// active-set method's, and with regularised ones an interior-point method's.
func BenchmarkKKT(b *testing.B) {
	for _, l := range []layout{{1000, 12, 4, 0, 0}, {10_000, 12, 4, 0, 0}, {1000, 30, 6, 0, 0}} {
		rng := rand.New(rand.NewPCG(1, 1))
		k, dst, rhs := fullSystem(randomHessian(rng, l, l.nz(), 0.1), randomJacobian(rng, l, 0.1))
		k.Convex = true
		for _, d := range []float64{0, 1e-9} {
			for _, s := range []kktsolve.Solver{new(Riccati), new(kktsolve.Sparse)} {
				b.Run(fmt.Sprintf("states=%d/stages=%d/D=%g/%T", l.nx, l.stages, d, s), func(b *testing.B) {
					vec.Fill(k.D, d)
					vec.Fill(k.Sigma, d)
					run := func() {
						if err := errors.Join(s.Factor(k), s.SolveTo(dst, rhs)); err != nil {
							b.Fatal(err)
						}
					}
					run() // the analysis is not timed
					for b.Loop() {
						run()
					}
				})
			}
		}
	}
}
