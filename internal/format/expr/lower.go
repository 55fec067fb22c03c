package expr

import (
	"fmt"

	"github.com/sqpkit/sqpkit/nlp"
)

// Problem compiles the problem with the given objective and rows, in time and
// space proportional to the graph. The variables are those of spec.Start;
// Linear and Quadratic are set in the problem's copy of spec. The graph is left
// as it was, and may grow and be compiled again.
// params are the first values of its parameters.
func (g *Graph) Problem(spec nlp.Spec, objective Node, rows []Node, params ...float64) (*Problem, error) {
	l := lowering{
		Graph: g, sharer: sharer{net: NewNetwork(len(spec.Start))},
		refs: make([]Ref, len(g.nodes)), kernels: map[shape]operation{},
	}
	l.net.addData(len(params))
	l.findOwners(objective, rows)
	terms, start := bucket(l.flatten(), len(g.nodes), func(t ownedTerm) int { return int(t.owner) })
	for i, n := range g.nodes {
		var err error
		switch {
		case l.owner[i] == unused || n.op == opConst:
		case n.op == opVar:
			if l.refs[i] = Ref(n.k); n.k < 0 || int(n.k) >= l.net.n {
				err = fmt.Errorf("an expression uses variable %d, but there are %d", int(n.k), l.net.n)
			}
		case n.op == opParam:
			if l.refs[i] = Ref(l.net.n) + Ref(n.k); n.k < 0 || int(n.k) >= len(params) {
				err = fmt.Errorf("an expression uses parameter %d, but there are %d", int(n.k), len(params))
			}
		case !g.linear(n):
			l.refs[i], err = l.unit(n)
		case l.owner[i] == Node(i):
			l.refs[i] = l.lowerSum(terms[start[i]:start[i+1]])
		}
		if err != nil {
			return nil, err
		}
	}
	refs := make([]Ref, len(rows))
	for i, r := range rows {
		refs[i] = l.output(r)
	}
	p, err := l.net.Problem(spec, l.output(objective), refs)
	if err == nil {
		copy(p.Params(), params)
	}
	return p, err
}

// unused is the owner of a node that no output depends on. The zero node, being
// a constant, owns nothing.
const unused Node = 0

// lowering turns a graph into a network. Each nonlinear node becomes a unit.
// Linear nodes merge into their owner: the sum that all their uses lead to.
// One with any other use is its own owner, and so is computed only once.
type lowering struct {
	*Graph
	sharer
	owner   []Node
	refs    []Ref
	kernels map[shape]operation
	terms   []Term
}

// operation is a shape's formula and the kernel that it compiles to.
type operation struct {
	formula *Formula
	kernel  *Kernel
}

// linear reports whether n is a linear function of its operands that vary.
func (g *Graph) linear(n node) bool {
	switch n.op {
	case Add, Sub, Neg:
		return true
	case Mul:
		return g.nodes[n.a].op == opConst || g.nodes[n.b].op == opConst
	case Div:
		return g.nodes[n.b].op == opConst
	}
	return false
}

func (l *lowering) findOwners(objective Node, rows []Node) {
	owner := make([]Node, len(l.nodes))
	owner[objective] = objective
	for _, r := range rows {
		owner[r] = r
	}
	for i := len(owner) - 1; i > 0; i-- {
		if owner[i] == unused {
			continue
		}
		n := l.nodes[i]
		linear := l.linear(n)
		for _, a := range n.operands() {
			if linear && (owner[a] == unused || owner[a] == owner[i]) {
				owner[a] = owner[i]
			} else {
				owner[a] = a
			}
		}
	}
	l.owner = owner
}

type ownedTerm struct {
	owner, node Node
	coef        float64
}

// flatten returns the terms of all sums, the latest first.
func (l *lowering) flatten() []ownedTerm {
	var terms []ownedTerm
	weight := make([]float64, len(l.nodes)) // each node's coefficient in its owner
	for i := len(l.nodes) - 1; i > 0; i-- {
		n, owner, w := l.nodes[i], l.owner[i], weight[i]
		if owner == unused || !l.linear(n) {
			continue
		}
		if owner == Node(i) {
			w = 1
		}
		pass := func(a Node, coef float64) {
			if l.owner[a] != a && l.linear(l.nodes[a]) {
				weight[a] += coef
			} else {
				terms = append(grow(terms, 1), ownedTerm{owner, a, coef})
			}
		}
		switch a, b := l.nodes[n.a], l.nodes[n.b]; {
		case n.op == Add:
			pass(n.b, w)
			pass(n.a, w)
		case n.op == Sub:
			pass(n.b, -w)
			pass(n.a, w)
		case n.op == Neg:
			pass(n.a, -w)
		case n.op == Div:
			pass(n.a, w/b.k)
		case b.op == opConst:
			pass(n.a, w*b.k)
		default:
			pass(n.b, w*a.k)
		}
	}
	return terms
}

// lowerSum adds the sum of terms, which are in reverse order, to the network.
func (l *lowering) lowerSum(terms []ownedTerm) Ref {
	constant := 0.0
	l.terms = grow(l.terms[:0], len(terms))
	for i := len(terms) - 1; i >= 0; i-- {
		t := terms[i]
		if k, ok := l.Constant(t.node); ok {
			constant += t.coef * k
		} else {
			l.terms = append(l.terms, l.term(l.refs[t.node], t.coef))
		}
	}
	return l.sum(constant, l.terms)
}

// shape identifies the kernel of one operation. Constant operands become its
// parameters, but for an exponent of two, which decides the degree.
type shape struct {
	op       Op
	constant [3]bool
	square   bool
}

// unit adds the nonlinear operation n to the network.
func (l *lowering) unit(n node) (Ref, error) {
	s, operands := shape{op: n.op}, n.operands()
	if n.op == Mul && n.a == n.b || n.op == Pow && l.is(n.b, 2) {
		s, operands = shape{op: Pow, square: true}, operands[:1]
	}
	inputs, params := make([]Ref, 0, 3), make([]float64, 0, 3)
	for i, a := range operands {
		if k, ok := l.Constant(a); ok {
			s.constant[i], params = true, append(params, k)
		} else {
			inputs = append(inputs, l.refs[a])
		}
	}
	factor := l.factorOut(s, inputs)
	op, ok := l.kernels[s]
	if !ok {
		var err error
		op.formula = s.formula(len(inputs), len(params))
		if op.kernel, err = op.formula.Compile(); err != nil {
			return 0, err
		}
		l.kernels[s] = op
	}
	r, degrees := l.apply(op.kernel, inputs, params), l.net.degrees
	if l.net.data > 0 { // a product or a quotient with a parameter keeps its degree
		degrees[r] = op.formula.degree(func(j int) degree { return degrees[inputs[j]] })
	}
	return l.sum(0, []Term{{r, factor}}), nil
}

func (s shape) formula(inputs, params int) *Formula {
	f := NewFormula(inputs, params)
	var a [3]Node
	seen := 0 // parameters so far
	for i := range inputs + params {
		if s.constant[i] {
			a[i] = f.Param(seen)
			seen++
		} else {
			a[i] = f.Var(i - seen)
		}
	}
	switch {
	case s.square:
		f.Value = f.Binary(Mul, a[0], a[0])
	case s.op == opIf:
		f.Value = f.If(a[0], a[1], a[2])
	case s.op < Add:
		f.Value = f.Unary(s.op, a[0])
	default:
		f.Value = f.Binary(s.op, a[0], a[1])
	}
	return f
}

// output returns the quantity of an objective or a row, which may be constant.
func (l *lowering) output(n Node) Ref {
	if k, ok := l.Constant(n); ok {
		return l.net.Sum(k, nil)
	}
	return l.refs[n]
}
