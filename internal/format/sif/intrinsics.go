package sif

import (
	"strings"

	"github.com/sqpkit/sqpkit/internal/format/expr"
)

// intrinsic describes one of Fortran's built-in functions.
type intrinsic struct {
	args    int  // or, if zero, two or more, taken in pairs from the left
	generic bool // the result has the kind of the arguments
	result  kind // otherwise
	op      expr.Op
	build   func(g *expr.Graph, a, b expr.Node) expr.Node // in place of op
}

// intrinsics holds each function under its generic and its specific names.
var intrinsics = func() map[string]intrinsic {
	sign := func(g *expr.Graph, a, b expr.Node) expr.Node {
		size := g.Unary(expr.Abs, a)
		return g.If(g.Binary(expr.Less, b, 0), g.Unary(expr.Neg, size), size)
	}
	excess := func(g *expr.Graph, a, b expr.Node) expr.Node { return g.Binary(expr.Max, g.Binary(expr.Sub, a, b), 0) }
	same := func(_ *expr.Graph, a, _ expr.Node) expr.Node { return a }
	all := map[string]intrinsic{}
	for names, f := range map[string]intrinsic{
		"SQRT DSQRT": {args: 1, op: expr.Sqrt}, "EXP DEXP": {args: 1, op: expr.Exp},
		"LOG ALOG DLOG": {args: 1, op: expr.Log}, "LOG10 ALOG10 DLOG10": {args: 1, op: expr.Log10},
		"SIN DSIN": {args: 1, op: expr.Sin}, "ASIN DASIN": {args: 1, op: expr.Asin},
		"COS DCOS": {args: 1, op: expr.Cos}, "ACOS DACOS": {args: 1, op: expr.Acos},
		"TAN DTAN": {args: 1, op: expr.Tan}, "ATAN DATAN": {args: 1, op: expr.Atan},
		"SINH DSINH": {args: 1, op: expr.Sinh}, "ASINH DASINH": {args: 1, op: expr.Asinh},
		"COSH DCOSH": {args: 1, op: expr.Cosh}, "ACOSH DACOSH": {args: 1, op: expr.Acosh},
		"TANH DTANH": {args: 1, op: expr.Tanh}, "ATANH DATANH": {args: 1, op: expr.Atanh},
		"AINT DINT": {args: 1, op: expr.Trunc}, "ANINT DNINT": {args: 1, op: expr.Round},
		"ATAN2 DATAN2": {args: 2, op: expr.Atan2}, "DPROD": {args: 2, op: expr.Mul},
		"AMAX0": {op: expr.Max}, "AMIN0": {op: expr.Min},
		"REAL FLOAT SNGL DBLE DFLOAT": {args: 1, build: same},

		"INT IFIX IDINT": {args: 1, result: integer, op: expr.Trunc},
		"NINT IDNINT":    {args: 1, result: integer, op: expr.Round},
		"FLOOR":          {args: 1, result: integer, op: expr.Floor},
		"CEILING":        {args: 1, result: integer, op: expr.Ceil},
		"MAX1":           {result: integer, op: expr.Max},
		"MIN1":           {result: integer, op: expr.Min},

		"ABS IABS DABS":        {args: 1, generic: true, op: expr.Abs},
		"MOD AMOD DMOD":        {args: 2, generic: true, op: expr.Rem},
		"SIGN ISIGN DSIGN":     {args: 2, generic: true, build: sign},
		"DIM IDIM DDIM":        {args: 2, generic: true, build: excess},
		"MAX MAX0 AMAX1 DMAX1": {generic: true, op: expr.Max},
		"MIN MIN0 AMIN1 DMIN1": {generic: true, op: expr.Min},
	} {
		for name := range strings.FieldsSeq(names) {
			all[name] = f
		}
	}
	return all
}()

// call reads a function's arguments, from after the opening parenthesis.
func (p *parser) call(name string) value {
	f, known := intrinsics[name]
	switch {
	case p.declared[name] == 'F' && !known:
		p.fail("%s is an external Fortran routine, and those are not supported", quote(name))
	case !known:
		p.fail("%s is not a Fortran function", quote(name))
	}
	var args []expr.Node
	k := integer
	for more := true; more && p.err == nil; more = p.accept(",") {
		v := p.expression(addition)
		args, k = append(args, v.node), min(k, v.kind)
	}
	if !p.accept(")") {
		p.unexpected()
	}
	if f.args != len(args) && (f.args != 0 || len(args) < 2) {
		p.fail("%s cannot take %d arguments", name, len(args))
	}
	if p.err != nil {
		return value{}
	}
	result := f.apply(&p.formula.Graph, args)
	switch {
	case f.generic:
		return value{result, k}
	case f.result == integer:
		result = p.formula.Unary(expr.Trunc, result)
	}
	return value{result, f.result}
}

func (f intrinsic) apply(g *expr.Graph, args []expr.Node) expr.Node {
	result := args[0]
	switch {
	case f.build != nil:
		return f.build(g, result, args[len(args)-1])
	case f.args == 1:
		return g.Unary(f.op, result)
	}
	for _, b := range args[1:] {
		result = g.Binary(f.op, result, b)
	}
	return result
}
