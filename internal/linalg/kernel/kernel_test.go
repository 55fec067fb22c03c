package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/floats"
)

// levels returns the instruction sets of this machine.
func levels() []level {
	return map[level][]level{plain: {plain}, avx2: {plain, avx2}, avx512: {plain, avx2, avx512}, neon: {plain, neon}}[best]
}

func (l level) String() string {
	return [...]string{plain: "plain", avx2: "AVX2", avx512: "AVX512", neon: "NEON"}[l]
}

// forLevels runs a test on each instruction set of this machine.
func forLevels(t *testing.T, test func(*testing.T, level, *rand.Rand)) {
	for _, l := range levels() {
		t.Run(l.String(), func(t *testing.T) { test(t, l, rand.New(rand.NewPCG(1, 2))) })
	}
}

// integers returns small whole numbers, with which every kernel is exact.
func integers(rng *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = float64(rng.IntN(19) - 9)
	}
	return v
}

// rotation returns the indices below n, from n/3 on and then from zero.
func rotation(n int) []int32 {
	ind := make([]int32, n)
	for k := range ind {
		ind[k] = int32((k + n/3) % n)
	}
	return ind
}

type operands struct {
	x, y, short, a []float64 // a has a column of len(x) for each entry of short
	stride         int
}

// layout places operands in one array, unaligned and with guard cells between.
type layout struct{ n, cols, stride int }

func randomLayout(rng *rand.Rand, n int) layout {
	return layout{n, 1 + rng.IntN(9), n + 1 + rng.IntN(3)}
}

func (s layout) size() int { return 2*s.n + 20 + s.cols*(s.stride+1) }

func (s layout) in(m []float64) operands {
	return operands{m[1:][:s.n], m[s.n+4:][:s.n], m[2*s.n+9:][:s.cols], m[2*s.n+20+s.cols:], s.stride}
}

// vectorCases pairs each kernel with its reference. They store any result in short.
func vectorCases() map[string][2]func(level, operands) {
	var ref gonum.Implementation
	return map[string][2]func(level, operands){
		"dot": {
			func(l level, o operands) { o.short[0] = l.dot(o.x, o.y) },
			func(_ level, o operands) { o.short[0] = floats.Dot(o.x, o.y) }},
		"maxAbs": {
			func(l level, o operands) { o.short[0] = l.maxAbs(o.x) },
			func(_ level, o operands) { o.short[0] = floats.Norm(o.x, math.Inf(1)) }},
		"maxStep": {
			func(l level, o operands) { floats.AddConst(9, o.x); o.short[0] = l.maxStep(o.x, o.y, 1.5) },
			func(_ level, o operands) {
				floats.AddConst(9, o.x)
				o.short[0] = 1.5
				for i, d := range o.y {
					if d < 0 {
						o.short[0] = min(o.short[0], o.x[i]/-d)
					}
				}
			}},
		"gather": {
			func(l level, o operands) { l.gather(o.y, o.x, rotation(len(o.x))) },
			func(_ level, o operands) { copy(o.y[copy(o.y, o.x[len(o.x)/3:]):], o.x) }},
		"scatter": {
			func(l level, o operands) { l.scatter(o.y, o.x, rotation(len(o.x))) },
			func(_ level, o operands) { copy(o.y, o.x[copy(o.y[len(o.x)/3:], o.x):]) }},
		"axpy": {
			func(l level, o operands) { l.axpy(o.y, -3, o.x) },
			func(_ level, o operands) { floats.AddScaled(o.y, -3, o.x) }},
		"scale": {
			func(l level, o operands) { l.scale(o.y, -3, o.x) },
			func(_ level, o operands) { floats.ScaleTo(o.y, -3, o.x) }},
		"scale in place": {
			func(l level, o operands) { l.scale(o.x, -3, o.x) },
			func(_ level, o operands) { floats.Scale(-3, o.x) }},
		"poison": {
			func(l level, o operands) { o.short[0] = l.poison(o.x) },
			func(_ level, o operands) { o.short[0] = 0 }},
		"add": {
			func(l level, o operands) { l.elementwise(Add, o.y, o.x, o.y) },
			func(_ level, o operands) { floats.Add(o.y, o.x) }},
		"sub": {
			func(l level, o operands) { l.elementwise(Sub, o.y, o.y, o.x) },
			func(_ level, o operands) { floats.Sub(o.y, o.x) }},
		"mul": {
			func(l level, o operands) { l.elementwise(Mul, o.y, o.x, o.y) },
			func(_ level, o operands) { floats.Mul(o.y, o.x) }},
		"div": {
			func(l level, o operands) { floats.AddConst(10, o.x); l.elementwise(Div, o.y, o.y, o.x) },
			func(_ level, o operands) { floats.AddConst(10, o.x); floats.Div(o.y, o.x) }},
		"rot": {
			func(l level, o operands) { l.rot(o.x, o.y, 2, 3) },
			func(_ level, o operands) { ref.Drot(len(o.x), o.x, 1, o.y, 1, 2, 3) }},
		"gemv": {
			func(l level, o operands) { l.gemv(o.y, -2, o.a, o.stride, o.short) },
			func(_ level, o operands) {
				ref.Dgemv(blas.Trans, len(o.short), len(o.y), -2, o.a, o.stride, o.short, 1, 1, o.y, 1)
			}},
		"gemvT": {
			func(l level, o operands) { l.gemvT(o.short, -2, o.a, o.stride, o.x) },
			func(_ level, o operands) {
				ref.Dgemv(blas.NoTrans, len(o.short), len(o.x), -2, o.a, o.stride, o.x, 1, 1, o.short, 1)
			}},
	}
}

func TestVectorKernels(t *testing.T) {
	forLevels(t, func(t *testing.T, l level, rng *rand.Rand) {
		for name, pair := range vectorCases() {
			for n := range 100 {
				s := randomLayout(rng, n)
				got := integers(rng, s.size())
				want := slices.Clone(got)
				pair[0](l, s.in(got))
				pair[1](l, s.in(want))
				if !slices.Equal(got, want) {
					t.Fatalf("%s with %+v:\n got %v\nwant %v", name, s, got, want)
				}
			}
		}
	})
}

func TestNaN(t *testing.T) {
	forLevels(t, func(t *testing.T, l level, _ *rand.Rand) {
		const n = 77
		for i := range n {
			x := slices.Repeat([]float64{1}, n)
			x[(i+45)%n], x[i] = -5, math.NaN()
			if largest, dot := l.maxAbs(x), l.dot(x, x); largest != 5 || !math.IsNaN(dot) {
				t.Fatalf("NaN at %d: maxAbs = %v and dot = %v, want 5 and NaN", i, largest, dot)
			}
			if l.poison(x) == 0 || l.poison(x[:i]) != 0 || l.poison([]float64{1e308, math.Inf(-1)}) == 0 {
				t.Fatalf("NaN at %d: poison is wrong", i)
			}
			if dot := l.dot(x[:i], x[:i]); math.IsNaN(dot) {
				t.Fatalf("dot of length %d read the NaN after its end", i)
			}
		}
	})
}

func randomView(rng *rand.Rand, rows, cols int, byRows bool) View {
	if byRows {
		return randomView(rng, cols, rows, false).T()
	}
	stride := rows + rng.IntN(3)
	return ByCols(integers(rng, stride*cols+1), rows, cols, stride)
}

func (v View) at(i, j int) *float64 { return &v.Data[i*v.RowStep+j*v.ColStep] }

// naiveProduct returns the data of C − 2·A·B.
func naiveProduct(c, a, b View) View {
	c.Data = slices.Clone(c.Data)
	for i := range c.Rows {
		for j := range c.Cols {
			for p := range a.Cols {
				*c.at(i, j) -= 2 * *a.at(i, p) * *b.at(p, j)
			}
		}
	}
	return c
}

func TestGemm(t *testing.T) {
	forLevels(t, func(t *testing.T, l level, rng *rand.Rand) {
		shapes := [][3]int{{blockRows + 1, blockRows + 9, 5}, {25, 9, blockDepth + 1}, {3, blockCols + 1, 2}, {0, 3, 3}, {3, 3, 0},
			{fewUses + 1, fewUses + 1, 6}, {65, 9, blockDepth}, {9, 65, blockDepth}}
		for m := 1; m < 52; m++ {
			shapes = append(shapes, [3]int{m, 1 + rng.IntN(30), 1 + rng.IntN(11)})
		}
		var g Gemm
		for _, s := range shapes {
			for form := range 8 {
				a, b := randomView(rng, s[0], s[2], form&1 != 0), randomView(rng, s[2], s[1], form&2 != 0)
				c, lower := randomView(rng, s[0], s[1], false), form&4 != 0
				want := naiveProduct(c, a, b)
				g.multiply(l, c, -2, a, b, lower)
				for j := 0; lower && j < c.Cols; j++ {
					for i := range min(j, c.Rows) {
						*c.at(i, j) = *want.at(i, j)
					}
				}
				if !slices.Equal(c.Data, want.Data) {
					t.Fatalf("shape %v, form %03b: wrong product", s, form)
				}
			}
		}
	})
}

func TestMulAddByRows(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	c, a, b := randomView(rng, 30, 11, true), randomView(rng, 30, 7, true), randomView(rng, 7, 11, true)
	want := naiveProduct(c, a, b)
	if new(Gemm).MulAdd(c, -2, a, b); !slices.Equal(c.Data, want.Data) {
		t.Error("wrong product")
	}
}

// TestSparseKernels factorises and solves with [2 4 −2; 4 7 −1; −2 −1 −3], whose
// L has 2, −1 and −3 under the diagonal and whose pivots are 2, −1 and 4.
func TestSparseKernels(t *testing.T) {
	forLevels(t, func(t *testing.T, l level, _ *rand.Rand) {
		ptr, ind, targets := []int32{0, 2, 3, 3}, []int32{1, 2, 2}, []int32{5}
		var all []float64
		for _, c := range []struct {
			least            []float64
			columns, updates int
		}{
			{[]float64{2, 0, 0}, 0, 0},
			{[]float64{math.NaN(), 0, 0}, 0, 0},
			{[]float64{1, 0.5, 1}, 1, 1},
			{[]float64{1, -2, 1}, 1, 1},
			{[]float64{1, -0.5, 1}, 3, 1},
		} {
			all = []float64{2, 7, -3, 4, -2, -1}
			if columns, updates := l.eliminate(all, all[:3], c.least, ptr, ind, all[3:], targets); columns != c.columns || updates != c.updates {
				t.Errorf("least %v: stopped at %d and %d, want %d and %d", c.least, columns, updates, c.columns, c.updates)
			}
		}
		if want := []float64{0.5, -1, 0.25, 2, -1, -3}; !slices.Equal(all, want) {
			t.Fatalf("factors %v, want %v", all, want)
		}
		x := []float64{0, -1, -17}
		l.forward(x, ptr, ind, all[3:])
		l.backward(x, ptr, ind, all[3:], all)
		if want := []float64{23, -14, -5}; !slices.Equal(x, want) {
			t.Errorf("solution %v, want %v", x, want)
		}
	})
}

func TestShortOperandsPanic(t *testing.T) {
	long, short := make([]float64, 9), make([]float64, 8, 9)
	for name, call := range map[string]func(){
		"Dot":        func() { Dot(long, short) },
		"Axpy":       func() { Axpy(short, 1, long) },
		"ScaleTo":    func() { ScaleTo(short, 1, long) },
		"Rot":        func() { Rot(long, short, 1, 0) },
		"Gemv":       func() { Gemv(long[:3], 1, short, 3, long[:3]) },
		"GemvT":      func() { GemvT(long[:3], 1, short, 3, long[:3]) },
		"MulAdd":     func() { new(Gemm).MulAdd(ByCols(short, 3, 3, 3), 1, ByCols(long, 3, 3, 3), ByCols(long, 3, 3, 3)) },
		"MulAdd's B": func() { new(Gemm).MulAdd(ByCols(long, 3, 3, 3), 1, ByCols(long, 3, 3, 3), ByCols(short, 3, 3, 3)) },
	} {
		func() {
			defer func() {
				if recover() == nil {
					t.Errorf("%s did not panic", name)
				}
			}()
			call()
		}()
	}
}

// BenchmarkGemm compares with gonum. Run it with -cpu 1: gonum uses threads.
func BenchmarkGemm(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{64, 256, 1024} {
		x, y, z := integers(rng, n*n), integers(rng, n*n), integers(rng, n*n)
		run := func(name string, multiply func()) {
			b.Run(fmt.Sprintf("%s/%d", name, n), func(b *testing.B) {
				for b.Loop() {
					multiply()
				}
				b.ReportMetric(2*float64(n*n*n)*float64(b.N)/float64(b.Elapsed()), "GFLOP/s")
			})
		}
		var g Gemm
		for _, l := range levels() {
			run(l.String(), func() {
				g.multiply(l, ByCols(z, n, n, n), 1, ByCols(x, n, n, n), ByCols(y, n, n, n), false)
			})
		}
		run("gonum", func() { gonum.Implementation{}.Dgemm(blas.NoTrans, blas.NoTrans, n, n, n, 1, x, n, y, n, 1, z, n) })
	}
}

// TestPairKernels eliminates the pivot [0 1; 1 2], on the nodes 3 and 0, from under which
// the nodes 1, 2 and 4 have the entries (1, 2), (3, −1) and (0, 1).
func TestPairKernels(t *testing.T) {
	forLevels(t, func(t *testing.T, l level, _ *rand.Rand) {
		nodes, ptr, ind := [][2]int32{{3, 0}}, []int32{1, 4}, []int32{9, 1, 2, 4}
		all, val := make([]float64, 8), []float64{1, 2, 3, -1, 0, 1}
		l.updatePair(all, ind[1:], val, []int32{7, 5, 6}, -2, 1, 0)
		if want := []float64{0, -2, 24, 0, 0, -1, -3, 1}; !slices.Equal(all, want) {
			t.Errorf("Schur complement %v, want %v", all, want)
		}
		if want := []float64{0, 1, -7, 3, 1, 0}; !slices.Equal(val, want) {
			t.Fatalf("L has %v, want %v", val, want)
		}
		x := []float64{1, 2, 3, 4, 5}
		l.forwardPairs(x, nodes, ptr, ind, val, []float64{0, 9, 9, -2}, []float64{1})
		if want := []float64{4, 1, 28, -7, 1}; !slices.Equal(x, want) {
			t.Errorf("forward gives %v, want %v", x, want)
		}
		l.backwardPairs(x, nodes, ptr, ind, val)
		if want := []float64{-81, 1, 28, 188, 1}; !slices.Equal(x, want) {
			t.Errorf("backward gives %v, want %v", x, want)
		}
	})
}

// TestSymmetricKernels multiplies by [2 4 −2; 4 7 0; −2 0 −3].
func TestSymmetricKernels(t *testing.T) {
	forLevels(t, func(t *testing.T, l level, _ *rand.Rand) {
		diag, ptr, ind, val := []float64{2, 7, -3}, []int32{0, 0, 1, 2}, []int32{0, 0}, []float64{4, -2}
		x, r := []float64{1, -2, 3}, []float64{1, 1, 1}
		if l.residual(r, r, x, diag, ptr, ind, val); !slices.Equal(r, []float64{13, 11, 12}) {
			t.Errorf("residual %v", r)
		}
		if l.absProduct(r, x, diag, ptr, ind, val); !slices.Equal(r, []float64{16, 18, 11}) {
			t.Errorf("|A|·|x| is %v", r)
		}
	})
}

// Gemv has one loop for small matrices and one for large.
func TestGemvRoundsAlikeAtAnySize(t *testing.T) {
	forLevels(t, func(t *testing.T, l level, rng *rand.Rand) {
		const rows, cols = 601, 7
		a, x, long, short := make([]float64, rows*cols), make([]float64, cols), make([]float64, rows), make([]float64, rows)
		for i := range a {
			a[i], x[i%cols] = rng.NormFloat64(), rng.NormFloat64()
		}
		l.gemv(long, 0.3, a, rows, x)
		l.gemv(short[:300], 0.3, a, rows, x)
		l.gemv(short[300:], 0.3, a[300:], rows, x)
		if !slices.Equal(long, short) {
			t.Error("the results differ")
		}
	})
}
