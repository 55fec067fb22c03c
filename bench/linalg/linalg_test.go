package linalg

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/cutest"
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
)

// race runs the contestants in turn. It reports the least time of each, and
// the ratio of the first's to the others', on the clock and on the processors.
func race(b *testing.B, names []string, contestants ...func()) {
	wall := slices.Repeat([]float64{math.Inf(1)}, len(names))
	cpu := slices.Clone(wall)
	for b.Loop() {
		for i, run := range contestants {
			used, start := processorTime(), time.Now()
			run()
			wall[i], cpu[i] = min(wall[i], time.Since(start).Seconds()), min(cpu[i], processorTime()-used)
		}
	}
	b.ReportMetric(0, "ns/op")
	for i, name := range names {
		if b.ReportMetric(1e3*wall[i], name+"-ms"); i > 0 {
			b.ReportMetric(wall[0]/wall[i], names[0]+"/"+name)
			b.ReportMetric(cpu[0]/cpu[i], names[0]+"/"+name+"-cpu")
		}
	}
}

func BenchmarkGemm(b *testing.B) {
	for _, n := range []int{64, 256, 1000} {
		b.Run(fmt.Sprintf("%s/%d", blasKernel(), n), func(b *testing.B) {
			x, y, z := wave(n*n), wave(n*n), wave(n*n)
			var g kernel.Gemm
			view := func(v []float64) kernel.View { return kernel.ByCols(v, n, n, n) }
			race(b, []string{"ours", "OpenBLAS", "gonum"},
				func() { g.MulAdd(view(z), 1, view(x), view(y)) },
				func() { dgemm(n, z, x, y) },
				func() { gonum.Implementation{}.Dgemm(blas.NoTrans, blas.NoTrans, n, n, n, 1, x, n, y, n, 1, z, n) })
		})
	}
}

func wave(n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = math.Sin(float64(i))
	}
	return v
}

// BenchmarkKKT times analysis, factorisation and one solve, on two systems of
// each problem: an interior-point method's, and one with hard rows that needs
// threshold pivots.
func BenchmarkKKT(b *testing.B) {
	for _, name := range []string{"CONT-200", "CVXQP3_L", "AUG3DCQP"} {
		b.Run(name+"/barrier", func(b *testing.B) { raceKKT(b, readSystem(b, name, 1, 1e-6)) })
		b.Run(name+"/hard", func(b *testing.B) { raceKKT(b, readSystem(b, name, 0, 0)) })
	}
}

func raceKKT(b *testing.B, k *kktsolve.System) {
	n, m := k.Dims()
	rhs, ours, theirs, t := make([]float64, n+m), make([]float64, n+m), make([]float64, n+m), lowerTriangle(k)
	new(kktsolve.Product).MulTo(rhs, k, wave(n+m))
	check := func(err error) {
		if err != nil {
			b.Fatal(err)
		}
	}
	race(b, []string{"ours", "MUMPS"},
		func() {
			var s kktsolve.Sparse
			check(s.Factor(k))
			check(s.SolveTo(ours, rhs))
		},
		func() {
			copy(theirs, rhs)
			check(t.solve(theirs))
		})
	b.ReportMetric(digits(k, ours, rhs), "ours-digits")
	b.ReportMetric(digits(k, theirs, rhs), "MUMPS-digits")
}

// digits returns −log₁₀ of the relative residual of x.
func digits(k *kktsolve.System, x, rhs []float64) float64 {
	kx := make([]float64, len(x))
	new(kktsolve.Product).MulTo(kx, k, x)
	return math.Log10(floats.Norm(rhs, math.Inf(1)) / floats.Distance(kx, rhs, math.Inf(1)))
}

// readSystem returns a QP's system on all its variables and rows.
func readSystem(b *testing.B, name string, sigma, d float64) *kktsolve.System {
	dir := os.Getenv("SQPKIT_DATA")
	if dir == "" {
		b.Skip("SQPKIT_DATA is not set")
	}
	p, err := cutest.Open(filepath.Join(dir, "maros-meszaros", name+".QPS.gz"))
	if err != nil {
		b.Fatal(err)
	}
	spec := p.Spec()
	n, m := spec.Dims()
	h, errH := p.Hessian(spec.Start, 1, make([]float64, m))
	a, errA := p.Jacobian(spec.Start)
	if err := errors.Join(errH, errA); err != nil {
		b.Fatal(err)
	}
	return &kktsolve.System{
		H: h, A: a, Convex: true,
		Sigma: slices.Repeat([]float64{sigma}, n), D: slices.Repeat([]float64{d}, m),
		Free: slices.Repeat([]bool{true}, n), Working: slices.Repeat([]bool{true}, m),
	}
}

func lowerTriangle(k *kktsolve.System) *triangle {
	var t triangle
	n, _ := k.Dims()
	for part, diagonal := range [][]float64{k.Sigma, k.D} {
		entries := nlp.EntriesOf([]nlp.Operator{k.H, k.A}[part])
		for i, d := range diagonal {
			row := part*n + i
			if d != 0 {
				t.add(row, row, float64(1-2*part)*d)
			}
			cols, values := entries.Row(i)
			for e, j := range cols {
				if j <= row {
					t.add(row, j, values[e])
				}
			}
		}
	}
	return &t
}
