package ampl

import "github.com/sqpkit/sqpkit/internal/format/expr"

// pending is an operator that awaits operands.
type pending struct {
	code       uint8
	have, want int32
	held       [2]expr.Node // its operands so far, or a list's running result
}

// expression reads an expression in prefix form. It keeps its own stack, since
// writers nest a long sum as deep as it has terms.
func (r *reader) expression() expr.Node {
	r.stack = r.stack[:0]
	for r.next("the end of an expression") {
		value, complete := r.item()
		for ; complete; value, complete = r.supply(value) {
			if len(r.stack) == 0 {
				return value
			}
		}
	}
	return 0
}

// item reads an operand, or puts an operator on the stack.
func (r *reader) item() (value expr.Node, complete bool) {
	r.spend(1)
	record := r.record
	switch key := r.key(); key {
	case 'o':
		return r.operator()
	case 'v':
		return r.variable(), true
	case 'f':
		r.fail("a call of an imported function, which is not supported")
	case 'h':
		r.fail("a string, which only imported functions and symbolic operators take: these are not supported")
	default:
		return r.build.Const(r.constant(key, record, "an operator, a variable or a number")), true
	}
	return 0, false
}

// constant reads the number that follows a key.
func (r *reader) constant(key byte, record, want string) float64 {
	switch key {
	case 'n':
		return r.number("a constant")
	case 's':
		return float64(r.integer(2, "a constant"))
	case 'l':
		return float64(r.integer(4, "a constant"))
	}
	r.unexpected(key, record, want)
	return 0
}

// variable reads the number of a variable, ordinary or defined.
func (r *reader) variable() expr.Node {
	j := r.index(len(r.variables), "a variable's number")
	if !r.variables[j].hasExpression {
		r.fail("variable %d is used before its definition", j)
	}
	return r.variables[j].node
}

func (r *reader) operator() (value expr.Node, complete bool) {
	size := 4
	if r.shortOpcodes {
		size = 2
	}
	code := r.integer(size, "an operator's number")
	var op operator
	if code >= 0 && code < int64(len(operators)) {
		op = operators[code]
	}
	want := op.operands
	switch {
	case code == piecewiseLinear:
		return r.piecewise(), true
	case op.refused != "":
		r.fail("operator o%d is %s, which is not supported", code, op.refused)
	case op.apply == nil:
		r.fail("o%d is not an operator of the format", code)
	case want == list:
		if want = r.length(); want == 0 && code == sumList {
			return 0, true
		} else if want == 0 {
			r.fail("operator o%d has no operands", code)
		}
	}
	r.within(int64(len(r.stack)+1), r.most.depth, "operators inside each other")
	r.stack = append(r.stack, pending{code: uint8(code), want: int32(want)})
	return 0, false
}

// length reads the number of items in a list.
func (r *reader) length() int {
	const want = "the length of a list"
	r.next(want)
	n := r.integer(4, want)
	if n < 0 {
		r.fail("%s is %d", want, n)
		return 0
	}
	return r.within(n, r.most.terms, termsNoun)
}

// supply hands an operand to the innermost operator. If that completes the
// operator, it leaves the stack and its value is returned.
func (r *reader) supply(operand expr.Node) (value expr.Node, complete bool) {
	top := &r.stack[len(r.stack)-1]
	op := &operators[top.code]
	top.have++
	complete = top.have == top.want
	switch {
	case op.operands == list:
		top.held = op.fold(r.build, top.held, operand, top.have == 1)
		value = top.held[0]
	case complete:
		x := operands{top.held[0], top.held[1]}
		x[top.have-1] = operand
		value = op.apply(r.build, x)
	default:
		top.held[top.have-1] = operand
	}
	if complete {
		r.stack = r.stack[:len(r.stack)-1]
	}
	return value, complete
}

// piecewise reads slopes s₀, s₁, … with the breakpoints b₁, … between them, and
// then a variable x. The function is zero at zero, so it is
//
//	s₀·x + Σ (sₖ − sₖ₋₁)·(max(x, bₖ) − max(0, bₖ)).
func (r *reader) piecewise() expr.Node {
	const want = "a slope or a breakpoint"
	slopes := r.within(int64(r.length()), r.most.nonlinear, "nonlinear operations")
	if slopes == 0 {
		r.fail("a piecewise-linear term has no slopes")
	}
	r.spend(2 * slopes)
	var k []float64
	for len(k) < 2*slopes-1 && r.next(want) {
		record := r.record
		k = append(k, r.constant(r.key(), record, want))
		if last := len(k) - 1; k[last]-k[last] != 0 || last > 1 && last%2 == 1 && k[last] < k[last-2] {
			r.fail("slopes and breakpoints must be finite, and breakpoints in order")
		}
	}
	r.next("a piecewise-linear term's variable")
	record := r.record
	if key := r.key(); key != 'v' {
		r.unexpected(key, record, "a piecewise-linear term's variable")
	}
	x, g := r.variable(), r.build
	if r.err != nil {
		return 0
	}
	sum := g.Binary(expr.Mul, g.Const(k[0]), x)
	for i := 1; i < len(k); i += 2 {
		beyond := g.Binary(expr.Sub, g.Binary(expr.Max, x, g.Const(k[i])), g.Const(max(0, k[i])))
		sum = g.Binary(expr.Add, sum, g.Binary(expr.Mul, g.Const(k[i+1]-k[i-1]), beyond))
	}
	return sum
}
