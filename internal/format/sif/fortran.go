package sif

import (
	"strings"

	"github.com/sqpkit/sqpkit/internal/format/expr"
	"github.com/sqpkit/sqpkit/internal/format/textfile"
)

// kind is a Fortran type. It matters because integers divide with truncation.
type kind uint8

const (
	float kind = iota
	integer
	logical
)

type value struct {
	node expr.Node
	kind kind
}

// parser reads one Fortran 77 expression. Every real is in double precision.
type parser struct {
	*part
	text  string // what is left, in upper case and without blanks
	depth int
}

// parse returns the formula on a card.
func (p *part) parse(c *card) value {
	if _, known := p.locals[strings.ToUpper(c.f3)]; c.f3 != "" && !known && p.namesBeforeFormula(c.code) < 2 {
		p.warn("%s stands before column 25, where a formula starts, and is ignored", quote(c.f3))
	}
	ps := parser{part: p, text: strings.ToUpper(strings.Join(strings.Fields(c.f4), ""))}
	v := ps.expression(0)
	if ps.text != "" {
		ps.unexpected()
	}
	return v
}

func (p *parser) unexpected() {
	if p.text == "" {
		p.fail("the formula ends too soon")
	} else {
		p.fail("the formula makes no sense at %s", quote(p.text))
	}
}

func (p *parser) accept(token string) (ok bool) {
	p.text, ok = strings.CutPrefix(p.text, token)
	return ok
}

// Precedences, from the loosest.
const (
	equivalence = iota
	disjunction
	conjunction
	comparison
	addition
	multiplication
	power
)

type operator struct {
	token           string
	precedence      int
	op              expr.Op
	swapped, negate bool
}

// operators lists each token before any other that it starts with.
var operators = []operator{
	{"+", addition, expr.Add, false, false}, {"-", addition, expr.Sub, false, false},
	{"**", power, expr.Pow, false, false}, {"*", multiplication, expr.Mul, false, false},
	{"/=", comparison, expr.Equal, false, true}, {"/", multiplication, expr.Div, false, false},
	{".LT.", comparison, expr.Less, false, false}, {".LE.", comparison, expr.LessEq, false, false},
	{".GT.", comparison, expr.Less, true, false}, {".GE.", comparison, expr.LessEq, true, false},
	{".EQ.", comparison, expr.Equal, false, false}, {".NE.", comparison, expr.Equal, false, true},
	{"<=", comparison, expr.LessEq, false, false}, {"<", comparison, expr.Less, false, false},
	{">=", comparison, expr.LessEq, true, false}, {">", comparison, expr.Less, true, false},
	{"==", comparison, expr.Equal, false, false},
	{".AND.", conjunction, expr.And, false, false}, {".OR.", disjunction, expr.Or, false, false},
	{".EQV.", equivalence, expr.Equal, false, false}, {".NEQV.", equivalence, expr.Equal, false, true},
}

// operatorAt returns the binary operator that text starts with, or nil.
func operatorAt(text string) *operator {
	for i := range operators {
		if strings.HasPrefix(text, operators[i].token) {
			return &operators[i]
		}
	}
	return nil
}

// expression reads operands joined by operators of at least a given precedence.
func (p *parser) expression(least int) value {
	if p.depth++; p.depth > maxFormulaDepth {
		p.failLimit(maxFormulaDepth, "levels of nesting in a formula")
	}
	defer func() { p.depth-- }()
	if p.err != nil {
		return value{}
	}
	left := p.operand()
	for o := operatorAt(p.text); o != nil && o.precedence >= least && p.err == nil; o = operatorAt(p.text) {
		p.accept(o.token)
		left = p.combine(o, left, p.expression(min(o.precedence+1, power))) // ** groups from the right
	}
	return left
}

func (p *parser) combine(o *operator, a, b value) value {
	if wants := o.precedence < comparison; wants != (a.kind == logical) || wants != (b.kind == logical) {
		p.fail("%s cannot be applied here: the formula mixes conditions and numbers", o.token)
	}
	if o.swapped {
		a, b = b, a
	}
	v := value{p.formula.Binary(o.op, a.node, b.node), min(a.kind, b.kind)}
	switch {
	case o.negate:
		v = value{p.formula.Unary(expr.Not, v.node), logical}
	case o.precedence <= comparison:
		v.kind = logical
	case v.kind == integer && (o.op == expr.Div || o.op == expr.Pow):
		v.node = p.formula.Unary(expr.Trunc, v.node)
	}
	return v
}

func (p *parser) operand() value {
	switch {
	case p.accept("+"):
		return p.expression(power)
	case p.accept("-"):
		v := p.expression(power)
		return value{p.formula.Unary(expr.Neg, v.node), v.kind}
	case p.accept(".NOT."):
		return value{p.formula.Unary(expr.Not, p.expression(comparison).node), logical}
	case p.accept(".TRUE."):
		return value{p.formula.Const(1), logical}
	case p.accept(".FALSE."):
		return value{0, logical}
	case p.accept("("):
		v := p.expression(0)
		if !p.accept(")") {
			p.unexpected()
		}
		return v
	case p.text != "" && isLetter(p.text[0]):
		name := p.take(func(c byte) bool { return isLetter(c) || isDigit(c) || c == '_' })
		if p.accept("(") {
			return p.call(name)
		}
		return p.variable(name)
	}
	return p.literal()
}

func isLetter(c byte) bool { return 'A' <= c && c <= 'Z' }
func isDigit(c byte) bool  { return '0' <= c && c <= '9' }

// take removes and returns the longest run of bytes of a class.
func (p *parser) take(class func(byte) bool) (run string) {
	i := 0
	for i < len(p.text) && class(p.text[i]) {
		i++
	}
	run, p.text = p.text[:i], p.text[i:]
	return run
}

func (p *parser) literal() value {
	start, k := p.text, integer
	p.take(isDigit)
	if operatorAt(p.text) == nil && p.accept(".") { // the point of 1.EQ.I is not the number's
		k = float
		p.take(isDigit)
	}
	if p.accept("E") || p.accept("D") {
		k = float
		_ = p.accept("+") || p.accept("-")
		p.take(isDigit)
	}
	v, ok := textfile.ParseFloat(start[:len(start)-len(p.text)])
	if !ok {
		p.text = start
		p.unexpected()
	}
	return value{p.formula.Const(v), k}
}
