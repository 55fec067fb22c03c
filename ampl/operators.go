package ampl

import "github.com/sqpkit/sqpkit/internal/format/expr"

type operands [3]expr.Node

// operation builds an operator's value.
type operation func(g builder, x operands) expr.Node

// operator describes one of the format's numbered operators.
type operator struct {
	operands int // how many, or list
	// apply gives the value. For a list it takes the result so far, the next
	// operand and the first one, and gives the next result.
	apply operation
	// tally says that a list's result starts from zero, not from its first operand.
	tally   bool
	refused string // the name of an operator that is not supported
}

// list marks an operator whose number of operands follows it in the file.
const list = -1

// The operators that the reader treats apart.
const (
	sumList         = 54
	piecewiseLinear = 64
)

// operators is indexed by the format's numbers.
var operators = [...]operator{
	0: infix(expr.Add), 1: infix(expr.Sub), 2: infix(expr.Mul), 3: infix(expr.Div), 4: infix(expr.Rem), 5: infix(expr.Pow),
	6:  {operands: 2, apply: excess},
	11: chain(expr.Min), 12: chain(expr.Max),
	13: prefix(expr.Floor), 14: prefix(expr.Ceil), 15: prefix(expr.Abs), 16: prefix(expr.Neg),

	20: infix(expr.Or), 21: infix(expr.And),
	22: infix(expr.Less), 23: infix(expr.LessEq), 24: infix(expr.Equal),
	28: swapped(expr.LessEq), 29: swapped(expr.Less), 30: then(infix(expr.Equal), expr.Not),
	34: prefix(expr.Not),
	35: {operands: 3, apply: conditional},

	37: prefix(expr.Tanh), 38: prefix(expr.Tan), 39: prefix(expr.Sqrt), 40: prefix(expr.Sinh), 41: prefix(expr.Sin),
	42: prefix(expr.Log10), 43: prefix(expr.Log), 44: prefix(expr.Exp), 45: prefix(expr.Cosh), 46: prefix(expr.Cos),
	47: prefix(expr.Atanh), 48: infix(expr.Atan2), 49: prefix(expr.Atan), 50: prefix(expr.Asinh), 51: prefix(expr.Asin),
	52: prefix(expr.Acosh), 53: prefix(expr.Acos),

	sumList: chain(expr.Add),
	55:      then(infix(expr.Div), expr.Trunc), // div
	56:      {operands: 2, apply: precision},
	57:      toPlaces(expr.Round),
	58:      toPlaces(expr.Trunc),

	59: chain(expr.Add), // count, whose operands are conditions
	60: {operands: list, apply: countEqual, tally: true},
	61: {refused: "numberof on strings"},
	62: infix(expr.LessEq), 63: swapped(expr.LessEq), 66: infix(expr.Equal), // atleast, atmost, exactly
	67: swapped(expr.Less), 68: infix(expr.Less), 69: then(infix(expr.Equal), expr.Not), // and their negations
	65: {refused: "an if that gives a string"},
	70: chain(expr.And), 71: chain(expr.Or),
	72: {operands: 3, apply: conditional}, // implies, else
	73: {operands: 2, apply: equivalent},
	74: {refused: "the logical constraint alldiff"},
	75: {refused: "the logical constraint !alldiff"},

	// Powers with a constant exponent, with the exponent two, and with a constant
	// base, under both the numbers that they have had.
	76: infix(expr.Pow), 77: {operands: 1, apply: square}, 78: infix(expr.Pow),
	81: infix(expr.Pow), 82: {operands: 1, apply: square}, 83: infix(expr.Pow),

	79: {operands: 1, apply: logistic},
	80: {operands: 2, apply: signedPower},
}

// fold takes in a list's next operand. It holds the result so far and the first
// operand.
func (op *operator) fold(g builder, held [2]expr.Node, next expr.Node, isFirst bool) [2]expr.Node {
	switch {
	case isFirst && op.tally:
		return [2]expr.Node{0, next}
	case isFirst:
		return [2]expr.Node{next, next}
	}
	return [2]expr.Node{op.apply(g, operands{held[0], next, held[1]}), held[1]}
}

func prefix(op expr.Op) operator {
	return operator{operands: 1, apply: func(g builder, x operands) expr.Node { return g.Unary(op, x[0]) }}
}

func infix(op expr.Op) operator {
	return operator{operands: 2, apply: func(g builder, x operands) expr.Node { return g.Binary(op, x[0], x[1]) }}
}

func swapped(op expr.Op) operator {
	return operator{operands: 2, apply: func(g builder, x operands) expr.Node { return g.Binary(op, x[1], x[0]) }}
}

func chain(op expr.Op) operator { return operator{operands: list, apply: infix(op).apply} }

// then applies outer to the value of inner.
func then(inner operator, outer expr.Op) operator {
	return operator{operands: inner.operands, apply: func(g builder, x operands) expr.Node { return g.Unary(outer, inner.apply(g, x)) }}
}

// toPlaces rounds or truncates its first operand to a number of decimal places.
func toPlaces(op expr.Op) operator {
	return operator{operands: 2, apply: func(g builder, x operands) expr.Node {
		scale := g.Binary(expr.Pow, g.Const(10), g.Unary(expr.Trunc, x[1]))
		return g.Binary(expr.Div, g.Unary(op, g.Binary(expr.Mul, x[0], scale)), scale)
	}}
}

// precision rounds its first operand to a number of significant digits.
func precision(g builder, x operands) expr.Node {
	whole := g.Binary(expr.Add, g.Unary(expr.Floor, g.Unary(expr.Log10, g.Unary(expr.Abs, x[0]))), g.Const(1))
	return g.If(x[0], toPlaces(expr.Round).apply(g, operands{x[0], g.Binary(expr.Sub, x[1], whole)}), 0)
}

// excess is AMPL's "a less b".
func excess(g builder, x operands) expr.Node {
	return g.Binary(expr.Max, g.Binary(expr.Sub, x[0], x[1]), 0)
}

func square(g builder, x operands) expr.Node { return g.Binary(expr.Mul, x[0], x[0]) }

// logistic is 1/(1 + exp(−x)). Each side of zero has the form in which neither
// it nor its derivatives can overflow.
func logistic(g builder, x operands) expr.Node {
	negative := g.Binary(expr.Less, x[0], 0)
	small, one := g.Unary(expr.Exp, g.Unary(expr.Neg, g.Unary(expr.Abs, x[0]))), g.Const(1)
	return g.Binary(expr.Div, g.If(negative, small, one), g.Binary(expr.Add, one, small))
}

// signedPower is sign(x)·|x|ʸ.
func signedPower(g builder, x operands) expr.Node {
	power := g.Binary(expr.Pow, g.Unary(expr.Abs, x[0]), x[1])
	return g.If(g.Binary(expr.Less, x[0], 0), g.Unary(expr.Neg, power), power)
}

func conditional(g builder, x operands) expr.Node { return g.If(x[0], x[1], x[2]) }

func equivalent(g builder, x operands) expr.Node {
	return g.Binary(expr.Equal, g.Unary(expr.Not, x[0]), g.Unary(expr.Not, x[1]))
}

// countEqual counts the operands that equal the first.
func countEqual(g builder, x operands) expr.Node {
	return g.Binary(expr.Add, x[0], g.Binary(expr.Equal, x[1], x[2]))
}
