package kktsolve

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// barrierModel collects a system like a barrier method's.
type barrierModel struct {
	rng  *rand.Rand
	n    int
	h, a []nlp.Entry
	d    []float64
}

func newBarrierModel(n int) *barrierModel {
	return &barrierModel{rng: rand.New(rand.NewPCG(uint64(n), 1)), n: n}
}

// row adds a row with D = d, and entries of about 1 in the given variables.
func (b *barrierModel) row(d float64, variables ...int) {
	for _, j := range variables {
		b.a = append(b.a, nlp.Entry{Row: len(b.d), Col: j, Value: math.Copysign(0.5+b.rng.Float64(), b.rng.NormFloat64())})
	}
	b.d = append(b.d, d)
}

// couple joins two variables in H, which makes it indefinite.
func (b *barrierModel) couple(i, j int) {
	v := 0.1 * b.rng.NormFloat64()
	b.h = append(b.h, nlp.Entry{Row: i, Col: j, Value: v}, nlp.Entry{Row: j, Col: i, Value: v})
}

func (b *barrierModel) system(t testing.TB) *System {
	h, errH := nlp.NewSparse(b.n, b.n, b.h)
	a, errA := nlp.NewSparse(len(b.d), b.n, b.a)
	if err := errors.Join(errH, errA); err != nil {
		t.Fatal(err)
	}
	return &System{
		H: h, A: a, Sigma: slices.Repeat([]float64{1}, b.n), D: b.d, NoUpdate: true,
		Free: slices.Repeat([]bool{true}, b.n), Working: slices.Repeat([]bool{true}, len(b.d)),
	}
}

// networkSystem has two potentials and a supply at each node of a strip. Each edge has two
// flows that the potentials define, and a limit on them. Two balances hold at each node.
func networkSystem(t testing.TB, nodes int) *System {
	b := newBarrierModel(3 * nodes)
	balances := make([][]int, 2*nodes)
	for u := range nodes {
		balances[2*u] = append(balances[2*u], 3*u+2)
		for _, v := range []int{u + 1, u + 2 + b.rng.IntN(8)} {
			if v >= nodes {
				continue
			}
			b.couple(3*u, 3*v+1)
			for side := range 2 {
				b.row(1e-12, 3*u, 3*u+1, 3*v, 3*v+1, b.n)
				balances[2*u+side], balances[2*v+side] = append(balances[2*u+side], b.n), append(balances[2*v+side], b.n)
				b.n++
			}
			b.row(1, b.n-2, b.n-1)
		}
	}
	for _, variables := range balances[:2*nodes-2] {
		b.row(1e-12, variables...)
	}
	return b.system(t)
}

// stageSystem has two states and two controls in each stage, and perhaps limits on them.
func stageSystem(t testing.TB, stages, limits int) *System {
	b := newBarrierModel(4*stages + 2)
	for j := 0; j < 4*stages; j += 4 {
		b.couple(j, j+2)
		b.couple(j+1, j+3)
		b.row(1e-12, j, j+1, j+2, j+3, j+4)
		b.row(1e-12, j, j+1, j+2, j+3, j+5)
		for i := range limits {
			b.row(1, j+i%4, j+(i+1)%4)
		}
	}
	return b.system(t)
}

var barrierSystems = []struct {
	name string
	make func(t testing.TB, size int) *System
	want pivoting
}{
	{"network", networkSystem, reducedThresholdPivots},
	{"stages", func(t testing.TB, size int) *System { return stageSystem(t, size, 0) }, unsignedPivots},
	{"limited stages", func(t testing.TB, size int) *System { return stageSystem(t, size, 5) }, reducedUnsignedPivots},
}

// relativeResidual solves with s for a random solution's right-hand side.
func relativeResidual(t *testing.T, s *Sparse, k *System, rng *rand.Rand) float64 {
	t.Helper()
	n, m := k.Dims()
	x, rhs, product := make([]float64, n+m), make([]float64, n+m), make([]float64, n+m)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	restrict(x, k)
	new(Product).MulTo(rhs, k, x)
	if err := s.SolveTo(x, rhs); err != nil {
		t.Fatal(err)
	}
	new(Product).MulTo(product, k, x)
	return floats.Distance(product, rhs, math.Inf(1)) / vec.NormInf(rhs)
}

func TestShortcutsSuitTheirSystems(t *testing.T) {
	for _, c := range barrierSystems {
		k := c.make(t, 100)
		k.Free[4], k.Working[1] = false, false
		var s Sparse
		for _, bare := range []bool{false, true} {
			if checkSparseSolve(t, &s, k, bare); s.pivoting != c.want {
				t.Errorf("%s: pivoting %d, want %d", c.name, s.pivoting, c.want)
			}
		}
		if positive, negative, zero := s.Inertia(); positive != count(k.Free) || negative != count(k.Working) || zero != 0 {
			t.Errorf("%s: inertia (%d, %d, %d)", c.name, positive, negative, zero)
		}
		x, rhs := make([]float64, len(k.Free)+len(k.D)), slices.Repeat([]float64{1}, len(k.Free)+len(k.D))
		if allocs := testing.AllocsPerRun(3, func() { _, _ = s.Factor(k), s.SolveTo(x, rhs) }); allocs > 0 {
			t.Errorf("%s: %v allocations", c.name, allocs)
		}
	}
}

func TestShortcutsAgreeWithThresholdPivots(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, c := range barrierSystems {
		k := c.make(t, 40)
		inequalities, h := slices.Clone(k.D), slices.Clone(nlp.EntriesOf(k.H).Val)
		var s, reference Sparse
		var definite, indefinite int // by a shortcut
		for trial := range 200 {
			spread := func() float64 { return math.Pow(10, float64(trial%12)*(2*rng.Float64()-1)) }
			for j := range k.Sigma {
				k.Sigma[j] = spread()
			}
			floats.ScaleTo(nlp.EntriesOf(k.H).Val, math.Pow(100, float64(trial%5-2)), h)
			for i, d := range inequalities {
				if d == 1 {
					k.D[i] = spread()
				}
			}
			k.Accuracy = 1e-10
			plain := *k
			plain.NoUpdate = false
			err, want := s.Factor(k), reference.Factor(&plain)
			switch {
			case !errors.Is(err, want):
				t.Fatalf("%s, trial %d: got %v by pivoting %d, want %v", c.name, trial, err, s.pivoting, want)
			case !s.pivoting.isShortcut():
			case err != nil:
				indefinite++
			default:
				definite++
				if r := relativeResidual(t, &s, k, rng); r > stallMargin*k.Accuracy {
					t.Errorf("%s, trial %d: residual %g", c.name, trial, r)
				}
			}
		}
		if definite < 20 || indefinite < 20 {
			t.Errorf("%s: shortcuts found %d definite and %d indefinite systems: want plenty of each", c.name, definite, indefinite)
		}
	}
}

// irregularSystem has rows of any length on a few shared variables, most with one of their
// own too, and further rows on those.
func irregularSystem(t *testing.T, rng *rand.Rand) *System {
	shared, own := 1+rng.IntN(40), 110+rng.IntN(40)
	b := newBarrierModel(shared + own)
	for j := range own {
		variables := []int{shared + j}
		for range rng.IntN(4) {
			variables = append(variables, rng.IntN(shared))
		}
		b.row(1e-12, variables...)
		if rng.IntN(3) == 0 {
			b.couple(shared+j, rng.IntN(shared+own))
		}
	}
	for range rng.IntN(own) {
		b.row([]float64{1e-12, 1}[rng.IntN(2)], shared+rng.IntN(own), shared+rng.IntN(own), shared+rng.IntN(own), rng.IntN(shared+own))
	}
	return b.system(t)
}

// After its analysis, a reduction must cope with any D, as restoration gives it. That
// leaves large entries between rows, which are weak where Σ is large.
func TestReductionSurvivesOtherValues(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	var s Sparse
	reduced := 0
	for trial := range 300 {
		k := irregularSystem(t, rng)
		for range 3 {
			plain := *k
			plain.NoUpdate = false
			if err, want := s.Factor(k), new(Sparse).Factor(&plain); !errors.Is(err, want) {
				t.Fatalf("trial %d: got %v by pivoting %d, want %v", trial, err, s.pivoting, want)
			} else if err == nil && s.pivoting.isReduced() {
				reduced++
				if r := relativeResidual(t, &s, k, rng); r > 1e-10 {
					t.Errorf("trial %d: residual %g", trial, r)
				}
			}
			for i := range k.D {
				k.D[i] = math.Pow(10, -8*rng.Float64())
			}
			for j := range k.Sigma {
				k.Sigma[j] = math.Pow(10, 6*rng.Float64()-2)
			}
		}
	}
	if reduced < 100 {
		t.Errorf("only %d systems were reduced", reduced)
	}
}

// hiddenSaddle has two variables in no row, on which H + Σ is
// [0 1e-6; 1e-6 sigma]. A stand-in for a zero pivot makes that positive definite.
func hiddenSaddle(t *testing.T, sigma float64) *System {
	const m, n = 100, 200
	b := newBarrierModel(n + 2)
	for j := range m {
		b.row(1e-12, j, j+m, (j+1)%m+m, (j+1)%m)
	}
	b.h = []nlp.Entry{{Row: n, Col: n + 1, Value: 1e-6}, {Row: n + 1, Col: n, Value: 1e-6}}
	k := b.system(t)
	k.Sigma[n], k.Sigma[n+1] = sigma, 1-sigma
	return k
}

func TestProbeSeesCurvatureThatAStandInHides(t *testing.T) {
	hidden := 0
	for _, sigma := range []float64{0, 1} { // in one, the zero comes first
		var s Sparse
		k := hiddenSaddle(t, sigma)
		if err := s.Factor(k); !errors.Is(err, ErrIndefinite) {
			t.Errorf("got %v", err)
		}
		if s.factor.Unsigned(&s.matrix.Matrix, nil) == nil && s.factor.Inertia().Positive == len(k.Free) {
			hidden++
		}
	}
	if hidden == 0 {
		t.Error("the unsigned pivots were never wrong")
	}
}

func TestShortcutsFindDependentRowsSingular(t *testing.T) {
	for _, c := range barrierSystems {
		k := c.make(t, 40)
		a := nlp.EntriesOf(k.A)
		cols, values := a.Row(0)
		a.Ind, a.Val = append(a.Ind, cols...), append(a.Val, values...)
		a.Ptr, a.Rows = append(a.Ptr, len(a.Ind)), a.Rows+1
		k.D, k.Working = append(k.D, 0), append(k.Working, true)
		k.D[0] = 0
		if err := new(Sparse).Factor(k); !errors.Is(err, ErrSingular) {
			t.Errorf("%s: got %v", c.name, err)
		}
	}
}

func TestReductionGivesWayWhileItsPivotsFail(t *testing.T) {
	k := networkSystem(t, 40)
	var s Sparse
	for _, c := range []struct {
		supply  float64 // Σ of a variable that the reduction takes as a pivot
		reduced bool
	}{{1, true}, {0, false}, {1, true}} {
		k.Sigma[2] = c.supply
		for range 20 {
			checkSparseSolve(t, &s, k, false)
		}
		if s.pivoting.isReduced() != c.reduced {
			t.Errorf("Σ = %g: pivoting %d", c.supply, s.pivoting)
		}
	}
}

func TestFailingShortcutIsTriedSeldom(t *testing.T) {
	var c shortcuts
	tries := 0
	for range 100 {
		for _, p := range c.candidates(1000, 1000) {
			tries++
			c.fail(p)
		}
	}
	if tries < 5 || tries > 20 {
		t.Errorf("%d tries in 100 factorisations", tries)
	}
}

// BenchmarkBarrier times one iteration's work, with and without the shortcuts.
func BenchmarkBarrier(b *testing.B) {
	for _, c := range barrierSystems {
		for _, shortcuts := range []bool{false, true} {
			b.Run(fmt.Sprintf("%s/shortcuts=%v", c.name, shortcuts), func(b *testing.B) {
				k := c.make(b, 2000)
				k.NoUpdate, k.Accuracy = shortcuts, 1e-10
				x, rhs := make([]float64, len(k.Free)+len(k.D)), slices.Repeat([]float64{1}, len(k.Free)+len(k.D))
				var s Sparse
				for b.Loop() {
					if err := errors.Join(s.Factor(k), s.SolveTo(x, rhs), s.SolveTo(x, rhs), s.SolveTo(x, rhs)); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
