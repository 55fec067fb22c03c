package ldl

import (
	"errors"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestUnsignedPivotsCountEigenvalues(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	var f, reference Factor
	reference.complete = true
	var definite, indefinite int
	for trial := range 200 {
		n := 15 + rng.IntN(200) // the larger ones have fronts
		a := randomSaddle(rng, n, n/3, 1+trial%5, 0.1-0.3*rng.Float64(), float64(trial%2)*1e-12)
		f.NewPattern()
		reference.NewPattern()
		if err := errors.Join(f.Unsigned(a, nil), reference.Pivoted(a, nil)); err != nil || f.Inertia() != reference.Inertia() {
			t.Fatalf("trial %d: got %v, %v; want %v", trial, f.Inertia(), err, reference.Inertia())
		}
		if _, e := solveRandom(&f, a); e > 1e-7 {
			t.Errorf("trial %d: backward error %g", trial, e)
		}
		if f.Inertia().Positive == n {
			definite++
		} else {
			indefinite++
		}
	}
	if definite < 30 || indefinite < 30 {
		t.Errorf("%d definite and %d indefinite trials: want plenty of each", definite, indefinite)
	}
}

func TestUnsignedPivotsDoNotDependOnThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	a := control(60, 1, 0)
	var solutions [2][]float64
	for i, threads := range []int{1, 4} {
		runtime.GOMAXPROCS(threads)
		var f Factor
		if checkSolves(t, "unsigned", &f, a, f.Unsigned(a, nil)); !f.current.assembly.forked {
			t.Error("the matrix is too small to use two threads")
		}
		solutions[i], _ = solveRandom(&f, a)
	}
	if !slices.Equal(solutions[0], solutions[1]) {
		t.Error("the solution depends on the number of threads")
	}
}

// These equalities are cheap to take first. Behind the variables, whose H is full, they
// form one dense block.
func TestUnsignedDeclinesAnOrderWithMuchFill(t *testing.T) {
	const n = 400
	b := newBuilder(n, n)
	for i := range n {
		b.add(i, i, 1)
		b.add(n+i, n+i, -1e-12)
		b.add(n+i, i, 1)
		b.add(n+i, 0, 1)
		for j := range i {
			b.add(i, j, 1e-3)
		}
	}
	var f Factor
	a := b.matrix()
	if err := f.Unsigned(a, nil); !errors.Is(err, ErrPivot) {
		t.Errorf("got %v", err)
	}
	checkSolves(t, "pivoted", &f, a, f.Pivoted(a, nil))
}

// liftedSaddle adds to a few variables many that a row defines from two of them, and an
// inequality on each two of those. The last rows have several of them, and a slack.
func liftedSaddle(rng *rand.Rand, few, many int) *Matrix {
	n := few + many + few/2
	b := newBuilder(n, many+many/2+few/2)
	for j := range n {
		b.add(j, j, 1+rng.Float64())
	}
	for k := range many {
		j, row := few+k, n+k
		b.add(row, row, -1e-9*float64(k%2))
		b.add(row, j, 1+rng.Float64())
		b.add(row, k/2%few, rng.NormFloat64())
		b.add(row, (k/2+1)%few, rng.NormFloat64())
		b.add(j, k/2%few, 0.05)
		b.add(n+many+k/2, j, rng.NormFloat64())
		b.add(n+many+k/2, n+many+k/2, -0.5)
		b.add(n+many+many/2+k%(few/2), j, 1)
	}
	for k := range few / 2 {
		b.add(n+many+many/2+k, few+many+k, 1)
	}
	return b.matrix()
}

func TestReducedSolvesAsTheWholeDoes(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 10))
	var r Reduced
	for _, few := range []int{6, 40, 20} {
		a := liftedSaddle(rng, few, 6*few)
		var whole Factor
		r.NewPattern()
		if rest := r.Analyse(a, &whole); rest != few+few/2 {
			t.Fatalf("%d of %d nodes are left, want %d", rest, a.Len(), few+few/2)
		}
		checkSolves(t, "whole", &whole, a, whole.Pivoted(a, nil))
		want := floats.Span(make([]float64, a.Len()), -1, 2)
		for name, factor := range map[string]func(*Matrix, <-chan struct{}) error{"pivoted": r.Pivoted, "unsigned": r.Unsigned} {
			if err := factor(a, nil); err != nil || r.Inertia() != whole.Inertia() {
				t.Fatalf("%s: got %v, %v; want %v", name, r.Inertia(), err, whole.Inertia())
			}
			got := make([]float64, a.Len())
			a.Mul(got, want)
			if r.Solve(got, got); !floats.EqualApprox(got, want, 1e-10) {
				t.Errorf("%s: wrong solution", name)
			}
		}
	}
}

func TestReducedRefusesPivotsThatHaveChanged(t *testing.T) {
	const few, many = 10, 60
	for name, spoil := range map[string]func(*Matrix){
		"a slack without curvature":  func(a *Matrix) { a.Diag[few+many] = 0 },
		"an inequality without a D":  func(a *Matrix) { a.Diag[a.Positive+many] = 0 },
		"a pair with no coupling":    func(a *Matrix) { _, v := a.row(a.Positive); v[2] = 0 },
		"a pair with two negatives":  func(a *Matrix) { a.Diag[few+1] = -1e20 },
		"an update that is infinite": func(a *Matrix) { _, v := a.row(a.Positive); v[0] = 1e200 },
	} {
		var r Reduced
		a := liftedSaddle(rand.New(rand.NewPCG(1, 2)), few, many)
		r.Analyse(a, new(Factor))
		if spoil(a); !errors.Is(r.Pivoted(a, nil), ErrPivot) {
			t.Errorf("%s was accepted", name)
		}
	}
}

func TestMatchingPairsRowsWithVariablesOnly(t *testing.T) {
	b := newBuilder(1, 4)
	for row := 1; row <= 4; row++ {
		b.add(row, row%4+1, 1)
	}
	b.add(1, 0, 0.5)
	var f Factor
	a := b.matrix()
	f.buildGraph(a)
	f.matching.build(&f.graph, a)
	if want := []int32{1, 0, none, none, none}; !slices.Equal(f.matching.mate, want) {
		t.Errorf("mates %v, want %v", f.matching.mate, want)
	}
}
