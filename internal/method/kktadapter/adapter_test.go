package kktadapter

import (
	"errors"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/scaled"
	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
)

// spy is a user's back end, with no optional capability.
type spy struct {
	kktsolve.Solver
	seen *kktsolve.System
}

func (s *spy) Factor(k *kktsolve.System) error {
	s.seen = k
	return s.Solver.Factor(k)
}

// capable is a user's back end with all of them.
type capable struct{ kktsolve.NullSpace }

func (c *capable) Traits() kktsolve.Traits       { return kktsolve.Traits{} }
func (c *capable) ApplyTo(dst, rhs []float64)    { _ = c.SolveTo(dst, rhs) }
func (c *capable) Work() (factor, apply float64) { return 1, 1 }

func TestBackEndGetsOriginalsAndSolvesScaledSystem(t *testing.T) {
	h, a := qptest.Matrix([]float64{2, 1, 0}, []float64{1, 3, 0}, []float64{0, 0, 1}), qptest.Matrix([]float64{1, 2, 3}, []float64{0, 1, -1})
	col, row := []float64{2, 0.25, 8}, []float64{4, 0.5}
	hessian := func(h nlp.Operator, cost float64, col []float64) nlp.Operator {
		s := new(scaled.Hessian)
		s.Set(h, cost, col)
		return s
	}
	matrix := func(a nlp.Matrix, row, col []float64) nlp.Matrix {
		s := new(scaled.Matrix)
		s.Set(a, row, col)
		return s
	}
	for name, k := range map[string]*kktsolve.System{
		"unscaled":  {H: h, A: a},
		"both":      {H: hessian(h, 16, col), A: matrix(a, row, col)},
		"rows only": {H: h, A: matrix(a, row, nil)},
		"cost only": {H: hessian(h, 16, nil), A: a},
		"no H":      {A: matrix(a, row, col)},
		"nested":    {H: hessian(hessian(h, 3, nil), 16, col), A: matrix(matrix(a, row, nil), row, col)},
	} {
		k.Sigma, k.D, k.Free, k.Working = []float64{1, 2, 3}, []float64{0, 0.5}, []bool{true, true, true}, []bool{true, true}
		rhs, got, back := []float64{1, -2, 3, 4, -5}, make([]float64, 5), make([]float64, 5)
		check := func(err error) {
			t.Helper()
			new(kktsolve.Product).MulTo(back, k, got)
			if err != nil || !floats.EqualApprox(back, rhs, 1e-9) {
				t.Errorf("%s: K·solution = %v, want %v (error %v)", name, back, rhs, err)
			}
		}
		user := &spy{Solver: new(kktsolve.NullSpace)}
		full := For(new(capable))
		for _, s := range []kktsolve.Solver{For(user), For(nil), full} {
			if err := s.Factor(k); err != nil {
				t.Fatal(name, err)
			}
			check(s.SolveTo(got, rhs))
		}
		if user.seen.A != a || k.H != nil && user.seen.H != h {
			t.Errorf("%s: the back end got %T and %T", name, user.seen.H, user.seen.A)
		}
		k.D[1] = 2
		err := full.(kktsolve.Updater).Update(k)
		full.(kktsolve.Direct).ApplyTo(got, rhs)
		check(err)
	}
}

// Package schur borders the last factors when an update is refused.
func TestRefusedUpdateLeavesTheSystem(t *testing.T) {
	h := new(scaled.Hessian)
	h.Set(&nlp.LowRank{Diagonal: []float64{1, 2}, Terms: []nlp.OuterProduct{{U: []float64{1, 1}}}}, 4, nil)
	k := &kktsolve.System{H: h, Sigma: []float64{0, 0}, Free: []bool{true, true}}
	offer := &kktsolve.System{H: h, Sigma: []float64{1, 0}, Free: []bool{true, false}}
	s := For(nil)
	if err := s.Factor(k); err != nil {
		t.Fatal(err)
	}
	if err := s.(kktsolve.Updater).Update(offer); !errors.Is(err, errors.ErrUnsupported) {
		t.Fatalf("the update gave %v", err)
	}
	x := make([]float64, 2)
	if err := s.SolveTo(x, []float64{12, 16}); err != nil || !floats.EqualApprox(x, []float64{1, 1}, 1e-12) {
		t.Errorf("x = %v, want ones (error %v)", x, err)
	}
}

func TestForAddsNoCapabilityAndNoSecondAdapter(t *testing.T) {
	s := For(new(spy))
	_, updates := s.(kktsolve.Updater)
	_, isDirect := s.(kktsolve.Direct)
	if updates || isDirect || For(s) != s {
		t.Errorf("Updater %v, Direct %v, wrapped again %v", updates, isDirect, For(s) != s)
	}
}

func TestLimit(t *testing.T) {
	s, k := For(nil), &kktsolve.System{Sigma: []float64{1}, Free: []bool{true}}
	u, rhs := make([]float64, 1), []float64{1}
	solvesAllowed := func(steps, step float64) (solves int) {
		Limit(s, Allowance{Pass: 100, Steps: steps, Step: step})
		if err := s.Factor(k); err != nil {
			t.Fatal(err)
		}
		for solves < 100 && !Exhausted(s) && s.SolveTo(u, rhs) == nil {
			solves++
		}
		return solves
	}
	if solves := solvesAllowed(1, 1); solves < solvesPerStep || solves > solvesPerStep+1 || !errors.Is(s.Factor(k), ErrBudget) {
		t.Errorf("a first factorisation beyond the allowance got %d solves", solves)
	}
	if few, more := solvesAllowed(2, 0), solvesAllowed(8, 0); few <= solvesPerStep || more < 3*few || more == 100 {
		t.Errorf("%d solves for two steps, and %d for eight", few, more)
	}
	if solves := solvesAllowed(0, 0); solves < 100 || Spent(s) < 100*100 {
		t.Errorf("with no limit, %d solves cost %g", solves, Spent(s))
	}
}

func TestLimitIterative(t *testing.T) {
	s, k := For(nil), &kktsolve.System{Sigma: []float64{1}, Free: []bool{true}}
	update := s.(kktsolve.Updater).Update
	LimitIterative(s, 2)
	if first, second, third := s.Factor(k), update(k), update(k); first != nil || second != nil || !errors.Is(third, ErrBudget) {
		t.Errorf("a budget of two gave %v, %v and %v", first, second, third)
	}
	LimitIterative(s, 10)
	k.Sigma[0] = 0
	if first, second := s.Factor(k), update(k); first == nil || !errors.Is(second, ErrBudget) {
		t.Errorf("a singular system gave %v, and then %v", first, second)
	}
}
