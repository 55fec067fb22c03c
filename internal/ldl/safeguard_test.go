package ldl

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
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
	checkSolves(t, "pivoted", &f, a, f.Pivoted(a, 0.01, nil))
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

func TestBasisIsPairedAndStaysSparse(t *testing.T) { checkSparse(t, basis(3000), 0, 300) }

func TestHardRowsFollowTheirVariables(t *testing.T) {
	a := randomSaddle(rand.New(rand.NewPCG(1, 2)), 1200, 500, 3, 1, 0)
	var f Factor
	checkSolves(t, "pivoted", &f, a, f.Pivoted(a, 0.01, nil))
	if work, planned := spent(&f), f.pivoted.assembly.work; work > 1.2*planned {
		t.Errorf("delays raised the work from %g to %g", planned, work)
	}
}

// star has one dense row, and diagonal h on all variables but the first.
func star(n int, h float64) *Matrix {
	b := newBuilder(n, 1)
	for j := range n {
		b.add(j, j, h)
		b.add(n, j, 1)
	}
	b.add(0, 0, 1)
	return b.matrix()
}

func TestSmallDiagonalsBesideADenseRow(t *testing.T) { checkSparse(t, star(3000, 1e-9), 1, 300) }

func TestHopelessDelaysEndEarly(t *testing.T) {
	if err := new(Factor).Pivoted(star(3000, 0), 0.01, nil); !errors.Is(err, ErrPivot) {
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
			if err := f.Pivoted(twinRows(entry, d), 0.01, nil); err != nil || f.Inertia() != want {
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
	checkSolves(t, "pivoted", &f, a, f.Pivoted(a, 0.01, nil))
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
	if s, p := f.Static(a, stop), f.Pivoted(a, 0.01, stop); !errors.Is(s, ErrInterrupted) || !errors.Is(p, ErrInterrupted) {
		t.Errorf("got %v and %v, want ErrInterrupted", s, p)
	}
	checkSolves(t, "afterwards", &f, a, f.Pivoted(a, 0.01, nil))
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	for _, a := range []*Matrix{control(3, 1, 1), control(50, 1e-3, 1e-3)} {
		var f Factor
		x := make([]float64, a.Len())
		cycle := func() {
			if err := errors.Join(f.Static(a, nil), f.Pivoted(a, 0.01, nil)); err != nil {
				t.Fatal(err)
			}
			f.Solve(x, a.Diag)
		}
		cycle()
		if allocs := testing.AllocsPerRun(5, cycle); allocs != 0 {
			t.Errorf("%d nodes: %v allocations", a.Len(), allocs)
		}
	}
}
