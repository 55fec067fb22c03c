package expr

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sqpkit/sqpkit/internal/testkit/alloctest"
	"github.com/sqpkit/sqpkit/nlp"
)

func compile(t testing.TB, g *Graph, n int, objective Node, rows ...Node) *Problem {
	t.Helper()
	p, err := g.Problem(nlp.Spec{Start: make([]float64, n), CLower: make([]float64, len(rows))}, objective, rows)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// snapshot is all that a problem gives at one point, as dense arrays.
type snapshot struct {
	f        float64
	c, g     []float64
	jac, hes [][]float64 // by columns
	jtw      []float64
}

func take(t *testing.T, p *Problem, x []float64, sigma float64, w []float64) snapshot {
	t.Helper()
	n, m := len(x), len(w)
	s := snapshot{c: make([]float64, m), g: make([]float64, n), jtw: make([]float64, n)}
	f, err1 := p.Objective(x)
	jac, err2 := p.Jacobian(x)
	hes, err3 := p.Hessian(x, sigma, w)
	for _, err := range []error{err1, err2, err3, p.Constraints(s.c, x), p.Gradient(s.g, x)} {
		if err != nil {
			t.Fatal(err)
		}
	}
	// The matrices must outlast an evaluation elsewhere.
	if err := p.Gradient(make([]float64, n), make([]float64, n)); err != nil {
		t.Fatal(err)
	}
	if e := nlp.EntriesOf(hes); e != nil && e.Check(n, n) != nil {
		t.Fatal(e.Check(n, n))
	}
	if e := nlp.EntriesOf(jac); e != nil && e.Check(m, n) != nil {
		t.Fatal(e.Check(m, n))
	}
	s.f = f
	jac.MulTrans(s.jtw, w)
	for j := range n {
		unit := make([]float64, n)
		unit[j] = 1
		s.jac, s.hes = append(s.jac, make([]float64, m)), append(s.hes, make([]float64, n))
		jac.Mul(s.jac[j], unit)
		hes.Mul(s.hes[j], unit)
	}
	return s
}

// methods limit a problem to each way of forming its matrices.
var methods = map[string]func(*Problem){
	"unrolled": func(p *Problem) { p.unrollGain = 1000 },
	"loops":    func(p *Problem) { p.unrollGain = 0 },
	"products": func(p *Problem) { p.budget = 0 },
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*max(1, math.Abs(want))) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

// checkDerivatives compares p's derivatives with central differences.
func checkDerivatives(t *testing.T, p *Problem, x []float64, sigma float64, w []float64) {
	t.Helper()
	const h, tolerance = 1e-6, 1e-6
	at := take(t, p, x, sigma, w)
	for j := range x {
		moved := slices.Clone(x)
		moved[j] = x[j] + h
		up := take(t, p, moved, sigma, w)
		moved[j] = x[j] - h
		down := take(t, p, moved, sigma, w)
		near(t, fmt.Sprint("gradient ", j), at.g[j], (up.f-down.f)/(2*h), tolerance)
		for i := range w {
			near(t, fmt.Sprint("Jacobian ", i, j), at.jac[j][i], (up.c[i]-down.c[i])/(2*h), tolerance)
		}
		for i := range x {
			change := sigma*(up.g[i]-down.g[i]) + up.jtw[i] - down.jtw[i]
			near(t, fmt.Sprint("Hessian ", i, j), at.hes[j][i], change/(2*h), tolerance)
		}
	}
}

func TestEveryOperation(t *testing.T) {
	const a, b = 0.7, 0.3
	want := map[Op]float64{
		Neg: -a, Abs: a, Sqrt: math.Sqrt(a), Exp: math.Exp(a), Log: math.Log(a), Log10: math.Log10(a),
		Sin: math.Sin(a), Cos: math.Cos(a), Tan: math.Tan(a), Asin: math.Asin(a), Acos: math.Acos(a), Atan: math.Atan(a),
		Sinh: math.Sinh(a), Cosh: math.Cosh(a), Tanh: math.Tanh(a), Asinh: math.Asinh(a), Acosh: math.Acosh(1 + a), Atanh: math.Atanh(a),
		Floor: 0, Ceil: 1, Trunc: 0, Round: 1, Not: 0,
		Add: 1, Sub: 0.4, Mul: 0.21, Div: a / b, Pow: math.Pow(a, b), Atan2: math.Atan2(a, b), Min: b, Max: a, Rem: 0.1,
		Less: 0, LessEq: 0, Equal: 0, And: 1, Or: 1,
	}
	for op := Neg; op <= Or; op++ {
		t.Run(fmt.Sprint(op), func(t *testing.T) {
			g, x := NewGraph(), []float64{a, b}
			if op == Acosh {
				x[0]++
			}
			var forms []Node
			if op < Add {
				forms = []Node{g.Unary(op, g.Var(0)), g.Unary(op, g.Const(x[0]))}
			} else {
				forms = []Node{g.Binary(op, g.Var(0), g.Var(1)), g.Binary(op, g.Const(a), g.Var(1)), g.Binary(op, g.Var(0), g.Const(b))}
			}
			p := compile(t, g, 2, forms[0], forms...)
			w := []float64{2, -0.5, 0.25}[:len(forms)]
			for _, c := range take(t, p, x, 1, w).c {
				near(t, "value", c, want[op], 1e-15)
			}
			checkDerivatives(t, p, x, 1.5, w)
		})
	}
}

// randomGraph returns smooth expressions of n variables that share many parts.
func randomGraph(rng *rand.Rand, g *Graph, n, size int) []Node {
	var nodes []Node
	for j := range n {
		nodes = append(nodes, g.Var(j))
	}
	pick := func() Node { return nodes[rng.IntN(len(nodes))] }
	for range size {
		var next Node
		switch kind := rng.IntN(8); kind {
		case 0, 1:
			next = g.Unary([]Op{Sin, Cos, Atan, Tanh, Neg}[rng.IntN(5)], pick())
		case 2:
			next = g.Binary([]Op{Add, Mul, Div}[rng.IntN(3)], pick(), g.Const(1+rng.Float64()))
		case 3:
			next = g.Binary(Pow, g.Unary(Sin, pick()), g.Const(float64(2+rng.IntN(3))))
		default:
			next = g.Binary([]Op{Add, Sub, Add, Mul}[kind-4], pick(), pick())
		}
		nodes = append(nodes, next)
	}
	return nodes
}

func TestRandomGraphs(t *testing.T) {
	for seed := range uint64(60) {
		rng, g := rand.New(rand.NewPCG(seed, 1)), NewGraph()
		nodes := randomGraph(rng, g, 5, 40)
		rows := append(slices.Clone(nodes[40:44]), nodes[44], nodes[2], g.Const(3))
		x, w := []float64{0.3, -0.5, 0.7, 0.1, -0.2}, []float64{1, -2, 0, 0.5, 1, 1, 1}
		checkDerivatives(t, compile(t, g, 5, nodes[44], rows...), x, 0.7, w)

		for _, gain := range []int{0, 1000} {
			p := compile(t, g, 5, nodes[44], rows...)
			p.unrollGain = gain
			checkDerivatives(t, p, x, 0.7, w)
			_, jacobian := p.jacobian.(*unrolledJacobian)
			if _, hessian := p.hessian.(*unrolledHessian); jacobian != (gain > 0) || gain > 0 && !hessian {
				t.Fatalf("with a gain of %d the methods are %T and %T", gain, p.jacobian, p.hessian)
			}
		}

		byProducts := compile(t, g, 5, nodes[44], rows...)
		byProducts.budget = 0
		checkDerivatives(t, byProducts, x, 0.7, w)
		if jac, _ := byProducts.Jacobian(x); nlp.EntriesOf(jac) != nil {
			t.Fatal("a Jacobian past the budget has entries")
		}
	}
}

// A formula's tape, with its reused scratch registers and several blocks, must
// agree with the same expression taken one operation at a time.
func TestKernelsMatchGraphs(t *testing.T) {
	const n, copies = 3, 2*blockWidth + 1
	x := []float64{0.4, -0.6, 0.2}
	for seed := range uint64(30) {
		f, g := NewFormula(n, 1), NewGraph()
		var sum Node
		for _, node := range randomGraph(rand.New(rand.NewPCG(seed, 2)), &f.Graph, n, 25) {
			f.Value = f.Binary(Add, f.Value, f.Binary(Mul, f.Unary(Sqrt, f.Param(0)), node))
		}
		for _, node := range randomGraph(rand.New(rand.NewPCG(seed, 2)), g, n, 25) {
			sum = g.Binary(Add, sum, node)
		}
		k, err := f.Compile()
		if err != nil {
			t.Fatal(err)
		}
		net := NewNetwork(n)
		var terms []Term
		for i := 1.0; i <= copies; i++ {
			terms = append(terms, Term{net.Apply(k, []Ref{0, 1, 2}, []float64{i * i}), 1 / (i * copies)})
		}
		p, err := net.Problem(nlp.Spec{Start: x}, net.Sum(0, terms), nil)
		if err != nil {
			t.Fatal(err)
		}
		got, want := take(t, p, x, 1, nil), take(t, compile(t, g, n, sum), x, 1, nil)
		near(t, "value", got.f, want.f, 1e-12)
		for j := range n {
			near(t, "gradient", got.g[j], want.g[j], 1e-12)
			for i := range n {
				near(t, "Hessian", got.hes[j][i], want.hes[j][i], 1e-12)
			}
		}
	}
}

func TestUndefinedTermsDoNotSpread(t *testing.T) {
	for name, limit := range methods {
		g := NewGraph()
		x, y := g.Var(0), g.Var(1)
		root := g.Binary(Mul, g.Unary(Sqrt, x), y)
		positive := g.Binary(And, g.Binary(Less, 0, x), g.Binary(Less, 0, g.Unary(Log, x)))
		branch := g.If(positive, root, g.Binary(Mul, x, y))
		p := compile(t, g, 2, g.Binary(Mul, branch, branch), branch, g.Unary(Exp, root))
		limit(p)
		s := take(t, p, []float64{-1, 2}, 1, []float64{1, 0})
		got := []float64{s.f, s.g[0], s.g[1], s.jac[0][0], s.jac[1][0], s.hes[0][0], s.hes[0][1], s.hes[1][1]}
		if want := []float64{4, -8, 4, 2, -1, 8, -7, 2}; !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
		if s = take(t, p, []float64{-1, 2}, 1, []float64{1, 1}); !math.IsNaN(s.c[1]) || !math.IsNaN(s.hes[0][0]) {
			t.Errorf("%s: an undefined row with a weight gives %v and %v, want NaN", name, s.c[1], s.hes[0][0])
		}
	}
}

func TestUndefinedConditionIsUndefined(t *testing.T) {
	g := NewGraph()
	p := compile(t, g, 1, g.If(g.Binary(Less, g.Unary(Log, g.Var(0)), 0), g.Const(1), g.Const(2)))
	if f, _ := p.Objective([]float64{-1}); !math.IsNaN(f) {
		t.Errorf("got %v, want NaN", f)
	}
}

func TestPowers(t *testing.T) {
	for _, a := range []float64{-2.5, -1, 0, 1e-200, 1e-8, 0.3, 7, 1e200, math.Inf(1)} {
		for _, b := range []float64{-33, -3, -1.5, -1, -0.5, 0, 0.5, 0.852, 1, 2.5, 5, 31.9, 32, 40} {
			got, want := pow(a, b), math.Pow(a, b)
			if got != want && !(math.IsNaN(got) && math.IsNaN(want)) && !(math.Abs(got/want-1) < 1e-14) {
				t.Errorf("pow(%v, %v) = %v, want %v", a, b, got, want)
			}
		}
	}
	g := NewGraph()
	s := take(t, compile(t, g, 2, g.Binary(Pow, g.Var(0), g.Var(1))), []float64{0, 3}, 1, nil)
	if !slices.Equal(s.g, []float64{0, 0}) {
		t.Errorf("the gradient of xʸ at (0, 3) is %v, want zero", s.g)
	}
	// Lower powers come by division, but not from one that is zero or infinite.
	for _, a := range []float64{0, 1e-170, 0.3, -2, 1e160} {
		for _, b := range []float64{2.5, 3, 4} {
			if a < 0 && b == 2.5 {
				continue
			}
			s := take(t, compile(t, g, 1, g.Binary(Pow, g.Var(0), g.Const(b))), []float64{a}, 1, nil)
			for _, pair := range [][2]float64{{s.g[0], b * math.Pow(a, b-1)}, {s.hes[0][0], b * (b - 1) * math.Pow(a, b-2)}} {
				if got, want := pair[0], pair[1]; got != want && !(math.Abs(got/want-1) < 1e-12) {
					t.Errorf("a derivative of x^%v at %v is %v, want %v", b, a, got, want)
				}
			}
		}
	}
}

func TestPatternAndDegree(t *testing.T) {
	g := NewGraph()
	x, y, z := g.Var(0), g.Var(1), g.Var(2)
	affine := g.Binary(Div, g.Binary(Sub, x, g.Const(2)), g.Const(4))
	step := g.If(g.Binary(Less, g.Binary(Mul, z, z), x), x, y)
	p := compile(t, g, 3, g.Binary(Mul, affine, y), affine, step, z, g.Binary(Pow, y, g.Const(2)))
	if s := p.Spec(); !s.Quadratic || !slices.Equal(s.Linear, []bool{true, false, true, false}) {
		t.Errorf("Quadratic is %v and Linear is %v", s.Quadratic, s.Linear)
	}
	hes, _ := p.Hessian(make([]float64, 3), 0, make([]float64, 4))
	if h := nlp.EntriesOf(hes); !slices.Equal(h.Ptr, []int{0, 1, 3, 3}) || !slices.Equal(h.Ind, []int{1, 0, 1}) {
		t.Errorf("the Hessian's pattern is %v %v", h.Ptr, h.Ind)
	}
	if compile(t, g, 3, g.Binary(Mul, x, g.Binary(Mul, y, z))).Spec().Quadratic {
		t.Error("xyz is called quadratic")
	}
}

func TestLongRows(t *testing.T) {
	const n = 24 * longRow // below longSquare
	g := NewGraph()
	var all, few Node
	for j := range n {
		all = g.Binary(Add, all, g.Binary(Mul, g.Const(float64(j+1)), g.Var(j)))
	}
	for j := n - 1; j > 0; j -= 16 {
		few = g.Binary(Add, few, g.Var(j))
	}
	p := compile(t, g, n, g.Binary(Mul, all, all), g.Binary(Mul, few, few))
	hes, _ := p.Hessian(make([]float64, n), 1, []float64{3})
	h := nlp.EntriesOf(hes)
	for i := range n {
		cols, values := h.Row(i)
		for k, j := range cols {
			want := 2 * float64((i+1)*(j+1))
			if i%16 == 15 && j%16 == 15 {
				want += 6
			}
			if len(cols) != n || values[k] != want {
				t.Fatalf("entry (%d, %d) of %d is %v, want %v", i, j, len(cols), values[k], want)
			}
		}
	}
}

// A fit has short and long residuals, more of the long than one batch holds, and
// a variable that no term reaches.
func TestAssemblersAgree(t *testing.T) {
	const n = 70
	rng, g := rand.New(rand.NewPCG(1, 4)), NewGraph()
	var objective Node
	for k := range 4 * batchDepth {
		var residual Node
		for _, j := range rng.Perm(n - 1)[:1+k%(n-1)] {
			residual = g.Binary(Add, residual, g.Unary(Sin, g.Binary(Mul, g.Const(rng.Float64()), g.Var(j))))
		}
		other := g.Binary(Add, g.Var(k%(n-1)), g.Unary(Cos, g.Var(3)))
		objective = g.Binary(Add, objective, g.Binary(Add, g.Unary(Cos, residual), g.Binary(Mul, residual, other)))
	}
	p, x := compile(t, g, n, objective), make([]float64, n)
	p.unrollGain = 0
	for range 2 {
		for j := range x {
			x[j] = rng.NormFloat64()
		}
		op, _ := p.Hessian(x, 1, nil)
		terms, ok := p.hessian.(*hessian).assembler.(*byTerms)
		if !ok || terms.batch == nil {
			t.Fatal("the fit is not assembled in batches of terms")
		}
		got, want := nlp.EntriesOf(op), nlp.EntriesOf(newByRows(terms.gradients, terms.terms).assemble(p.hessian.(*hessian).weights))
		if !slices.Equal(got.Ptr, want.Ptr) || !slices.Equal(got.Ind, want.Ind) {
			t.Fatal("the patterns differ")
		}
		for k, v := range got.Val {
			near(t, fmt.Sprint("entry ", k), v, want.Val[k], 1e-11)
		}
	}
}

func TestNoAllocation(t *testing.T) {
	for name, limit := range methods {
		g := NewGraph()
		nodes := randomGraph(rand.New(rand.NewPCG(1, 3)), g, 5, 60)
		p := compile(t, g, 5, nodes[64], nodes[59:64]...)
		limit(p)
		x, dst := make([]float64, 5), make([]float64, 5)
		allocations := alloctest.PerRun(5, func() {
			x[0] += 0.1
			_, _ = p.Objective(x)
			_, _ = p.Constraints(dst, x), p.Gradient(dst, x)
			jac, _ := p.Jacobian(x)
			hes, _ := p.Hessian(x, 1, x)
			jac.MulTrans(dst, x)
			hes.Mul(dst, x)
		})
		if allocations != 0 {
			t.Errorf("%s: %v allocations per evaluation", name, allocations)
		}
	}
}

func TestMistakesAreErrors(t *testing.T) {
	g := NewGraph()
	if _, err := g.Problem(nlp.Spec{Start: []float64{0}}, g.Var(1), nil); err == nil {
		t.Error("a variable out of range was accepted")
	}
	p, x := compile(t, g, 2, g.Var(1)), []float64{1, 2}
	_, shortX := p.Objective(x[:1])
	_, longW := p.Hessian(x, 1, x)
	for i, err := range []error{shortX, longW, p.Gradient(x[:1], x), p.Constraints(x, x)} {
		if err == nil {
			t.Errorf("wrong length %d was accepted", i)
		}
	}
	f := NewFormula(1, 0)
	f.Hessian = slices.Repeat([]Second{{Node: f.Const(1)}}, 1<<13)
	k, _ := f.Compile()
	net := NewNetwork(1)
	for range 1 << 12 {
		net.Apply(k, []Ref{0}, nil)
	}
	if _, err := net.Problem(nlp.Spec{}, 0, nil); err == nil {
		t.Error("a network past the limit on memory was compiled")
	}
	if _, err := NewFormula(5000, 0).Compile(); err == nil {
		t.Error("a formula past the limit was differentiated")
	}
}
