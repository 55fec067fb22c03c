package ldl

import (
	"errors"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/testkit/alloctest"
)

// spent returns the multiply-adds of the last factorisation's fronts.
func spent(f *Factor) (work float64) {
	for i := range f.fronts.lanes {
		work += f.fronts.lanes[i].work
	}
	return work
}

// checkSparse fails unless a is factorised by the given remedy with little work.
func checkSparse(t *testing.T, a *Matrix, remedy int, workPerNode float64) {
	t.Helper()
	var f Factor
	checkSolves(t, "pivoted", &f, a, f.Pivoted(a, nil))
	if work := spent(&f) / float64(a.Len()); f.remedy != remedy || work > workPerNode {
		t.Errorf("remedy %d with %.0f multiply-adds a node, want %d and at most %.0f", f.remedy, work, remedy, workPerNode)
	}
}

// basis is [0 Bᵀ; B 0] for a banded B whose rows are shuffled.
func basis(n int) *Matrix {
	b := newBuilder(n, n)
	for j, i := range rand.New(rand.NewPCG(1, 2)).Perm(n) {
		b.add(n+i, j, 3)
		b.add(n+i, max(j-1, 0), -1)
		b.add(n+i, min(j+2, n-1), 1)
	}
	return b.matrix()
}

func TestBasisIsPairedAndStaysSparse(t *testing.T) { checkSparse(t, basis(3000), 0, 100) }

func TestHardRowsFollowTheirVariables(t *testing.T) {
	a := randomSaddle(rand.New(rand.NewPCG(1, 2)), 1200, 500, 3, 1, 0)
	var f Factor
	checkSolves(t, "pivoted", &f, a, f.Pivoted(a, nil))
	if work, planned := spent(&f), f.pivoted.assembly.work; work > 1.2*planned {
		t.Errorf("delays raised the work from %g to %g", planned, work)
	}
}

// star has one dense row, and diagonal h on all variables but the first.
func star(h float64) *Matrix {
	const n = 3000
	b := newBuilder(n, 1)
	for j := range n {
		b.add(j, j, h)
		b.add(n, j, 1)
	}
	b.add(0, 0, 1)
	return b.matrix()
}

func TestSmallDiagonalsBesideADenseRow(t *testing.T) { checkSparse(t, star(1e-9), 1, 300) }

func TestHopelessDelaysEndEarly(t *testing.T) {
	if err := new(Factor).Pivoted(star(0), nil); !errors.Is(err, ErrPivot) {
		t.Errorf("got %v, want ErrPivot", err)
	}
}

// twinRows has the same row twice, with D = d.
func twinRows(entry, d float64) *Matrix {
	b := newBuilder(3, 2)
	for j, v := range []float64{0.3, 0.7, -1.1} {
		b.add(j, j, 1)
		b.add(3, j, entry*v)
		b.add(4, j, entry*v)
	}
	b.add(3, 3, -d)
	b.add(4, 4, -d)
	return b.matrix()
}

func TestDependentRowsAreSingularOnlyWithoutAFloor(t *testing.T) {
	for _, entry := range []float64{1e-3, 1, 1e6} {
		for d, want := range map[float64]Inertia{0: {3, 1, 1}, 1e-10: {3, 2, 0}} {
			var f Factor
			if err := f.Pivoted(twinRows(entry, d), nil); err != nil || f.Inertia() != want {
				t.Errorf("entries %g, D = %g: got %v, %v; want %v", entry, d, f.Inertia(), err, want)
			}
		}
	}
}

func TestCancelledStaticPivotIsMended(t *testing.T) {
	a := twinRows(1e6, 1e-10)
	var f Factor
	if err := f.Static(a, nil); err != nil {
		t.Error(err)
	}
	clear(a.Floor)
	a.Diag[3], a.Diag[4] = 1, 1
	if err := f.Static(a, nil); !errors.Is(err, ErrPivot) {
		t.Errorf("with a wrong sign and no floor: got %v, want ErrPivot", err)
	}
}

func TestUniformlySmallHessianIsNotSingular(t *testing.T) {
	a := control(6, 1e-18, 0)
	var f Factor
	checkSolves(t, "pivoted", &f, a, f.Pivoted(a, nil))
}

func TestCholeskyTellsIndefiniteFromSingular(t *testing.T) {
	for offDiagonal, want := range map[float64]error{0.5: nil, 1: ErrPivot, 2: ErrNegative} {
		b := newBuilder(2, 0)
		b.add(0, 0, 1)
		b.add(1, 1, 1)
		b.add(1, 0, offDiagonal)
		if err := new(Factor).Static(b.matrix(), nil); !errors.Is(err, want) {
			t.Errorf("off-diagonal %v: got %v, want %v", offDiagonal, err, want)
		}
	}
}

func TestOrderIsInheritedOnlyWhileItIsGood(t *testing.T) {
	var f Factor
	factor := func(a *Matrix) []int32 {
		f.NewPattern()
		checkSolves(t, "static", &f, a, f.Static(a, nil))
		return slices.Clone(f.static.last.rank)
	}
	a := control(20, 1, 1)
	first := factor(a)
	last := a.Len() - 1
	shorter := &Matrix{a.Ptr[:last+1], a.Ind[:a.Ptr[last]], a.Val[:a.Ptr[last]], a.Diag[:last], a.Positive, a.Floor[:last], a.Label[:last]}
	if !slices.Equal(factor(shorter), first) {
		t.Error("dropping one row caused a new ordering")
	}
	if other := randomSaddle(rand.New(rand.NewPCG(1, 2)), 800, 400, 3, 1, 1); slices.Equal(factor(other), first) {
		t.Error("an unrelated matrix inherited the order")
	}
}

func TestInterruption(t *testing.T) {
	stop := make(chan struct{})
	close(stop)
	a := control(60, 1, 1)
	var f Factor
	if s, p := f.Static(a, stop), f.Pivoted(a, stop); !errors.Is(s, ErrInterrupted) || !errors.Is(p, ErrInterrupted) {
		t.Errorf("got %v and %v, want ErrInterrupted", s, p)
	}
	checkSolves(t, "afterwards", &f, a, f.Pivoted(a, nil))
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	for _, a := range []*Matrix{control(3, 1, 1), control(50, 1e-3, 1e-3)} {
		var f Factor
		x := make([]float64, a.Len())
		cycle := func() {
			if err := errors.Join(f.Static(a, nil), f.Pivoted(a, nil)); err != nil {
				t.Fatal(err)
			}
			f.Solve(x, a.Diag)
			runtime.Gosched() // lets the forks' goroutines end, so that the next reuse them
		}
		cycle()
		if allocs := alloctest.PerRun(5, cycle); allocs != 0 {
			t.Errorf("%d nodes: %v allocations", a.Len(), allocs)
		}
	}
}

// partners returns the mate of each of a's rows.
func partners(a *Matrix) []int32 {
	var g graph
	var m matching
	g.build(a)
	m.build(&g, a)
	return m.mate[a.Positive:]
}

func TestLargeEntriesAreMatchedFirst(t *testing.T) {
	b := newBuilder(2, 2)
	b.add(2, 0, 0.2)
	b.add(2, 1, 0.1)
	b.add(3, 0, 1)
	b.add(3, 1, 0.002)
	if got := partners(b.matrix()); !slices.Equal(got, []int32{1, 0}) {
		t.Errorf("the rows have the partners %v, want [1 0]", got)
	}
}

func TestMatchingUndoesGreedyChoices(t *testing.T) {
	const n = 50
	b := newBuilder(n, n)
	for i := range n {
		b.add(n+i, i, 0.1)
		b.add(n+i, min(i+1, n-1), 1) // each row prefers the next one's variable
	}
	if row := slices.Index(partners(b.matrix()), none); row >= 0 {
		t.Errorf("row %d has no partner", row)
	}
}

func TestRemedyIsPutInDoubt(t *testing.T) {
	var f Factor
	a := star(1e-9)
	checkSolves(t, "small diagonals", &f, a, f.Pivoted(a, nil))
	for a = star(1); f.remedy > 0; {
		if checkSolves(t, "large diagonals", &f, a, f.Pivoted(a, nil)); f.remedyAge > 2*remedyLife {
			t.Fatal("the remedy outlived its cause")
		}
	}
}

func TestEquilibrationBoundsAHollowHessian(t *testing.T) {
	b := newBuilder(2, 1)
	b.add(1, 0, 1e8)
	b.add(2, 0, 1)
	b.add(2, 1, 1)
	var e scaling
	if e.equilibrate(b.matrix(), false); kernel.MaxAbs(e.Val) > 4 {
		t.Errorf("the scaled entries are %v", e.Val)
	}
}

func TestSparseFrontsLoseTheirZeros(t *testing.T) {
	var f Factor
	a := basis(3000)
	checkSolves(t, "pivoted", &f, a, f.Pivoted(a, nil))
	if _, solve := f.Work(); solve > 11*float64(a.Len()) {
		t.Errorf("a solve takes %.0f multiply-adds for %d nodes", solve, a.Len())
	}
}

// No scaling helps an arrow whose hub is held by a row.
func TestLowerThresholdsAreTheLastRemedies(t *testing.T) {
	for h, remedy := range map[float64]int{1e-7: 2, 1e-12: 3} {
		const n = 2000
		b := newBuilder(n, 1)
		for j := 1; j < n; j++ {
			b.add(j, j, h)
			b.add(j, 0, 1)
		}
		b.add(n, 0, 1)
		var f Factor
		if err := f.Pivoted(b.matrix(), nil); err != nil || f.remedy != remedy {
			t.Errorf("diagonal %g: remedy %d (%v), want %d", h, f.remedy, err, remedy)
		}
	}
}

func TestUniformlySmallHessianIsLiftedToPivots(t *testing.T) {
	a := star(1e-9)
	a.Diag[0] = 1e-9
	checkSparse(t, a, 0, 300)
}

// Each pair's first column continues the last pair, and its second brings new rows.
func TestPairsDoNotChainABandIntoOneFront(t *testing.T) {
	band := tree{
		perm:   []int32{0, 1, 2, 3, 4, 5, 6, 7},
		parent: []int32{1, 2, 3, 4, 5, 6, 7, none},
		below:  []int32{1, 2, 1, 2, 1, 2, 1, 0},
	}
	s := assembly{frontOf: make([]int32, 8)}
	s.findSupernodes(&band, []int32{1, 0, 3, 2, 5, 4, 7, 6})
	if want := []int32{0, 0, 1, 1, 2, 2, 2, 2}; !slices.Equal(s.frontOf, want) {
		t.Errorf("fronts %v, want %v", s.frontOf, want)
	}
}

// Rows that no variable can serve must not cost the others their new places.
func TestPostponingSurvivesDependentRows(t *testing.T) {
	b := newBuilder(2, 3)
	for row, j := range []int{0, 0, 1} {
		b.add(2+row, j, 1)
	}
	b.diag[0], b.diag[1] = 1, 1
	var g graph
	a, perm := b.matrix(), []int32{2, 3, 4, 0, 1}
	g.build(a)
	new(postponer).apply(perm, &g, a, slices.Repeat([]int32{none}, 5))
	if want := []int32{3, 0, 2, 1, 4}; !slices.Equal(perm, want) {
		t.Errorf("order %v, want %v", perm, want)
	}
}

// As a 2×2 pivot, this singular front would divide by rounding error.
func TestCancelledDeterminantIsNoPivot(t *testing.T) {
	f := frontal{shared: &shared{
		job:     job{whole: newBuilder(2, 0).matrix(), origin: []int32{0, 1}, threshold: 0.01},
		inverse: make([]float64, 2),
	}}
	f.reset(2, 2)
	copy(f.nodes, f.origin)
	copy(f.a, []float64{1e-3, 1, 0, 1e3 + 1e-12})
	if err := f.eliminate(true); err != nil || f.inertia != (Inertia{Positive: 1, Zero: 1}) {
		t.Errorf("inertia %v (%v), want one positive and one zero eigenvalue", f.inertia, err)
	}
}
