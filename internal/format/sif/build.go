package sif

import (
	"cmp"
	"math"

	"github.com/sqpkit/sqpkit/internal/format/expr"
	"github.com/sqpkit/sqpkit/internal/format/textfile"
	"github.com/sqpkit/sqpkit/nlp"
)

// builder turns a file's layout into a network.
type builder struct {
	*reader
	net         *expr.Network
	elementRefs []expr.Ref // each element's unit; zero, a variable, before its first use
	linearRefs  map[int32]expr.Ref

	terms, combination []expr.Term
	inputs             []expr.Ref
	params             []float64
}

// build returns the problem, or nil after a fault.
func (r *reader) build() *expr.Problem {
	if r.variables.len == 0 {
		r.fail("the file declares no variables")
	}
	if r.checkSpace(); r.err != nil {
		return nil
	}
	b := builder{
		reader: r, net: expr.NewNetwork(int(r.variables.len)),
		elementRefs: make([]expr.Ref, r.elements.len), linearRefs: map[int32]expr.Ref{},
	}
	spec := r.variableSpec()
	if r.err != nil {
		return nil
	}
	var rows []expr.Ref
	objective := b.quadraticTerms()
	for i, name := range r.groups.names() {
		g := r.groups.at(int32(i))
		term := expr.Term{Ref: b.group(int32(i), name), Coef: 1 / g.scale}
		switch {
		case r.err != nil:
			return nil
		case g.kind == 'N':
			objective = append(objective, term)
		default:
			lower, upper := r.rowLimits(g)
			spec.CLower, spec.CUpper = append(spec.CLower, lower), append(spec.CUpper, upper)
			spec.CNames, rows = append(spec.CNames, name), append(rows, b.net.Sum(0, []expr.Term{term}))
		}
	}
	r.layout = layout{} // large, and no longer needed
	p, err := b.net.Problem(spec, b.net.Sum(0, objective), rows)
	if err != nil {
		r.err = textfile.Errorf(r.file, 0, "%w", err)
	}
	return p
}

// checkSpace counts what the elements and groups will take, so that a refusal
// need not hold both the layout and most of the network.
func (r *reader) checkSpace() {
	var need int64
	count := func(t *functionType, line int32) {
		if t == nil || t.kernel == nil || r.err != nil {
			return
		}
		need, r.line = need+t.kernel.Space(), int(line)
		for _, row := range t.transform {
			r.spendEntries(len(row))
		}
	}
	for e := range r.elements.len {
		count(r.elements.at(e).typ, r.elements.at(e).line)
	}
	for i := range r.groups.len {
		count(cmp.Or(r.groups.at(i).typ, r.groupTypes.fallback), r.groups.at(i).line)
	}
	if err := expr.CheckSpace(need); err != nil && r.err == nil {
		r.err = textfile.Errorf(r.file, 0, "%w", err)
	}
}

func (r *reader) variableSpec() nlp.Spec {
	n := r.variables.len
	spec := nlp.Spec{
		Name: r.title, XNames: r.variables.names(),
		Start: make([]float64, n), XLower: make([]float64, n), XUpper: make([]float64, n),
	}
	for j := range n {
		v := r.variables.at(j)
		spec.XLower[j], spec.XUpper[j], spec.Start[j] = v.or(r.defaults.variable)
		if lower, upper := spec.XLower[j], spec.XUpper[j]; textfile.Crossed(lower, upper) {
			r.line = int(cmp.Or(v.line, r.defaults.line))
			r.fail("no value of variable %s lies between its lower bound %g and its upper bound %g", quote(spec.XNames[j]), lower, upper)
		}
		if v.scale != 0 {
			if spec.XScale == nil {
				spec.XScale = make([]float64, n)
			}
			spec.XScale[j] = v.scale
		}
	}
	return spec
}

// rowLimits returns the limits on a group's value. A range on an equality,
// which the report leaves out, works as it does in MPS.
func (r *reader) rowLimits(g *group) (lower, upper float64) {
	spread := r.defaults.spread
	switch g.kind {
	case 'G':
		return 0, math.Abs(g.spread.or(spread))
	case 'L':
		return 0 - math.Abs(g.spread.or(spread)), 0
	}
	return min(0, g.spread.or(0)), max(0, g.spread.or(0))
}

// each calls visit on the entries of a list.
func (b *builder) each(l list, visit func(index int32, value float64)) {
	for i := l.head; i != 0 && b.err == nil; {
		e := b.entries.at(i - 1)
		visit(e.index, e.value)
		i = e.next
	}
}

// group returns group i's value before scaling.
func (b *builder) group(i int32, name string) expr.Ref {
	g := b.groups.at(i)
	b.terms = b.terms[:0]
	add := func(ref expr.Ref, coef float64) { b.terms = append(b.terms, expr.Term{Ref: ref, Coef: coef}) }
	b.each(g.linear, func(j int32, coef float64) { add(expr.Ref(j), coef) })
	b.each(g.derived, func(source int32, coef float64) { add(b.linearRefs[source], coef) })
	if g.source {
		b.linearRefs[i] = b.net.Sum(0, b.terms)
	}
	b.each(g.elements, func(e int32, weight float64) { add(b.element(e), weight) })
	argument := b.net.Sum(-g.constant.or(b.defaults.constant), b.terms)
	if g.typ == nil {
		b.setType(&g.instance, b.groupTypes.fallback)
	}
	if g.typ == nil {
		return argument
	}
	if len(g.typ.names[elemental]) == 0 {
		b.line = g.typ.line
		b.fail("group type %s has no GV card", quote(g.typ.name))
		return 0
	}
	*b.arguments.at(g.args) = optional(argument)
	return b.apply(&g.instance, func() string { return "group " + quote(name) })
}

// element returns element e's value, which all its groups share.
func (b *builder) element(e int32) expr.Ref {
	if b.elementRefs[e] == 0 {
		b.elementRefs[e] = b.apply(b.elements.at(e), func() string { return "element " + quote(b.elements.names()[e]) })
	}
	return b.elementRefs[e]
}

// apply adds an instance's unit to the network. It asks for the instance's name
// only to report a fault.
func (b *builder) apply(in *instance, name func() string) expr.Ref {
	t := in.typ
	switch b.line = int(in.line); {
	case b.err != nil:
	case t == nil:
		b.fail("%s has no type", name())
	case t.err != nil:
		b.err = t.err
	case t.kernel == nil:
		b.line = t.line
		b.fail("the function of type %s is not defined: the file may have been cut off", quote(t.name))
	}
	if b.err != nil {
		return 0
	}
	variables := len(t.names[elemental])
	argument := func(i int) float64 { return float64(*b.arguments.at(in.args + int32(i))) }
	b.inputs, b.params = b.inputs[:0], b.params[:0]
	for i := range variables + len(t.names[parameter]) {
		v := argument(i)
		switch missing := math.IsNaN(v); {
		case missing && i < variables:
			b.fail("%s has no variable for %s", name(), quote(t.names[elemental][i]))
			return 0
		case missing:
			b.fail("%s has no value for parameter %s", name(), quote(t.names[parameter][i-variables]))
			return 0
		case i >= variables:
			b.params = append(b.params, v)
		case t.inputs() == elemental:
			b.inputs = append(b.inputs, expr.Ref(v))
		}
	}
	for _, row := range t.transform {
		b.combination = b.combination[:0]
		for _, term := range row {
			b.combination = append(b.combination, expr.Term{Ref: expr.Ref(argument(int(term.Ref))), Coef: term.Coef})
		}
		b.inputs = append(b.inputs, b.net.Sum(0, b.combination))
	}
	return b.net.Apply(t.kernel, b.inputs, b.params)
}

// quadraticTerms returns the objective's terms from the QUADRATIC section.
func (b *builder) quadraticTerms() []expr.Term {
	if len(b.quadratic) == 0 {
		return nil
	}
	f := expr.NewFormula(2, 0)
	f.Value = f.Binary(expr.Mul, f.Var(0), f.Var(1))
	kernel, err := f.Compile()
	if err != nil {
		b.fail("%w", err)
		return nil
	}
	terms := make([]expr.Term, len(b.quadratic))
	for k, q := range b.quadratic {
		terms[k] = expr.Term{Ref: b.net.Apply(kernel, []expr.Ref{expr.Ref(q.i), expr.Ref(q.j)}, nil), Coef: q.value}
	}
	return terms
}
