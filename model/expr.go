package model

import (
	"cmp"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"

	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/internal/format/expr"
	"github.com/sqpkit/sqpkit/nlp"
)

// Expr is a formula in the variables and parameters of one [Model], or a constant. It is a
// small value that never changes, and its zero value is the constant 0.
type Expr struct {
	model    *Model // nil for a constant
	constant float64
	node     expr.Node
	fault    fault
}

// fault is a mistake in an expression. It passes to whatever is built on that,
// and becomes an error once it reaches a row or the objective, which names it.
type fault uint8

const (
	sound fault = iota
	foreign
	notFinite
	zeroDivisor
	unequalLengths
	wrongOrder
)

func (f fault) String() string {
	return [...]string{
		foreign:        "uses a variable of another model",
		notFinite:      "has a constant that is NaN or infinite",
		zeroDivisor:    "divides by the constant zero",
		unequalLengths: "uses Dot on slices of different lengths",
		wrongOrder:     "uses QuadForm with a matrix that does not have a row and a column for each term",
	}[f]
}

// Const returns a constant, which must be finite. Any model may use it.
func Const(v float64) Expr {
	if !vec.Finite(v) {
		return Expr{fault: notFinite}
	}
	return Expr{constant: v}
}

// Index returns a variable's place in x, or −1 if e is not a variable.
func (e Expr) Index() int {
	if e.model == nil {
		return -1
	}
	return e.model.graph.Variable(e.node)
}

// ParamIndex returns a parameter's place among the parameters, or −1 if e is not one.
func (e Expr) ParamIndex() int {
	if e.model == nil {
		return -1
	}
	return e.model.graph.Parameter(e.node)
}

// wrap returns a node of m's graph as an expression.
func (m *Model) wrap(n expr.Node) Expr {
	if v, ok := m.graph.Constant(n); ok {
		return Const(v)
	}
	return Expr{model: m, node: n}
}

func unary(op expr.Op, a Expr) Expr {
	switch {
	case a.fault != sound:
		return a
	case a.model == nil:
		return Const(op.Apply(a.constant, 0))
	}
	return a.model.wrap(a.model.graph.Unary(op, a.node))
}

func binary(op expr.Op, a, b Expr) Expr {
	m := cmp.Or(a.model, b.model)
	switch f := cmp.Or(a.fault, b.fault); {
	case f != sound:
		return Expr{fault: f}
	case op == expr.Div && b == Expr{}:
		return Expr{fault: zeroDivisor}
	case m == nil:
		return Const(op.Apply(a.constant, b.constant))
	}
	left, _ := m.adopt(a)
	right, f := m.adopt(b)
	if f != sound {
		return Expr{fault: f}
	}
	return m.wrap(m.graph.Binary(op, left, right))
}

// Add returns e + f.
func (e Expr) Add(f Expr) Expr { return binary(expr.Add, e, f) }

// Sub returns e − f.
func (e Expr) Sub(f Expr) Expr { return binary(expr.Sub, e, f) }

// Mul returns e·f.
func (e Expr) Mul(f Expr) Expr { return binary(expr.Mul, e, f) }

// Div returns e / f.
func (e Expr) Div(f Expr) Expr { return binary(expr.Div, e, f) }

// Neg returns −e.
func (e Expr) Neg() Expr { return unary(expr.Neg, e) }

// Scale returns c·e.
func (e Expr) Scale(c float64) Expr { return e.Mul(Const(c)) }

// Shift returns e + c.
func (e Expr) Shift(c float64) Expr { return e.Add(Const(c)) }

// Pow returns e to the power c. For an exponent that varies, see [Pow].
func (e Expr) Pow(c float64) Expr { return Pow(e, Const(c)) }

// Sum returns the sum of the terms, or 0 if there are none.
func Sum(terms ...Expr) Expr {
	var sum Expr
	for _, e := range terms {
		sum = sum.Add(e)
	}
	return sum
}

// SumSquares returns the sum of the terms' squares.
func SumSquares(terms ...Expr) Expr {
	var sum Expr
	for _, e := range terms {
		sum = sum.Add(e.Mul(e))
	}
	return sum
}

// Dot returns Σ coefs[i]·terms[i].
func Dot(coefs []float64, terms []Expr) Expr {
	if len(coefs) != len(terms) {
		return Expr{fault: unequalLengths}
	}
	var sum Expr
	for i, e := range terms {
		sum = sum.Add(e.Scale(coefs[i]))
	}
	return sum
}

// QuadForm returns Σ q[i,j]·terms[i]·terms[j], for any square gonum matrix or sparse one
// that [nlp.FromMatrix] takes. It need not be symmetric, and its zeros cost nothing later.
// For a matrix of low rank FᵀF, [SumSquares] of the rows of F·terms is far smaller.
func QuadForm(q mat.Matrix, terms []Expr) Expr {
	if guard.Nil(q) {
		return Expr{fault: wrongOrder}
	}
	if rows, cols := q.Dims(); rows != len(terms) || cols != len(terms) {
		return Expr{fault: wrongOrder}
	}
	a := nlp.FromMatrix(q)
	var sum Expr
	for i, e := range terms {
		var inner Expr
		cols, values := a.Row(i)
		for k, j := range cols {
			// Where both of a symmetric pair are stored, the lower one takes their sum.
			mirrorCols, mirrorValues := a.Row(j)
			switch t, paired := slices.BinarySearch(mirrorCols, i); {
			case i == j || !paired:
				inner = inner.Add(terms[j].Scale(values[k]))
			case j < i:
				inner = inner.Add(terms[j].Scale(values[k] + mirrorValues[t]))
			}
		}
		sum = sum.Add(e.Mul(inner))
	}
	return sum
}

// Product returns the product of the factors, or 1 if there are none.
func Product(factors ...Expr) Expr {
	switch len(factors) {
	case 0:
		return Const(1)
	case 1:
		return factors[0]
	}
	// By halves, the partial products' gradients have n·log n entries, not n².
	half := len(factors) / 2
	return Product(factors[:half]...).Mul(Product(factors[half:]...))
}

// Pow returns a to the power b.
func Pow(a, b Expr) Expr { return binary(expr.Pow, a, b) }

// Atan2 returns the angle of the point (x, y).
func Atan2(y, x Expr) Expr { return binary(expr.Atan2, y, x) }

// Min returns the smaller of a and b. It is not smooth where they are equal.
func Min(a, b Expr) Expr { return binary(expr.Min, a, b) }

// Max returns the larger of a and b. It is not smooth where they are equal.
func Max(a, b Expr) Expr { return binary(expr.Max, a, b) }

// Abs returns |e|. It is not smooth at zero.
func Abs(e Expr) Expr { return unary(expr.Abs, e) }

// IfLess returns then where a < b, and otherwise elsewhere. The branch that is
// not taken may be undefined. Solvers expect the two to meet smoothly.
func IfLess(a, b, then, otherwise Expr) Expr {
	condition := binary(expr.Less, a, b)
	m := condition.model
	switch f := cmp.Or(condition.fault, then.fault, otherwise.fault); {
	case f != sound:
		return Expr{fault: f}
	case m == nil && condition.constant != 0:
		return then
	case m == nil:
		return otherwise
	}
	yes, f1 := m.adopt(then)
	no, f2 := m.adopt(otherwise)
	if f := cmp.Or(f1, f2); f != sound {
		return Expr{fault: f}
	}
	return m.wrap(m.graph.If(condition.node, yes, no))
}

// Sqrt returns the square root of e.
func Sqrt(e Expr) Expr { return unary(expr.Sqrt, e) }

// Exp returns the exponential of e.
func Exp(e Expr) Expr { return unary(expr.Exp, e) }

// Log returns the natural logarithm of e.
func Log(e Expr) Expr { return unary(expr.Log, e) }

// Log10 returns the decimal logarithm of e.
func Log10(e Expr) Expr { return unary(expr.Log10, e) }

// Sin returns the sine of e.
func Sin(e Expr) Expr { return unary(expr.Sin, e) }

// Cos returns the cosine of e.
func Cos(e Expr) Expr { return unary(expr.Cos, e) }

// Tan returns the tangent of e.
func Tan(e Expr) Expr { return unary(expr.Tan, e) }

// Asin returns the inverse sine of e.
func Asin(e Expr) Expr { return unary(expr.Asin, e) }

// Acos returns the inverse cosine of e.
func Acos(e Expr) Expr { return unary(expr.Acos, e) }

// Atan returns the inverse tangent of e.
func Atan(e Expr) Expr { return unary(expr.Atan, e) }

// Sinh returns the hyperbolic sine of e.
func Sinh(e Expr) Expr { return unary(expr.Sinh, e) }

// Cosh returns the hyperbolic cosine of e.
func Cosh(e Expr) Expr { return unary(expr.Cosh, e) }

// Tanh returns the hyperbolic tangent of e.
func Tanh(e Expr) Expr { return unary(expr.Tanh, e) }

// Asinh returns the inverse hyperbolic sine of e.
func Asinh(e Expr) Expr { return unary(expr.Asinh, e) }

// Acosh returns the inverse hyperbolic cosine of e.
func Acosh(e Expr) Expr { return unary(expr.Acosh, e) }

// Atanh returns the inverse hyperbolic tangent of e.
func Atanh(e Expr) Expr { return unary(expr.Atanh, e) }
