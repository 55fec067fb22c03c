package sif

import (
	"math"
	"strings"

	"github.com/sqpkit/sqpkit/internal/format/textfile"
)

// optional is a number that a card may have given. It is NaN until then.
type optional float64

var unset = optional(math.NaN())

func (o optional) or(fallback float64) float64 {
	if math.IsNaN(float64(o)) {
		return fallback
	}
	return float64(o)
}

type variable struct {
	lower, upper, start optional
	scale               float64 // the typical magnitude, or zero
	line                int32   // of the last card that bounds it
}

// or returns v's values, with those of d in place of any that are unset.
func (v variable) or(d variable) (lower, upper, start float64) {
	return v.lower.or(float64(d.lower)), v.upper.or(float64(d.upper)), v.start.or(float64(d.start))
}

type group struct {
	instance
	kind             byte // N, G, L or E
	constant, spread optional
	scale            float64
	linear, elements list
	derived          list // of the groups whose linear parts it includes
	source           bool // of a derived group
}

// list is a chain of entries. Zero stands for no entry, and i for entries[i−1].
type list struct{ head, tail int32 }

// entry is a multiple of a variable, an element or a group.
type entry struct {
	next, index int32
	value       float64
}

// product is a term value·xᵢ·xⱼ of the objective.
type product struct {
	i, j  int32
	value float64
}

// layout is what a file's first part declares.
type layout struct {
	title      string
	variables  table[variable]
	groups     table[group]
	elements   table[instance]
	entries    pile[entry]
	quadratic  []product
	firstCross *product // the first term of two variables

	elementTypes, groupTypes family
	arguments                pile[optional] // the instances' variables and parameters

	// A file may hold several vectors of each kind, and the first counts.
	firstVector map[section]string
	defaults    defaults
}

// defaults are the values of whatever no card names.
type defaults struct {
	variable
	constant, spread float64
}

var initialDefaults = defaults{variable: variable{upper: optional(math.Inf(1))}, spread: math.Inf(1)}

// array reports whether the card's names have indices to expand.
func (c *card) array() bool { return c.code != "" && (c.code[0] == 'X' || c.code[0] == 'Z') }

// kind returns the card's code without the X or Z of an array card.
func (c *card) kind() string {
	if c.array() {
		return c.code[1:]
	}
	return c.code
}

func isOneOf(code, letters string) bool { return len(code) == 1 && strings.Contains(letters, code) }

func isDefault(field string) bool { return strings.EqualFold(field, "'DEFAULT'") }

// pair is a name on a card, and the field that gives its value.
type pair struct {
	name, value string
	parameter   bool // the value is a real parameter's
}

// pairs returns the card's pairs that have a name. A Z card has only one.
func (r *reader) pairs(c *card, room *[2]pair) []pair {
	pairs := room[:0]
	z := strings.HasPrefix(c.code, "Z")
	switch {
	case c.f3 != "" && z:
		pairs = append(pairs, pair{c.f3, c.f5, true})
	case c.f3 != "":
		pairs = append(pairs, pair{c.f3, c.f4, false})
	case c.f4 != "":
		r.warn("the number %s has no name before it, and is ignored", quote(c.f4))
	}
	if c.f5 != "" && !z {
		pairs = append(pairs, pair{c.f5, c.f6, false})
	}
	return pairs
}

// limit returns a pair's value, which is infinite if it is huge.
func (r *reader) limit(p pair) float64 { return textfile.Limit(r.valueOf(p)) }

// coefficient returns a pair's value, which must be finite.
func (r *reader) coefficient(p pair) float64 {
	v := r.valueOf(p)
	if math.IsInf(v, 0) {
		r.fail("%s is infinite", quote(p.value))
	}
	return v
}

func (r *reader) valueOf(p pair) float64 {
	if !p.parameter {
		return r.number(p.value)
	}
	v := r.real(p.value, true)
	if math.IsNaN(v) {
		r.fail("real parameter %s is not a number", quote(p.value))
	}
	return v
}

// push adds an entry to the end of a list.
func (r *reader) push(l *list, index int32, value float64) {
	if !r.spendEntries(1) {
		return
	}
	last := r.entries.push(entry{index: index, value: value}) + 1
	if l.tail == 0 {
		l.head = last
	} else {
		r.entries.at(l.tail - 1).next = last
	}
	l.tail = last
}

// dataCard executes a card that is neither a parameter's nor a loop's.
func (r *reader) dataCard(c *card) {
	switch r.section {
	case inGroups:
		r.groupCard(c)
	case inVariables:
		r.variableCard(c)
	case inConstants, inRanges, inBounds, inStart:
		r.vectorCard(c)
	case inQuadratic:
		r.quadraticCard(c)
	case inElementTypes, inGroupTypes:
		r.typeCard(c)
	case inElementUses:
		r.elementUseCard(c)
	case inGroupUses:
		r.groupUseCard(c)
	case inName:
		r.warn("this line sets no parameter, and is ignored")
	default: // bounds on the objective are only information
	}
}

func (r *reader) groupCard(c *card) {
	kind, derived := strings.CutPrefix(c.kind(), "D")
	if !isOneOf(kind, "NGLE") {
		r.failCode(c)
		return
	}
	g, self := declare(r, &r.groups, r.name(c.f2, c.array()), group{
		instance: instance{line: int32(c.line)}, kind: kind[0], constant: unset, spread: unset, scale: 1,
	})
	for _, p := range r.pairs(c, new([2]pair)) {
		switch {
		case strings.EqualFold(p.name, "'SCALE'"):
			if g.scale = r.coefficient(p); math.IsInf(1/g.scale, 0) {
				r.fail("a group cannot be divided by the scale %v", g.scale)
			}
		case derived:
			source, i := lookup(r, &r.groups, r.name(p.name, c.array()), "group")
			if source.source = true; i >= self {
				r.fail("group %s must come before the group that is derived from it", quote(p.name))
			}
			r.push(&g.derived, i, r.coefficient(p))
		default:
			_, j := lookup(r, &r.variables, r.name(p.name, c.array()), "variable")
			r.push(&g.linear, j, r.coefficient(p))
		}
	}
}

func (r *reader) declareVariable(field string, array bool) int32 {
	_, j := declare(r, &r.variables, r.name(field, array), variable{lower: unset, upper: unset, start: unset})
	return j
}

// checkPlain checks a code that says only whether names are arrays. Files add
// a second letter to X and Z, which means nothing. SIFDecode passes over any
// other code, except in the starting point.
func (r *reader) checkPlain(c *card) {
	switch {
	case c.code == "" || c.array():
	case r.section == inStart:
		r.failCode(c)
	default:
		r.warn("the code %s in columns 2 and 3 has no meaning in this section, and is ignored", quote(c.code))
	}
}

func (r *reader) variableCard(c *card) {
	r.checkPlain(c)
	if strings.EqualFold(c.f3, "'MARKER'") {
		r.fail("this marker declares integer variables, which are not supported")
	}
	j := r.declareVariable(c.f2, c.array())
	for _, p := range r.pairs(c, new([2]pair)) {
		switch word := strings.ToUpper(p.name); {
		case word == "'SCALE'":
			// A solver is advised to work with x/scale. The problem stays as it is.
			if scale := math.Abs(r.coefficient(p)); r.err == nil {
				r.variables.at(j).scale = scale
			}
		case word == "'INTEGER'", word == "'ZERO-ONE'":
			r.fail("%s is an integer variable, and those are not supported", quote(string(r.name(c.f2, c.array()))))
		case (word == "INTEGER" || word == "ZERO-ONE") && p.value == "":
			// The format's markers have quotes. The CUTEst files that leave
			// them out are used as continuous problems.
			r.warn("%s is read as a continuous variable, although the line says %s", quote(string(r.name(c.f2, c.array()))), word)
		default:
			g, _ := lookup(r, &r.groups, r.name(p.name, c.array()), "group")
			r.push(&g.linear, j, r.coefficient(p))
		}
	}
}

func (r *reader) quadraticCard(c *card) {
	r.checkPlain(c)
	_, i := lookup(r, &r.variables, r.name(c.f2, c.array()), "variable")
	for _, p := range r.pairs(c, new([2]pair)) {
		value := r.coefficient(p)
		if v, _ := r.variables.find(r.name(p.name, c.array())); v == nil && value == 0 {
			continue // SIFDecode does not look up the name beside a zero
		}
		_, j := lookup(r, &r.variables, r.name(p.name, c.array()), "variable")
		if i == j {
			value /= 2
		}
		if r.spendEntries(3) { // a coefficient and two arguments
			r.quadratic = append(r.quadratic, product{i, j, value})
			r.checkTriangle(i, j)
		}
	}
}

// checkTriangle warns if the quadratic section lists both triangles, which the mirror image
// of its first entry off the diagonal shows.
func (r *reader) checkTriangle(i, j int32) {
	switch first := r.firstCross; {
	case i == j:
	case first == nil:
		r.firstCross = &product{i: i, j: j}
	case first.i == j && first.j == i:
		r.warn("an entry and its mirror image are added, since in SIF each sets both triangles, even under QMATRIX")
	}
}
