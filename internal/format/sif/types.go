package sif

import (
	"strings"

	"github.com/sqpkit/sqpkit/internal/format/expr"
)

// family holds the element types, or the group types.
type family struct {
	table[*functionType]
	fallback *functionType // for instances that name none
}

// role is what a name stands for in a function.
type role uint8

const (
	elemental role = iota // or a group's one variable
	internal
	parameter
	roles
)

type slot struct {
	role  role
	index int
}

// functionType is an element type or a group type.
type functionType struct {
	name  string
	line  int
	slots map[string]slot
	names [roles][]string
	inUse bool

	kernel    *expr.Kernel
	transform [][]expr.Term // each internal variable, in terms of the elemental ones
	err       error         // in its definition; it matters only if the type is used
}

// inputs returns the role of the names that the type's formulas are written in.
func (t *functionType) inputs() role {
	if len(t.names[internal]) > 0 {
		return internal
	}
	return elemental
}

// instance is an element, or a group's function. Its elemental variables'
// indices, then its parameters, are in layout.arguments from args on.
type instance struct {
	typ        *functionType
	args, line int32
}

func (r *reader) typeCard(c *card) {
	f, codes := &r.elementTypes, [roles]string{"EV", "IV", "EP"}
	if r.section == inGroupTypes {
		f, codes = &r.groupTypes, [roles]string{"GV", "GV", "GP"}
	}
	as := elemental
	for as < roles && codes[as] != c.code {
		as++
	}
	if as == roles {
		r.failCode(c)
		return
	}
	p, _ := declare(r, &f.table, r.name(c.f2, false), nil)
	if *p == nil {
		*p = &functionType{name: c.f2, line: c.line, slots: map[string]slot{}}
	}
	t := *p
	for _, name := range []string{strings.ToUpper(c.f3), strings.ToUpper(c.f5)} {
		key := slotKey(name, as)
		switch _, taken := t.slots[key]; {
		case name == "" || !r.spend(&r.used.nodes, 8, r.most.nodes, nodesName):
		case t.inUse:
			r.fail("type %s is in use already, and cannot gain names", quote(t.name))
		case taken, c.code == "GV" && len(t.names[elemental]) > 0:
			r.fail("%s is one name too many for type %s", quote(name), quote(t.name))
		default:
			t.slots[key], t.names[as] = slot{as, len(t.names[as])}, append(t.names[as], name)
		}
	}
}

// slotKey keeps internal variables apart, since files reuse an elemental
// variable's name for one.
func slotKey(name string, as role) string {
	if as == internal {
		return " " + name
	}
	return name
}

// has reports whether a name, in upper case, has the given role.
func (t *functionType) has(name string, as role) bool {
	s, ok := t.slots[slotKey(name, as)]
	return ok && s.role == as
}

// index returns the place of a name among those with the given role, or −1.
func (r *reader) index(t *functionType, name string, as role) int {
	if upper := strings.ToUpper(name); t.has(upper, as) {
		return t.slots[slotKey(upper, as)].index
	}
	what := [roles]string{"variable", "internal variable", "parameter"}[as]
	r.fail("type %s has no %s %s", quote(t.name), what, quote(name))
	return -1
}

// setType gives an instance its type, and room for its arguments.
func (r *reader) setType(in *instance, t *functionType) {
	if t == nil || in.typ == t {
		return
	}
	n := len(t.names[elemental]) + len(t.names[parameter])
	if !r.spendEntries(n) {
		return
	}
	in.typ, in.args, t.inUse = t, r.arguments.len, true
	for range n {
		r.arguments.push(unset)
	}
}

// setArgument sets an instance's variable or parameter.
func (r *reader) setArgument(f *family, in *instance, name string, as role, value float64) {
	if in.typ == nil {
		r.setType(in, f.fallback)
	}
	if in.typ == nil {
		r.fail("this card needs a T card before it, or a 'DEFAULT' type")
		return
	}
	i := r.index(in.typ, name, as)
	if as == parameter {
		i += len(in.typ.names[elemental])
	}
	if r.err == nil {
		*r.arguments.at(in.args + int32(i)) = optional(value)
	}
}

// useCard executes the kinds of card that elements and groups have in common.
func (r *reader) useCard(c *card, f *family, in *instance) {
	switch c.kind() {
	case "T":
		t, _ := lookup(r, &f.table, r.name(c.f3, false), "type")
		r.setType(in, *t)
	case "P":
		for _, p := range r.pairs(c, new([2]pair)) {
			r.setArgument(f, in, p.name, parameter, r.coefficient(p))
		}
	default:
		r.failCode(c)
	}
}

// defaultCard sets a family's default type if that is what the card does.
func (r *reader) defaultCard(c *card, f *family) bool {
	if !isDefault(c.f2) || c.kind() != "T" && c.kind() != "" {
		return false
	}
	t, _ := lookup(r, &f.table, r.name(c.f3, false), "type")
	f.fallback = *t
	return true
}

func (r *reader) elementUseCard(c *card) {
	if r.defaultCard(c, &r.elementTypes) {
		return
	}
	e, _ := declare(r, &r.elements, r.name(c.f2, c.array()), instance{line: int32(c.line)})
	if c.kind() == "V" {
		r.setArgument(&r.elementTypes, e, c.f3, elemental, float64(r.declareVariable(c.f5, c.array())))
	} else {
		r.useCard(c, &r.elementTypes, e)
	}
}

func (r *reader) groupUseCard(c *card) {
	if r.defaultCard(c, &r.groupTypes) {
		return
	}
	g, _ := lookup(r, &r.groups, r.name(c.f2, c.array()), "group")
	if c.kind() != "E" {
		r.useCard(c, &r.groupTypes, &g.instance)
		return
	}
	for _, p := range r.pairs(c, new([2]pair)) {
		weight := 1.0
		if p.value != "" || p.parameter {
			weight = r.coefficient(p)
		}
		_, e := lookup(r, &r.elements, r.name(p.name, c.array()), "element")
		r.push(&g.elements, e, weight)
	}
}
