package ldl

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// builder collects the entries of a test matrix.
type builder struct {
	positive int
	diag     []float64
	lower    []map[int32]float64
}

func newBuilder(n, m int) *builder {
	return &builder{n, make([]float64, n+m), make([]map[int32]float64, n+m)}
}

func (b *builder) add(i, j int, v float64) {
	if i == j {
		b.diag[i] += v
		return
	}
	i, j = max(i, j), min(i, j)
	if b.lower[i] == nil {
		b.lower[i] = map[int32]float64{}
	}
	b.lower[i][int32(j)] += v
}

func (b *builder) matrix() *Matrix {
	a := &Matrix{Ptr: []int32{0}, Diag: b.diag, Positive: b.positive, Floor: make([]float64, len(b.diag))}
	for i, row := range b.lower {
		for _, j := range slices.Sorted(maps.Keys(row)) {
			a.Ind, a.Val = append(a.Ind, j), append(a.Val, row[j])
		}
		a.Ptr, a.Label = append(a.Ptr, int32(len(a.Ind))), append(a.Label, int32(i))
		if i >= a.Positive {
			a.Floor[i] = -a.Diag[i]
		}
	}
	return a
}

// randomSaddle has H = shift·I + a random semidefinite part, rows of full
// rank, and D = d·I.
func randomSaddle(rng *rand.Rand, n, m, density int, shift, d float64) *Matrix {
	b := newBuilder(n, m)
	for i := range n {
		b.add(i, i, shift)
		for range rng.IntN(density) {
			if j, u, v := rng.IntN(n), rng.NormFloat64(), rng.NormFloat64(); j != i {
				b.add(i, i, u*u)
				b.add(j, j, v*v)
				b.add(i, j, u*v)
			}
		}
	}
	for i, j := range rng.Perm(n)[:m] {
		b.add(n+i, n+i, -d)
		b.add(n+i, j, 2+rng.Float64())
		for range rng.IntN(density + 1) {
			b.add(n+i, rng.IntN(n), rng.NormFloat64())
		}
	}
	return b.matrix()
}

// control is the optimality system of a Poisson control problem on a grid.
func control(side int, h, d float64) *Matrix {
	m := side * side
	b := newBuilder(2*m, m)
	for k := range m {
		row := 2*m + k
		b.add(k, k, h)
		b.add(m+k, m+k, h)
		b.add(row, row, -d)
		b.add(row, k, 4)
		b.add(row, m+k, -0.1)
		for _, next := range []int{k - side, k + side, k - 1, k + 1} {
			if next >= 0 && next < m && (next/side == k/side || next%side == k%side) {
				b.add(row, next, -1)
			}
		}
	}
	return b.matrix()
}

// solveRandom returns a solution and its largest componentwise backward error.
func solveRandom(f *Factor, a *Matrix) ([]float64, float64) {
	rng, n := rand.New(rand.NewPCG(1, 2)), a.Len()
	b, x, r, size := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	for i := range b {
		if rng.IntN(4) == 0 || i == 0 {
			b[i] = rng.NormFloat64()
		}
	}
	f.Solve(x, b)
	a.Residual(r, b, x)
	a.AbsMul(size, x)
	if vec.FirstNonFinite(r) >= 0 {
		return x, math.Inf(1)
	}
	return x, vec.NormInf(r) / (vec.NormInf(size) + vec.NormInf(b))
}

func checkSolves(t *testing.T, name string, f *Factor, a *Matrix, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	if want := (Inertia{a.Positive, a.Len() - a.Positive, 0}); f.Inertia() != want {
		t.Fatalf("%s: inertia %v, want %v", name, f.Inertia(), want)
	}
	if _, e := solveRandom(f, a); e > 1e-9 { // unrefined, with entries of L up to 100
		t.Fatalf("%s: backward error %g", name, e)
	}
}

func TestDefiniteSystemsAreSolved(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	var f Factor
	for _, n := range []int{1, 2, 5, 11, 30, 63, 65, 130, 650} {
		for _, density := range []int{1, 2, 3, 8} {
			for _, m := range []int{0, n / 3, n} {
				name := fmt.Sprintf("n=%d m=%d density=%d", n, m, density)
				a := randomSaddle(rng, n, m, density, 1, 0.5)
				f.NewPattern()
				checkSolves(t, name+" static", &f, a, f.Static(a, nil))
				checkSolves(t, name+" pivoted", &f, a, f.Pivoted(a, nil))
				a = randomSaddle(rng, n, m, density, 1e-6, 0)
				f.NewPattern()
				checkSolves(t, name+" hard rows", &f, a, f.Pivoted(a, nil))
			}
		}
	}
}

func TestInertiaMatchesEigenvalues(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	var f Factor
	var definite, indefinite int
	for trial := range 300 {
		n := 2 + rng.IntN(40)
		a := randomSaddle(rng, n, n-rng.IntN(n/2+1), 4, -0.4*rng.Float64(), float64(trial%2)*1e-10)
		full := mat.NewSymDense(a.Len(), nil)
		scale := make([]float64, a.Len())
		for i := range scale {
			// Rescaling by up to 1e±4 keeps the inertia.
			scale[i] = math.Pow(10, float64(trial%5)*(2*rng.Float64()-1))
			full.SetSym(i, i, a.Diag[i])
			a.Diag[i], a.Floor[i] = a.Diag[i]*scale[i]*scale[i], a.Floor[i]*scale[i]*scale[i]
			cols, values := a.row(i)
			for k, j := range cols {
				full.SetSym(i, int(j), values[k])
				values[k] *= scale[i] * scale[j]
			}
		}
		var eigen mat.EigenSym
		eigen.Factorize(full, false)
		var want Inertia
		for _, v := range eigen.Values(nil) {
			want.count(v)
		}
		f.NewPattern()
		err := f.Pivoted(a, nil)
		switch {
		case want.Positive == n && err == nil && f.Inertia() == want:
			definite++
		case want.Positive < n && errors.Is(err, ErrNegative):
			indefinite++
		default:
			t.Errorf("trial %d: got %v, %v; want %v", trial, f.Inertia(), err, want)
		}
	}
	if definite < 50 || indefinite < 50 {
		t.Errorf("%d definite and %d indefinite trials: want plenty of each", definite, indefinite)
	}
}

func TestResultsDoNotDependOnThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	a := control(135, 1e-3, 1e-2)
	for name, factor := range map[string]func(*Factor) error{
		"static":  func(f *Factor) error { return f.Static(a, nil) },
		"pivoted": func(f *Factor) error { return f.Pivoted(a, nil) },
	} {
		var solutions [][]float64
		for _, threads := range []int{1, 4} {
			runtime.GOMAXPROCS(threads)
			var f Factor
			checkSolves(t, name, &f, a, factor(&f))
			if !f.current.assembly.forked || !f.fronts.solver.shared() {
				t.Errorf("%s: the matrix is too small to use two threads", name)
			}
			x, _ := solveRandom(&f, a)
			solutions = append(solutions, x)
		}
		if !slices.Equal(solutions[0], solutions[1]) {
			t.Errorf("%s: the solution depends on the number of threads", name)
		}
	}
}
