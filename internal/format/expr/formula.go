package expr

import (
	"errors"
	"math"
)

// maxFormulaWork bounds the nodes visited in differentiating one formula,
// which grow with the square of its inputs.
const maxFormulaWork = 1 << 21

var errFormulaSize = errors.New("the formula is too large to differentiate: give its derivatives")

// Formula is a function of a few inputs and parameters, from which a [Kernel]
// is compiled.
type Formula struct {
	Graph
	inputs, params int

	// Value is the function.
	Value Node
	// Gradient has one partial derivative per input. If nil, it is derived
	// from Value.
	Gradient []Node
	// Hessian lists the second derivatives, one of each symmetric pair. If
	// nil, it is derived from Gradient.
	Hessian []Second
}

// Second is a second derivative with respect to inputs I and J.
type Second struct {
	I, J int
	Node Node
}

// NewFormula returns the zero function of the given inputs and parameters.
func NewFormula(inputs, params int) *Formula {
	f := &Formula{Graph: *NewGraph(), inputs: inputs, params: params}
	f.shared = map[node]Node{}
	return f
}

// AddInput returns one more input. If Gradient is set, it gains a zero.
func (f *Formula) AddInput() Node {
	if f.Gradient != nil {
		f.Gradient = append(f.Gradient, 0)
	}
	f.inputs++
	return f.Var(f.inputs - 1)
}

// complete derives the derivatives that were not given.
func (f *Formula) complete() error {
	if f.Gradient == nil {
		if f.inputs*f.Len() > maxFormulaWork {
			return errFormulaSize
		}
		f.Gradient = make([]Node, f.inputs)
		used := f.reach(f.Value)
		for j := range f.inputs {
			f.Gradient[j] = f.derive(used, j)[f.Value]
		}
	}
	if f.Hessian == nil {
		if f.inputs*max(f.Len(), f.inputs) > maxFormulaWork {
			return errFormulaSize
		}
		used := f.reach(f.Gradient...)
		for j := range f.inputs {
			d := f.derive(used, j)
			for i := j; i < f.inputs; i++ {
				f.Hessian = append(f.Hessian, Second{i, j, d[f.Gradient[i]]})
			}
		}
	}
	return nil
}

// reach marks the nodes on which the roots depend.
func (g *Graph) reach(roots ...Node) []bool {
	used := make([]bool, len(g.nodes))
	for _, r := range roots {
		used[r] = true
	}
	for i := len(used) - 1; i > 0; i-- {
		if n := g.nodes[i]; used[i] {
			used[n.a], used[n.b], used[n.c] = true, true, true
		}
	}
	return used
}

// derive returns the derivative of each used node with respect to input j.
func (g *Graph) derive(used []bool, j int) []Node {
	d := make([]Node, len(used))
	for i := range used {
		switch n := g.nodes[i]; {
		case !used[i]:
		case n.op == opVar && int(n.k) == j:
			d[i] = g.Const(1)
		case d[n.a] == 0 && d[n.b] == 0 && d[n.c] == 0:
		case n.op == opIf:
			d[i] = g.If(n.a, d[n.b], d[n.c])
		case n.op == opLowerPower:
			d[i] = g.deriveBinary(node{op: Pow, a: n.a, b: n.b}, Node(i), d[n.a], d[n.b])
		case n.op < Add:
			d[i] = g.Binary(Mul, g.slope(n.op, n.a, Node(i)), d[n.a])
		default:
			d[i] = g.deriveBinary(n, Node(i), d[n.a], d[n.b])
		}
	}
	return d
}

// slope returns the derivative of y = op(a) with respect to a.
func (g *Graph) slope(op Op, a, y Node) Node {
	one := g.Const(1)
	square := func(a Node) Node { return g.Binary(Mul, a, a) }
	inverse := func(a Node) Node { return g.Binary(Div, one, a) }
	// 1 − a², in the form that keeps its accuracy near ±1.
	complement := func() Node { return g.Binary(Mul, g.Binary(Sub, one, a), g.Binary(Add, one, a)) }
	switch op {
	case Neg:
		return g.Const(-1)
	case Abs:
		return g.If(g.Binary(Less, a, 0), g.Const(-1), one)
	case Sqrt:
		return g.Binary(Div, g.Const(0.5), y)
	case Exp:
		return y
	case Log:
		return inverse(a)
	case Log10:
		return g.Binary(Div, g.Const(math.Log10E), a)
	case Sin:
		return g.Unary(Cos, a)
	case Cos:
		return g.Unary(Neg, g.Unary(Sin, a))
	case Tan:
		return g.Binary(Add, one, square(y))
	case Asin:
		return inverse(g.Unary(Sqrt, complement()))
	case Acos:
		return g.Unary(Neg, inverse(g.Unary(Sqrt, complement())))
	case Atan:
		return inverse(g.Binary(Add, one, square(a)))
	case Sinh:
		return g.Unary(Cosh, a)
	case Cosh:
		return g.Unary(Sinh, a)
	case Tanh:
		return g.Binary(Sub, one, square(y))
	case Asinh:
		return inverse(g.Unary(Sqrt, g.Binary(Add, one, square(a))))
	case Acosh:
		return inverse(g.Unary(Sqrt, g.Unary(Neg, complement())))
	case Atanh:
		return inverse(complement())
	}
	return 0 // the others are piecewise constant
}

// deriveBinary returns the derivative of y, which is n, from its operands'.
func (g *Graph) deriveBinary(n node, y, da, db Node) Node {
	a, b := n.a, n.b
	mul := func(a, b Node) Node { return g.Binary(Mul, a, b) }
	switch n.op {
	case Add, Sub:
		return g.Binary(n.op, da, db)
	case Mul:
		return g.Binary(Add, mul(da, b), mul(a, db))
	case Div:
		return g.Binary(Div, g.Binary(Sub, da, mul(y, db)), b)
	case Pow:
		// The If gives the limit of y·log a, which would be 0·∞ at a = 0.
		byBase := mul(b, g.lowerPower(a, g.Binary(Sub, b, g.Const(1)), y))
		byExponent := g.If(y, mul(y, g.Unary(Log, a)), 0)
		return g.Binary(Add, mul(byBase, da), mul(byExponent, db))
	case Atan2:
		return g.Binary(Div, g.Binary(Sub, mul(b, da), mul(a, db)), g.Binary(Add, mul(a, a), mul(b, b)))
	case Min:
		return g.If(g.Binary(LessEq, a, b), da, db)
	case Max:
		return g.If(g.Binary(LessEq, b, a), da, db)
	case Rem:
		return g.Binary(Sub, da, mul(g.Unary(Trunc, g.Binary(Div, a, b)), db))
	}
	return 0 // comparisons and logic
}

// lowerPower returns aᵇ, given the next higher power.
func (g *Graph) lowerPower(a, b, higher Node) Node {
	if k, ok := g.Constant(b); ok && k == math.Trunc(k) { // products are quicker still
		return g.Binary(Pow, a, b)
	}
	return g.add(node{op: opLowerPower, a: a, b: b, c: higher})
}

// degree is that of a polynomial, up to two.
type degree uint8

// general stands for any higher degree, and for what is no polynomial.
const general degree = 3

// degree returns Value's degree when each input has the given one.
func (f *Formula) degree(ofInput func(j int) degree) degree {
	d := make([]degree, f.Value+1)
	for i, n := range f.nodes[:len(d)] {
		a, b, c := d[n.a], d[n.b], d[n.c]
		switch {
		case n.op == opVar:
			d[i] = ofInput(int(n.k))
		case a == 0 && b == 0 && c == 0:
		case n.op == Neg, n.op == Add, n.op == Sub, n.op == Div && b == 0, n.op == opIf && a == 0:
			d[i] = max(a, b, c)
		case n.op == Mul:
			d[i] = min(a+b, general)
		default:
			d[i] = general
		}
	}
	return d[f.Value]
}
