package kktsolve_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/internal/testkit/alloctest"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
)

// whole returns the system with everything in it, for H and A given by rows.
func whole(n int, h, a []float64) *kktsolve.System {
	m := len(a) / n
	k := &kktsolve.System{
		Sigma: make([]float64, n), D: make([]float64, m),
		Free: slices.Repeat([]bool{true}, n), Working: slices.Repeat([]bool{true}, m),
	}
	if h != nil {
		k.H = nlp.FromMatrix(mat.NewDense(n, n, h))
	}
	if m > 0 {
		k.A = nlp.FromMatrix(mat.NewDense(m, n, a))
	}
	return k
}

func solveOnes(s kktsolve.Solver, k *kktsolve.System) (x []float64, err error) {
	n, m := k.Dims()
	x = make([]float64, n+m)
	return x, s.SolveTo(x, slices.Repeat([]float64{1}, n+m))
}

// toggle moves unknown i into or out of the system.
func toggle(k *kktsolve.System, i int) {
	if n := len(k.Free); i < n {
		k.Free[i] = !k.Free[i]
	} else {
		k.Working[i-n] = !k.Working[i-n]
	}
}

type updater interface {
	kktsolve.Solver
	kktsolve.Updater
}

func eachDense(t *testing.T, test func(*testing.T, updater)) {
	t.Run("NullSpace", func(t *testing.T) { test(t, new(kktsolve.NullSpace)) })
	t.Run("RangeSpace", func(t *testing.T) { test(t, new(kktsolve.RangeSpace)) })
}

func TestDenseVerdicts(t *testing.T) {
	saddle := []float64{1, 0, 0, -1}
	eachDense(t, func(t *testing.T, s updater) {
		for _, c := range []struct {
			name string
			h, a []float64
			d    float64
			want error
		}{
			{"curvature is held", saddle, []float64{0, 1}, 0, nil},
			{"curvature is held by a stiff row", saddle, []float64{0, 1}, 1e-12, nil},
			{"the row is too soft", saddle, []float64{0, 1}, 2, kktsolve.ErrIndefinite},
			{"the row holds the wrong variable", saddle, []float64{1, 0}, 1e-12, kktsolve.ErrIndefinite},
			{"slight curvature beside a stiff row", []float64{1, 1, 1, 1 - 1e-9}, []float64{1, 1}, 1e-12, kktsolve.ErrIndefinite},
			{"flat direction", []float64{1, 1, 1, 1}, []float64{0.3, 0.3}, 0, kktsolve.ErrSingular},
			{"dependent hard rows", saddle, []float64{0.1, 0.7, 0.3, 2.1}, 0, kktsolve.ErrSingular},
			{"dependent stiff rows", saddle, []float64{0.1, 0.7, 0.3, 2.1}, 1e-12, nil},
			{"dependent rows with next to no D", saddle, []float64{0.1, 0.7, 0.3, 2.1}, 1e-40, nil},
			{"too many hard rows", nil, []float64{1, 0, 0, 1, 1, 1}, 0, kktsolve.ErrSingular},
			{"too many stiff rows", nil, []float64{1, 0, 0, 1, 1, 1}, 1e-12, nil},
			{"undefined entry", []float64{1, 0, 0, math.NaN()}, nil, 0, kktsolve.ErrSingular},
		} {
			k := whole(2, c.h, c.a)
			floats.AddConst(c.d, k.D)
			if err := s.Factor(k); !errors.Is(err, c.want) {
				t.Errorf("%s: got %v, want %v", c.name, err, c.want)
			}
		}
	})
}

// Unscaled, the first variable's curvature would drown the others' along Z.
func TestDenseEquilibrates(t *testing.T) {
	eachDense(t, func(t *testing.T, s updater) {
		k := whole(4, nil, []float64{1, 2, 1, 1})
		k.Sigma = []float64{1e30, 1, 1, 1}
		if residual := residualOfOnes(t, s, k); residual > 1e-14 {
			t.Errorf("residual %v", residual)
		}
	})
}

// A conjugate basis magnifies rounding errors, which can pass for an angle.
func TestDenseSeesDependenceThroughAnIllConditionedHessian(t *testing.T) {
	eachDense(t, func(t *testing.T, s updater) {
		const c = 1 - 1e-7
		k := whole(2, []float64{1, c, c, 1}, []float64{0.1, 0.1001, 0.3, 0.3003})
		if err := s.Factor(k); !errors.Is(err, kktsolve.ErrSingular) {
			t.Errorf("got %v, want ErrSingular", err)
		}
	})
}

// Rounding wipes out a tiny Σ on a singular H, but the hint vouches for it.
func TestDenseTrustsConvexHint(t *testing.T) {
	eachDense(t, func(t *testing.T, s updater) {
		k := whole(2, []float64{1e8, 1e8, 1e8, 1e8}, nil)
		k.Convex, k.Sigma = true, []float64{1e-12, 1e-12}
		if err := s.Factor(k); err != nil {
			t.Fatal(err)
		}
		if x, err := solveOnes(s, k); err != nil || math.Abs(1e8*(x[0]+x[1])-1) > 1e-12 {
			t.Errorf("got %v, %v", x, err)
		}
	})
}

func TestDenseUpdatesDoNotDrift(t *testing.T) {
	eachDense(t, func(t *testing.T, s updater) {
		const n, m = 20, 8
		k, rng := banded(t, n, m, n), rand.New(rand.NewPCG(1, 1))
		k.D[0], k.D[1] = 1e-10, 0.5
		var fresh kktsolve.NullSpace
		for step := range 3000 {
			toggle(k, m+2+rng.IntN(n-2)) // the first variables stay free
			if err := errors.Join(s.Update(k), fresh.Factor(k)); err != nil {
				t.Fatal(step, err)
			}
			got, err := solveOnes(s, k)
			if want, _ := solveOnes(&fresh, k); err != nil || !floats.EqualApprox(got, want, 1e-11) {
				t.Fatalf("step %d: got %v (%v), want %v", step, got, err, want)
			}
		}
	})
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	for _, s := range []updater{new(kktsolve.NullSpace), new(kktsolve.RangeSpace), new(kktsolve.Krylov), new(kktsolve.Auto)} {
		k := banded(t, 12, 5, 3)
		x, rhs := make([]float64, 17), slices.Repeat([]float64{1}, 17)
		allocations := alloctest.PerRun(3, func() {
			err := s.Factor(k)
			for _, i := range [...]int{1, 13, 1, 13} {
				toggle(k, i)
				if err != nil || s.Update(k) != nil || s.SolveTo(x, rhs) != nil {
					t.Errorf("%T failed", s)
				}
			}
		})
		if allocations > 0 {
			t.Errorf("%T: %v allocations", s, allocations)
		}
	}
}

func TestDenseRefusesHugeSystems(t *testing.T) {
	eachDense(t, func(t *testing.T, s updater) {
		if err := s.Factor(banded(t, 20000, 0, 0)); err == nil || !strings.Contains(err.Error(), "use Sparse") {
			t.Errorf("got %v", err)
		}
	})
}

func TestMisuseIsAnError(t *testing.T) {
	for _, s := range []updater{new(kktsolve.NullSpace), new(kktsolve.RangeSpace), new(kktsolve.Krylov), new(kktsolve.Auto)} {
		for field, spoil := range map[string]func(*kktsolve.System){
			"Sigma":    func(k *kktsolve.System) { k.Sigma = nil },
			"D has":    func(k *kktsolve.System) { k.D = nil },
			"A is nil": func(k *kktsolve.System) { k.A = nil },
			"A is 4×4": func(k *kktsolve.System) { k.A = nlp.EntriesOf(k.H) },
			"H is 2×4": func(k *kktsolve.System) { k.H = k.A },
		} {
			k := banded(t, 4, 2, 1)
			if s.Factor(k) != nil || s.SolveTo(nil, nil) == nil {
				t.Errorf("%T: short vectors were accepted", s)
			}
			spoil(k)
			if err := s.Factor(k); err == nil || !strings.Contains(err.Error(), field) {
				t.Errorf("%T: got %v, want an error that says %q", s, err, field)
			}
			if _, err := solveOnes(s, k); err == nil {
				t.Errorf("%T solved without factors", s)
			}
		}
	}
}
