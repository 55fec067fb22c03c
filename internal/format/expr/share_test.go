package expr

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// ring returns a model of flows in a network of nodes, each with a level and a
// phase. As a modelling tool would, it writes every row out in full.
func ring(nodes int) (g *Graph, n int, objective Node, rows []Node) {
	g = NewGraph()
	rng := rand.New(rand.NewPCG(1, 5))
	level, phase := func(i int) Node { return g.Var(2 * i) }, func(i int) Node { return g.Var(2*i + 1) }
	weighted := func(a Node) Node { return g.Binary(Mul, g.Const(1+rng.Float64()), a) }
	flow := func(i, j int) (sum Node) {
		for _, op := range []Op{Sin, Cos} {
			wave := g.Unary(op, g.Binary(Sub, phase(i), phase(j)))
			sum = g.Binary(Add, sum, g.Binary(Mul, g.Binary(Mul, weighted(level(i)), level(j)), wave))
		}
		return g.Binary(Add, sum, g.Binary(Pow, weighted(level(i)), g.Const(2)))
	}
	for i := range nodes {
		objective = g.Binary(Add, objective, g.Binary(Pow, level(i), g.Const(2)))
		for _, j := range []int{(i + 1) % nodes, (i + 2 + rng.IntN(nodes/2-2)) % nodes} {
			rows = append(rows, flow(i, j), flow(j, i))
		}
	}
	return g, 2 * nodes, objective, rows
}

func countUnits(p *Problem) (count int) {
	for _, s := range p.steps {
		if s.kernel != nil {
			count += s.width()
		}
	}
	return count
}

func TestRepeatedTermsAreEvaluatedOnce(t *testing.T) {
	const nodes = 9
	g, n, objective, rows := ring(nodes)
	p := compile(t, g, n, objective, rows...)
	// A node has a square. A link has a sine, a cosine and three products.
	if got, want := countUnits(p), nodes+2*nodes*5; got != want {
		t.Errorf("%d units, want %d", got, want)
	}
	x, w := make([]float64, n), make([]float64, len(rows))
	for j := range x {
		x[j], w[j] = math.Sin(float64(j+1)), math.Cos(float64(j))
	}
	checkDerivatives(t, p, x, 0.5, w)
}

// valuesOf evaluates a graph one node at a time.
func valuesOf(g *Graph, x []float64) []float64 {
	values := make([]float64, g.Len())
	for i, n := range g.nodes {
		switch n.op {
		case opConst:
			values[i] = n.k
		case opVar:
			values[i] = x[int(n.k)]
		default:
			values[i] = n.op.Apply(values[n.a], values[n.b])
		}
	}
	return values
}

// With few variables and constants, many expressions are equal or nearly so.
func TestSharingKeepsTheValues(t *testing.T) {
	x := []float64{0.4, -1.3}
	for seed := range uint64(40) {
		rng, g := rand.New(rand.NewPCG(seed, 6)), NewGraph()
		nodes := []Node{g.Var(0), g.Var(1), g.Var(0), g.Const(2), g.Const(-2), g.Const(3)}
		for range 4 {
			older := slices.Clone(nodes)
			pick := func() Node { return older[rng.IntN(len(older))] }
			for range 60 {
				switch op := []Op{Sin, Cos, Neg, Add, Sub, Sub, Mul, Mul, Div, Pow}[rng.IntN(10)]; op {
				case Sin, Cos, Neg:
					nodes = append(nodes, g.Unary(op, pick()))
				case Pow:
					nodes = append(nodes, g.Binary(op, pick(), g.Const(float64(2+rng.IntN(2)))))
				case Div:
					nodes = append(nodes, g.Binary(op, pick(), g.Binary(Mul, nodes[3+rng.IntN(3)], g.Unary(Exp, g.Unary(Sin, pick())))))
				default:
					nodes = append(nodes, g.Binary(op, pick(), pick()))
				}
			}
		}
		got, want := make([]float64, len(nodes)), valuesOf(g, x)
		if err := compile(t, g, 2, 0, nodes...).Constraints(got, x); err != nil {
			t.Fatal(err)
		}
		for i, node := range nodes {
			near(t, fmt.Sprint("seed ", seed, ", row ", i), got[i], want[node], 1e-9)
		}
	}
}

func TestExtremeFactorsStayInside(t *testing.T) {
	g := NewGraph()
	scaled := func(j int) Node { return g.Binary(Mul, g.Const(1e-200), g.Var(j)) }
	f, _ := compile(t, g, 2, g.Binary(Mul, scaled(0), scaled(1))).Objective([]float64{2e200, 3e200})
	near(t, "the product", f, 6, 1e-15)
}

// The matrices share slots, so neither may depend on what the other left there.
func TestOrderOfCallsChangesNoBit(t *testing.T) {
	g := NewGraph()
	nodes := randomGraph(rand.New(rand.NewPCG(3, 7)), g, 5, 80)
	x, w := []float64{0.3, -0.5, 0.7, 0.1, -0.2}, []float64{1, -2, 0.5, 3}
	fresh, used := compile(t, g, 5, nodes[84], nodes[80:84]...), compile(t, g, 5, nodes[84], nodes[80:84]...)
	if _, err := used.Hessian(x, 3, x[:4]); err != nil {
		t.Fatal(err)
	}
	take(t, used, x, 2, w)
	if got, want := fmt.Sprint(take(t, used, x, 1, w)), fmt.Sprint(take(t, fresh, x, 1, w)); got != want {
		t.Errorf("after other calls: %s\nat first: %s", got, want)
	}
}

// BenchmarkDerivatives measures what one iteration of a Newton method asks for,
// with and without the set-up of the first.
func BenchmarkDerivatives(b *testing.B) {
	g, n, objective, rows := ring(2000)
	x, gradient := slices.Repeat([]float64{1}, n), make([]float64, n)
	w, c := slices.Repeat([]float64{1}, len(rows)), make([]float64, len(rows))
	for j := range x {
		x[j] += 0.1 * math.Sin(float64(j))
	}
	iterate := func(p *Problem) {
		x[0] += 1e-9
		_, _ = p.Objective(x)
		_, _ = p.Constraints(c, x), p.Gradient(gradient, x)
		_, _ = p.Jacobian(x)
		_, _ = p.Hessian(x, 1, w)
	}
	for _, name := range []string{"first", "later"} {
		b.Run(name, func(b *testing.B) {
			p := compile(b, g, n, objective, rows...)
			iterate(p)
			b.ReportAllocs()
			for b.Loop() {
				if name == "first" {
					p.jacobian, p.hessian = nil, nil
				}
				iterate(p)
			}
		})
	}
}
