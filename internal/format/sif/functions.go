package sif

import (
	"strings"

	"github.com/sqpkit/sqpkit/internal/format/expr"
)

const nodesName = "names and operations in formulas"

// global is a value from the GLOBALS section, which is always a constant.
type global struct {
	value float64
	kind  kind
}

// part is the state of reading the element functions, or the group functions.
type part struct {
	*reader
	family   *family
	declared map[string]byte // each temporary's code: I, R, L, M or F
	globals  map[string]global

	typ     *functionType // the one being defined; nil among the globals
	formula *expr.Formula
	locals  map[string]value
	second  map[[2]int]int // where each second derivative is in formula.Hessian
	hasF    bool
}

// readFunctions compiles the parts that follow the first ENDATA.
func (r *reader) readFunctions() {
	for _, ok := r.next(); ok; _, ok = r.next() {
		p := part{reader: r, family: &r.elementTypes, declared: map[string]byte{}, globals: map[string]global{}}
		if r.part == inGroupFunctions {
			p.family = &r.groupTypes
		}
		p.read()
	}
}

// read gathers cards until a type, or a section, ends, and then runs them.
func (p *part) read() {
	var cards []card
	var formula strings.Builder // the last card's, with its continuations
	section := p.section
	for c, ok := p.next(); ok; c, ok = p.next() {
		p.spend(&p.used.nodes, 1+len(c.f4)/4, p.most.nodes, nodesName)
		if start, continues := strings.CutSuffix(c.code, "+"); continues {
			if len(cards) == 0 || cards[len(cards)-1].code != start {
				p.fail("this %s card has no %s card to continue", c.code, start)
				return
			}
			formula.WriteString(c.f4)
			cards[len(cards)-1].f4 = formula.String()
			continue
		}
		if c.heading || c.code == "T" {
			p.run(section, cards)
			cards, section = cards[:0], p.section
		}
		if section == outside {
			return
		}
		if !c.heading {
			cards = append(cards, c)
			formula.Reset()
			formula.WriteString(c.f4)
		}
	}
}

func (p *part) run(section section, cards []card) {
	if len(cards) == 0 || p.err != nil {
		return
	}
	switch section {
	case inTemporaries:
		for _, c := range cards {
			if p.line = c.line; !isOneOf(c.code, "IRLMF") {
				p.failCode(&c)
			} else if c.code != "M" {
				p.declared[strings.ToUpper(c.f2)] = c.code[0]
			}
		}
	case inGlobals:
		p.defineGlobals(cards)
	case inIndividuals:
		p.defineType(cards)
	default: // some files repeat their types' declarations here
	}
}

func (p *part) defineGlobals(cards []card) {
	p.typ, p.formula, p.locals = nil, expr.NewFormula(0, 0), map[string]value{}
	for i := range cards {
		p.assign(&cards[i])
	}
	for name, v := range p.locals {
		k, _ := p.formula.Constant(v.node)
		p.globals[name] = global{k, v.kind}
	}
}

// defineType compiles the cards from one T card up to the next.
func (p *part) defineType(cards []card) {
	if p.line = cards[0].line; cards[0].code != "T" {
		p.fail("a T card must name the type before its definition")
		return
	}
	found, _ := p.family.find([]byte(cards[0].f2))
	if found == nil {
		return // the first part does not know this type, so nothing uses it
	}
	t := *found
	if t.kernel != nil || t.err != nil {
		p.warn("type %s is defined again; the first definition counts", quote(t.name))
		return
	}
	p.begin(t)
	for i := 1; i < len(cards) && p.err == nil; i++ {
		p.definitionCard(&cards[i])
	}
	p.line = cards[0].line
	p.finish()
	if p.used.nodes <= p.most.nodes {
		t.err, p.err = p.err, nil
	}
}

// begin starts a type's formula, with its inputs and parameters in scope.
func (p *part) begin(t *functionType) {
	inputs, params := t.names[t.inputs()], t.names[parameter]
	p.typ, p.formula = t, expr.NewFormula(len(inputs), len(params))
	p.locals, p.second, p.hasF = map[string]value{}, map[[2]int]int{}, false
	t.transform = make([][]expr.Term, len(t.names[internal]))
	for j, name := range inputs {
		p.locals[name] = value{node: p.formula.Var(j)}
	}
	for j, name := range params {
		p.locals[name] = value{node: p.formula.Param(j)}
	}
}

func (p *part) finish() {
	t := p.typ
	if !p.hasF {
		p.fail("type %s has no F card", quote(t.name))
	}
	for i, row := range t.transform {
		if len(row) == 0 {
			p.warn("internal variable %s of type %s has no R card, and is taken as zero", quote(t.names[internal][i]), quote(t.name))
		}
	}
	if p.err != nil {
		return
	}
	written := p.formula.Len()
	var err error
	if t.kernel, err = p.formula.Compile(); err != nil {
		p.fail("type %s: %w", quote(t.name), err)
	}
	p.spend(&p.used.nodes, p.formula.Len()-written, p.most.nodes, nodesName)
}

func (p *part) definitionCard(c *card) {
	f := p.formula
	switch p.line = c.line; c.code {
	case "R":
		p.transformCard(c)
	case "F":
		f.Value, p.hasF = p.arithmetic(c), true
	case "G":
		if f.Gradient == nil {
			f.Gradient = make([]expr.Node, max(len(p.typ.transform), len(p.typ.names[p.typ.inputs()])))
		}
		if i, node := p.input(c.f2), p.arithmetic(c); p.err == nil {
			f.Gradient[i] = node
		}
	case "H":
		i, j := p.input(c.f2), p.input(c.f3)
		key := [2]int{max(i, j), min(i, j)}
		if _, ok := p.second[key]; !ok {
			p.second[key], f.Hessian = len(f.Hessian), append(f.Hessian, expr.Second{I: key[0], J: key[1]})
		}
		f.Hessian[p.second[key]].Node = p.arithmetic(c)
	default:
		p.assign(c)
	}
}

// input returns the input that a derivative's card names. A group has only one.
func (p *part) input(name string) int {
	if p.part == inGroupFunctions && len(p.typ.names[elemental]) == 1 {
		return 0
	}
	return p.index(p.typ, name, p.typ.inputs())
}

func (p *part) transformCard(c *card) {
	i := p.index(p.typ, c.f2, internal)
	for _, pair := range p.pairs(c, new([2]pair)) {
		term := expr.Term{Ref: expr.Ref(p.index(p.typ, pair.name, elemental)), Coef: p.coefficient(pair)}
		if p.err == nil {
			p.typ.transform[i] = append(p.typ.transform[i], term)
		}
	}
}

// arithmetic returns the card's formula, which must give a number.
func (p *part) arithmetic(c *card) expr.Node {
	v := p.parse(c)
	if v.kind == logical {
		p.fail("the formula is a condition, but must give a number")
	}
	return v.node
}

// assign executes an A, I or E card. The last two assign only if a condition is
// true, or false, which becomes a choice between the new value and the old.
func (p *part) assign(c *card) {
	target := strings.ToUpper(c.f3)
	switch p.line = c.line; c.code {
	case "A":
		target = strings.ToUpper(c.f2)
	case "I", "E":
	default:
		p.failCode(c)
	}
	v := p.parse(c)
	switch code := p.declared[target]; {
	case target == "":
		p.fail("the name to assign to is missing")
	case code != 0 && (code == 'L') != (v.kind == logical):
		p.fail("%s is declared with code %c, which does not suit this formula", quote(target), code)
	case code == 'I':
		v = value{p.formula.Unary(expr.Trunc, v.node), integer}
	case v.kind == integer:
		v.kind = float
	}
	if c.code != "A" {
		condition := p.variable(strings.ToUpper(c.f2))
		old, _ := p.find(target)
		if c.code == "I" {
			v.node = p.formula.If(condition.node, v.node, old.node)
		} else {
			v.node = p.formula.If(condition.node, old.node, v.node)
		}
	}
	p.locals[target] = v
}

func (p *part) find(name string) (value, bool) {
	if v, ok := p.locals[name]; ok {
		return v, true
	}
	g, ok := p.globals[name]
	return value{p.formula.Const(g.value), g.kind}, ok
}

// variable returns the value of a name in a formula.
func (p *part) variable(name string) value {
	v, ok := p.find(name)
	switch {
	case ok:
	case p.typ != nil && p.typ.has(name, elemental):
		// Beside internal variables, it needs an input of its own.
		p.typ.transform = append(p.typ.transform, []expr.Term{{Ref: expr.Ref(p.typ.slots[name].index), Coef: 1}})
		v = value{node: p.formula.AddInput()}
		p.locals[name] = v
	case p.declared[name] == 0:
		p.fail("%s is not defined", quote(name))
	default:
		p.warn("%s has not been given a value, and is taken as zero", quote(name))
	}
	return v
}
