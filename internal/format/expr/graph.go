package expr

import "math"

// Node is an expression in a [Graph]. The zero Node is the constant 0 in
// every graph. A node may be used any number of times, and is evaluated once.
type Node int32

type node struct {
	op      Op
	a, b, c Node    // the operands, which are older; zero if absent
	k       float64 // the constant, or the index of the variable or parameter
}

// Graph holds expressions. It folds constants and drops identities such as
// 1·x as they are made.
type Graph struct {
	nodes  []node
	shared map[node]Node // if not nil, equal expressions become one node
}

// NewGraph returns an empty graph.
func NewGraph() *Graph { return &Graph{nodes: make([]node, 1, 32)} }

// Len returns the number of nodes.
func (g *Graph) Len() int { return len(g.nodes) }

func (g *Graph) add(n node) Node {
	id := Node(len(g.nodes))
	if g.shared != nil {
		if old, ok := g.shared[n]; ok {
			return old
		}
		g.shared[n] = id
	}
	g.nodes = append(grow(g.nodes, 1), n)
	return id
}

// Const returns the constant v.
func (g *Graph) Const(v float64) Node {
	if v == 0 {
		return 0
	}
	return g.add(node{op: opConst, k: v})
}

// Var returns variable j of a problem, or input j of a [Formula].
func (g *Graph) Var(j int) Node { return g.add(node{op: opVar, k: float64(j)}) }

// Param returns parameter j of a problem or of a [Formula].
func (g *Graph) Param(j int) Node { return g.add(node{op: opParam, k: float64(j)}) }

// Constant returns a's value, and whether it is a constant.
func (g *Graph) Constant(a Node) (float64, bool) {
	return g.nodes[a].k, g.nodes[a].op == opConst
}

// Variable returns the index of the variable that a is, or −1.
func (g *Graph) Variable(a Node) int {
	if g.nodes[a].op != opVar {
		return -1
	}
	return int(g.nodes[a].k)
}

// Parameter returns the index of the parameter that a is, or −1.
func (g *Graph) Parameter(a Node) int {
	if g.nodes[a].op != opParam {
		return -1
	}
	return int(g.nodes[a].k)
}

func (g *Graph) is(a Node, v float64) bool {
	k, ok := g.Constant(a)
	return ok && k == v
}

// Unary returns op(a).
func (g *Graph) Unary(op Op, a Node) Node {
	switch n := g.nodes[a]; {
	case n.op == opConst:
		return g.Const(unary[op](n.k))
	case op == Neg && n.op == Neg:
		return n.a
	}
	return g.add(node{op: op, a: a})
}

// Binary returns op(a, b). A sum of any length is a chain of Add.
func (g *Graph) Binary(op Op, a, b Node) Node {
	ka, constA := g.Constant(a)
	kb, constB := g.Constant(b)
	switch {
	case constA && constB:
		return g.Const(binary[op](ka, kb))
	case op == Add && a == 0, op == Mul && g.is(a, 1):
		return b
	case (op == Add || op == Sub) && b == 0, (op == Mul || op == Div || op == Pow) && g.is(b, 1):
		return a
	case op == Sub && a == 0:
		return g.Unary(Neg, b)
	case op == Mul && (a == 0 || b == 0), op == Div && a == 0:
		return 0
	case op == Pow && b == 0:
		return g.Const(1)
	case op == Pow && constB && g.shared != nil && kb > 1 && kb <= maxWholePower && kb == math.Trunc(kb):
		return g.power(a, int(kb))
	case (op == Add || op == Mul) && a > b:
		a, b = b, a // so that x·y and y·x are shared
	}
	return g.add(node{op: op, a: a, b: b})
}

// power returns aⁿ as products, which a kernel's other powers of a can share.
func (g *Graph) power(a Node, n int) Node {
	result := g.Const(1)
	for ; n > 1; n /= 2 {
		if n%2 != 0 {
			result = g.Binary(Mul, result, a)
		}
		a = g.Binary(Mul, a, a)
	}
	return g.Binary(Mul, result, a)
}

// If returns then where condition is true, and otherwise where it is false.
// The branch not taken may be undefined.
func (g *Graph) If(condition, then, otherwise Node) Node {
	if n := g.nodes[then]; n.op == opIf && n.a == condition {
		then = n.b
	}
	if n := g.nodes[otherwise]; n.op == opIf && n.a == condition {
		otherwise = n.c
	}
	switch k, constant := g.Constant(condition); {
	case then == otherwise, constant && k == 0:
		return otherwise
	case constant && k-k == 0:
		return then
	}
	return g.add(node{op: opIf, a: condition, b: then, c: otherwise})
}

// grow makes room for n more elements. It doubles, where append would grow a
// long slice by a quarter and copy it five times over.
func grow[T any](s []T, n int) []T {
	if len(s)+n <= cap(s) {
		return s
	}
	return append(make([]T, 0, 2*len(s)+n), s...)
}
