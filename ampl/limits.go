package ampl

import "github.com/sqpkit/sqpkit/internal/format/expr"

// limits bound the time and memory that a file can ask for.
type limits struct {
	parts     int // variables, and likewise rows, objectives and defined variables
	terms     int // see termsNoun
	nonlinear int // operations; so many always fit in the evaluator's working space
	depth     int // operators inside each other
	suffixes  int
}

var defaultLimits = limits{parts: 2_000_000, terms: 20_000_000, nonlinear: 2_500_000, depth: 2_000_000, suffixes: 1000}

const termsNoun = "operators, operands, coefficients and suffix values"

// within returns a count, or zero if it is past its limit.
func (s *scanner) within(count int64, limit int, what string) int {
	if count > int64(limit) {
		s.fail("the file is past the limit of %d %s", limit, what)
		return 0
	}
	return int(count)
}

// builder makes expressions. It is an [*expr.Graph] or a [*census].
type builder interface {
	Const(v float64) expr.Node
	Var(j int) expr.Node
	Unary(op expr.Op, a expr.Node) expr.Node
	Binary(op expr.Op, a, b expr.Node) expr.Node
	If(condition, then, otherwise expr.Node) expr.Node
}

// census counts the nonlinear operations that a graph would hold. Its only nodes
// are 0 for a constant and 1 for anything that varies.
type census struct {
	reader    *reader
	nonlinear int64
}

func (*census) Const(float64) expr.Node { return 0 }

func (*census) Var(int) expr.Node { return 1 }

func (c *census) Unary(op expr.Op, a expr.Node) expr.Node { return c.count(a, op == expr.Neg) }

func (c *census) Binary(op expr.Op, a, b expr.Node) expr.Node {
	return c.count(a|b, op == expr.Add || op == expr.Sub || op == expr.Mul && a&b == 0 || op == expr.Div && b == 0)
}

func (c *census) If(condition, then, otherwise expr.Node) expr.Node {
	return c.count(condition|then|otherwise, false)
}

func (c *census) count(result expr.Node, linear bool) expr.Node {
	if result != 0 && !linear {
		c.nonlinear++
		c.reader.within(c.nonlinear, c.reader.most.nonlinear, "nonlinear operations")
	}
	return result
}
