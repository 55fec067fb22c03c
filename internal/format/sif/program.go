package sif

import (
	"math"
	"strconv"
	"strings"

	"github.com/sqpkit/sqpkit/internal/format/textfile"
)

// maxInteger is the largest integer parameter: any up to it is an exact real.
const maxInteger = 1 << 53

// parameters is the state of the program that a file's first part is.
type parameters struct {
	integers  table[int64]
	reals     table[float64]
	overrides map[string]float64
	settable  map[string]bool
	expanded  []byte // the latest name from reader.name
}

// statement is a card, or a loop with the statements inside it.
type statement struct {
	card
	increment string // of a loop, from its DI card
	body      []statement
}

// readData executes the file's first part. Cards run as they are read, but for
// those in a loop, which wait until the outermost one ends.
func (r *reader) readData() {
	var open []statement
	closeLoop := func() {
		loop := open[len(open)-1]
		if open = open[:len(open)-1]; len(open) > 0 {
			open[len(open)-1].body = append(open[len(open)-1].body, loop)
		} else {
			r.used.held = 0
			r.execute(&loop)
		}
	}
	for c, ok := r.next(); ok; c, ok = r.next() {
		if len(open) > 0 {
			r.spend(&r.used.held, 1, r.most.held, "cards inside a loop")
		}
		switch {
		case c.heading && len(open) > 0:
			r.line = open[len(open)-1].line
			r.fail("this loop has no OD or ND before the section ends")
		case c.heading && r.section == outside:
			return
		case c.heading && r.section == inName:
			r.title, _ = cutWord(strings.Clone(c.f3))
		case c.heading:
		case c.code == "DO" && len(open) == maxLoopDepth:
			r.failLimit(maxLoopDepth, "loops inside each other")
		case c.code == "DO":
			open = append(open, statement{card: c})
		case c.code == "DI":
			r.setIncrement(open, &c)
		case c.code == "OD", c.code == "ND":
			for more := true; more && len(open) > 0; more = c.code == "ND" {
				closeLoop()
			}
		case len(open) > 0:
			open[len(open)-1].body = append(open[len(open)-1].body, statement{card: c})
		default:
			r.execute(&statement{card: c})
		}
	}
	r.fail("the file is empty: a SIF file starts with NAME")
}

func (r *reader) setIncrement(open []statement, c *card) {
	for i := len(open) - 1; i >= 0; i-- {
		if open[i].f2 == c.f2 || len(open[i].body) == 0 && i == len(open)-1 {
			open[i].increment = c.f3
			return
		}
	}
	r.fail("DI names %s, which is not the index of an open loop", quote(c.f2))
}

const stepsName = "cards executed, counting each pass through a loop"

func (r *reader) execute(s *statement) {
	r.line = s.line
	switch {
	case !r.spend(&r.used.steps, 1, r.most.steps, stepsName):
	case s.code == "DO":
		r.loop(s)
	case len(s.code) == 2 && s.code[0] == 'I' && s.code != "IV":
		r.setInteger(&s.card)
	case len(s.code) == 2 && (s.code[0] == 'R' || s.code[0] == 'A'):
		r.setReal(&s.card)
	default:
		r.dataCard(&s.card)
	}
}

func (r *reader) loop(s *statement) {
	first, last, step := r.integer(s.f3), r.integer(s.f5), int64(1)
	if s.increment != "" {
		step = r.integer(s.increment)
	}
	if step == 0 {
		r.fail("the loop's increment is zero")
		return
	}
	if step > 0 && first > last || step < 0 && first < last {
		return
	}
	// Paying for the passes first refuses an absurd loop before it runs.
	passes := int(min((last-first)/step+1, int64(r.most.steps)+1))
	if float64(passes)*float64(len(s.body)) > float64(r.most.steps) {
		r.failLimit(r.most.steps, stepsName)
	}
	r.spend(&r.used.steps, passes, r.most.steps, stepsName)
	_, index := declare(r, &r.integers, r.name(s.f2, false), 0)
	for pass := 0; pass < passes && r.err == nil; pass++ {
		*r.integers.at(index) = first + int64(pass)*step
		for i := range s.body {
			r.execute(&s.body[i])
		}
	}
}

// name returns a field's name, valid until the next call. On an array card the
// indices are expanded: X(I,J) becomes X3,4. The name ends at the parenthesis.
func (r *reader) name(field string, array bool) []byte {
	stem, rest, indexed := strings.Cut(field, "(")
	list, _, closed := strings.Cut(rest, ")")
	if !array || !indexed || !closed {
		stem, list = field, ""
	}
	r.expanded = append(r.expanded[:0], stem...)
	for index := range strings.SplitSeq(list, ",") {
		if index == "" {
			continue
		}
		if len(r.expanded) > len(stem) {
			r.expanded = append(r.expanded, ',')
		}
		r.expanded = strconv.AppendInt(r.expanded, r.integer(index), 10)
	}
	return r.expanded
}

// integer returns an integer parameter. A whole number stands for itself,
// unless a parameter has that name.
func (r *reader) integer(name string) int64 {
	if i, ok := r.integers.index[name]; ok {
		return *r.integers.at(i)
	}
	if v, err := strconv.ParseInt(name, 10, 32); err == nil {
		return v
	}
	v, _ := lookup(r, &r.integers, []byte(strings.TrimSpace(name)), "integer parameter")
	return *v
}

func (r *reader) real(field string, array bool) float64 {
	v, _ := lookup(r, &r.reals, r.name(field, array), "real parameter")
	return *v
}

// parseNumber reads a field as Fortran does: blanks do not count, and a signed
// exponent needs no letter.
func parseNumber(field string) (float64, bool) {
	field = strings.ReplaceAll(field, " ", "")
	if i := strings.LastIndexAny(field, "+-"); i > 0 && field[i-1] <= '9' {
		field = field[:i] + "E" + field[i:]
	}
	return textfile.ParseFloat(field)
}

func isNumber(field string) bool {
	_, ok := parseNumber(field)
	return ok
}

func (s *scanner) number(field string) float64 {
	v, ok := parseNumber(field)
	switch {
	case field == "":
		s.warn("a number is missing, and is taken as zero")
		return 0
	case !ok:
		s.fail("%s is not a number", quote(field))
	}
	return v
}

// given returns the number on a parameter's card, or what the user set instead.
func (r *reader) given(c *card) float64 {
	if c.marked {
		r.settable[c.f2] = true
		if v, ok := r.overrides[c.f2]; ok {
			return v
		}
	}
	return r.number(c.f4)
}

// arithmetic returns the value on a card that sets a parameter, by the second
// letter of its code. It takes operands' values from get.
func (r *reader) arithmetic(c *card, get func(field string) float64) float64 {
	switch c.code[1] {
	case 'E':
		return r.given(c)
	case '=':
		return get(c.f3)
	case 'A':
		return r.number(c.f4) + get(c.f3)
	case 'S':
		return r.number(c.f4) - get(c.f3)
	case 'M':
		return r.number(c.f4) * get(c.f3)
	case 'D':
		return r.number(c.f4) / get(c.f3)
	case '+':
		return get(c.f3) + get(c.f5)
	case '-':
		return get(c.f3) - get(c.f5)
	case '*':
		return get(c.f3) * get(c.f5)
	case '/':
		return get(c.f3) / get(c.f5)
	}
	r.failCode(c)
	return 0
}

func (r *reader) setInteger(c *card) {
	var v float64
	if c.code == "IR" {
		v = r.real(c.f3, false)
	} else {
		v = r.arithmetic(c, func(field string) float64 { return float64(r.integer(field)) })
	}
	switch truncates := c.code == "IR" || c.code == "ID" || c.code == "I/"; {
	case !(math.Abs(v) < maxInteger):
		r.fail("integer parameter %s is %v: too large, or a division by zero", quote(c.f2), v)
	case !truncates && v != math.Trunc(v):
		r.fail("parameter %s must be a whole number, not %v", quote(c.f2), v)
	default:
		p, _ := declare(r, &r.integers, r.name(c.f2, false), 0)
		*p = int64(v)
	}
}

var parameterFunctions = map[string]func(float64) float64{
	"ABS": math.Abs, "SQRT": math.Sqrt, "EXP": math.Exp, "LOG": math.Log, "LOG10": math.Log10,
	"SIN": math.Sin, "COS": math.Cos, "TAN": math.Tan,
	"ARCSIN": math.Asin, "ARCCOS": math.Acos, "ARCTAN": math.Atan,
	"HYPSIN": math.Sinh, "HYPCOS": math.Cosh, "HYPTAN": math.Tanh,
}

func (r *reader) setReal(c *card) {
	array := c.code[0] == 'A'
	var v float64
	switch c.code[1] {
	case 'I':
		v = float64(r.integer(c.f3))
	case 'F':
		v = r.applyFunction(c.f3, r.number(c.f4))
	case '(':
		v = r.applyFunction(c.f3, r.real(c.f5, array))
	default:
		v = r.arithmetic(c, func(field string) float64 { return r.real(field, array) })
	}
	p, _ := declare(r, &r.reals, r.name(c.f2, array), 0)
	*p = v
}

func (r *reader) applyFunction(name string, x float64) float64 {
	f := parameterFunctions[strings.ToUpper(name)]
	if f == nil {
		r.fail("%s is not a function that a parameter's card may use", quote(name))
		return 0
	}
	y := f(x)
	if math.IsNaN(y) {
		r.fail("%s is undefined at %v", name, x)
	}
	return y
}

func (s *scanner) failCode(c *card) {
	s.fail("the code %s in columns 2 and 3 has no meaning in this section", quote(c.code))
}
