package ampl

import (
	"fmt"
	"math"
	"strings"

	"github.com/sqpkit/sqpkit/internal/format/expr"
	"github.com/sqpkit/sqpkit/internal/format/textfile"
	"github.com/sqpkit/sqpkit/nlp"
)

// reader reads the segments that follow the header. They may come in any order,
// except that a defined variable comes before its uses.
type reader struct {
	header
	most limits
	goal int    // the index of the objective that counts, or −1
	stub string // the path of the lists of names, less their extensions, or empty

	spec        nlp.Spec
	duals       []float64
	rows, goals []function
	variables   []function // and then the defined variables
	lastList    []int32    // for each variable, the last linear part that had it
	stack       []pending
	pass
}

// pass is what each reading of the body begins afresh.
type pass struct {
	scanner
	build    builder
	suffixes []Suffix
	crossed  error // the first limits that no value lies between

	terms                  int64
	lists                  int32 // linear parts so far
	inRows, inObjectives   int64 // and their entries
	hasBounds, hasRowLimit bool
}

// function is a row, an objective or a variable, as far as it has been read.
type function struct {
	node                     expr.Node
	hasExpression, hasLinear bool
}

func newReader(h header, most limits, stub string, goal int) *reader {
	vector := func(n int) []float64 { return make([]float64, n) }
	return &reader{
		header: h, most: most, stub: stub, goal: goal,
		spec: nlp.Spec{Start: vector(h.n), XLower: vector(h.n), XUpper: vector(h.n), CLower: vector(h.m), CUpper: vector(h.m)},
		rows: make([]function, h.m), goals: make([]function, h.objectives), variables: make([]function, h.n+h.defined),
		lastList: make([]int32, h.n),
	}
}

// read makes one pass over the body.
func (r *reader) read(body scanner, build builder) {
	r.pass = pass{scanner: body, build: build}
	clear(r.rows)
	clear(r.goals)
	clear(r.variables)
	clear(r.lastList)
	for j := range r.n {
		r.variables[j] = function{node: build.Var(j), hasExpression: true}
	}
	for r.more() {
		r.readSegment()
	}
	r.checkComplete()
	r.checkIntegers()
}

func (r *reader) readSegment() {
	record := r.record
	switch key := r.key(); key {
	case 'v':
		r.readDefinition()
	case 'c':
		r.readNonlinear(r.rows, r.index(r.m, "a row's number"))
	case 'o':
		i, maximize := r.index(r.objectives, "an objective's number"), r.index(2, "an objective's sense") == 1
		if i == r.goal {
			r.spec.Maximize = maximize
		}
		r.readNonlinear(r.goals, i)
	case 'j':
		r.inRows += r.readLinear(r.rows, r.index(r.m, "a row's number"))
	case 'g':
		r.inObjectives += r.readLinear(r.goals, r.index(r.objectives, "an objective's number"))
	case 'b':
		r.readLimits(OnVariables, r.spec.XLower, r.spec.XUpper, &r.hasBounds)
	case 'r':
		r.readLimits(OnRows, r.spec.CLower, r.spec.CUpper, &r.hasRowLimit)
	case 'x':
		r.readValues(r.spec.Start, "a variable's number", "a starting value")
	case 'd':
		if r.duals == nil {
			r.duals = make([]float64, r.m)
		}
		r.readValues(r.duals, "a row's number", "a starting dual")
	case 'k':
		r.skipColumnCounts()
	case 's':
		r.readSuffix()
	case 'f':
		r.refuseFunction()
	case 'l':
		r.fail("logical constraints are not supported")
	default:
		r.unexpected(key, record, "a segment, such as C, O, r, b or J")
	}
}

// unexpected refuses a record, which in binary is known only by its key.
func (r *reader) unexpected(key byte, record, want string) {
	if r.binary {
		record = string([]byte{key})
	}
	r.fail("found %s, want %s", textfile.Quote(record), want)
}

// label names a variable or a row for a message.
func (r *reader) label(of Target, i int) string {
	noun := "variable"
	if of == OnRows {
		noun = "row"
	}
	if names, _ := r.names(of); len(names) > 0 { // a bad list is no reason to hide the fault
		return noun + " " + textfile.Quote(names[i])
	}
	return fmt.Sprintf("%s %d", noun, i)
}

// spend counts terms against their limit.
func (r *reader) spend(n int) {
	r.terms += int64(n)
	r.within(r.terms, r.most.terms, termsNoun)
}

// readDefinition reads a V segment: a linear part and an expression.
func (r *reader) readDefinition() {
	j := r.index(len(r.variables), "a defined variable's number")
	terms := r.index(len(r.variables)+1, "the number of linear terms")
	r.integer(4, "the place of a defined variable's use")
	switch {
	case j < r.n:
		r.fail("variable %d is an ordinary one, and cannot be defined", j)
	case r.variables[j].hasExpression:
		r.fail("variable %d is defined twice", j)
	}
	r.spend(terms)
	var sum expr.Node
	for k := 0; k < terms && r.next("the end of a linear part"); k++ {
		sum = r.addTerm(sum, r.variable())
	}
	r.variables[j] = function{node: r.build.Binary(expr.Add, sum, r.expression()), hasExpression: true}
}

// addTerm reads the coefficient of x, and adds the term to sum.
func (r *reader) addTerm(sum, x expr.Node) expr.Node {
	coefficient := r.build.Const(r.finite("a coefficient"))
	return r.build.Binary(expr.Add, sum, r.build.Binary(expr.Mul, coefficient, x))
}

// readNonlinear reads the expression of a C or O segment.
func (r *reader) readNonlinear(all []function, i int) {
	if r.err != nil {
		return
	}
	f := &all[i]
	if f.hasExpression {
		r.fail("a second expression for the same row or objective")
	}
	f.node, f.hasExpression = r.build.Binary(expr.Add, f.node, r.expression()), true
}

// readLinear reads the rest of a J or G segment, and returns its length.
func (r *reader) readLinear(all []function, i int) int64 {
	terms := r.index(r.n+1, "the number of linear terms")
	if r.spend(terms); r.err != nil {
		return 0
	}
	f := &all[i]
	if f.hasLinear {
		r.fail("a second linear part for the same row or objective")
	}
	f.hasLinear = true
	r.lists++
	for k := 0; k < terms && r.next("the end of a linear part"); k++ {
		j := r.index(r.n, "a variable's number")
		if r.err == nil && r.lastList[j] == r.lists {
			r.fail("%s has a second coefficient in the same row or objective", r.label(OnVariables, j))
		}
		r.lastList[j] = r.lists
		f.node = r.addTerm(f.node, r.variables[j].node)
	}
	return int64(terms)
}

// readLimits reads a b or r segment, which has a record for every part.
func (r *reader) readLimits(of Target, lower, upper []float64, seen *bool) {
	if *seen {
		r.fail("a second segment of the same limits")
	}
	*seen = true
	limit := func() float64 { return textfile.Limit(r.number("a limit")) }
	for i := 0; i < len(lower) && r.next("the last limit"); i++ {
		lo, hi, record := math.Inf(-1), math.Inf(1), r.record
		switch kind := r.key(); {
		case r.record != "" && r.record == strings.TrimSpace(r.record): // the kind is not a word of its own
			r.unexpected(kind, record, "a kind of limit, from 0 to 4")
		case kind == '0':
			lo, hi = limit(), limit()
		case kind == '1':
			hi = limit()
		case kind == '2':
			lo = limit()
		case kind == '3':
		case kind == '4':
			lo = limit()
			hi = lo
		case kind == '5':
			r.fail("%s is a complementarity condition, which is not supported", r.label(of, i))
		default:
			r.unexpected(kind, record, "a kind of limit, from 0 to 4")
		}
		if r.err == nil && r.crossed == nil && textfile.Crossed(lo, hi) {
			// Reading goes on, since only a file with no other fault is known to be infeasible.
			at := r.scanner
			at.fail("%s has the limits %v and %v, which no number lies between", r.label(of, i), lo, hi)
			r.crossed = at.err
		}
		lower[i], upper[i] = lo, hi
	}
}

// readValues reads an x or d segment.
func (r *reader) readValues(dst []float64, index, value string) {
	for n := r.index(len(dst)+1, "the number of starting values"); n > 0 && r.next("the last starting value"); n-- {
		i := r.index(len(dst), index)
		dst[i] = r.finite(value)
	}
}

// skipColumnCounts passes a k segment. The expressions give the true pattern.
func (r *reader) skipColumnCounts() {
	for n := r.index(r.n+1, "the number of column counts"); n > 0 && r.next("the last column count"); n-- {
		r.integer(4, "a column count")
	}
}

// realSuffix is the bit of a suffix's kind that says its values are not whole.
const realSuffix = 4

func (r *reader) readSuffix() {
	kind := r.index(2*realSuffix, "a suffix's kind")
	s := Suffix{Target: Target(kind &^ realSuffix)}
	parts := [...]int{r.n, r.m, r.objectives, 1}[s.Target]
	n := r.index(parts+1, "the number of a suffix's values")
	s.Name = strings.Clone(r.name("a suffix's name"))
	r.within(int64(len(r.suffixes)+1), r.most.suffixes, "suffixes")
	r.spend(n)
	_, counting := r.build.(*census)
	for ; n > 0 && r.next("the end of a suffix"); n-- {
		i, v := r.index(parts, "a suffix's index"), 0.0
		if kind&realSuffix != 0 || !r.binary {
			v = r.number("a suffix's value")
		} else {
			v = float64(r.integer(4, "a suffix's value"))
		}
		if r.err == nil && v != 0 && s.Target == OnVariables && (s.Name == "sosno" || s.Name == "sos") {
			r.fail("%s is in a special ordered set (SOS): such sets, like integer variables, are not supported", r.label(OnVariables, i))
		}
		if !counting {
			s.Index, s.Value = append(s.Index, i), append(s.Value, v)
		}
	}
	r.suffixes = append(r.suffixes, s)
}

func (r *reader) refuseFunction() {
	for range 3 {
		r.integer(4, "an imported function's number, type and arity")
	}
	r.fail("%s is an imported function, which is not supported", textfile.Quote(r.name("an imported function's name")))
}

// checkComplete finds a file that was cut between two segments. The format has
// no closing mark, so only the header's counts can tell.
func (r *reader) checkComplete() {
	for _, group := range []struct {
		noun  string
		parts []function
	}{{"the C segment of row", r.rows}, {"the O segment of objective", r.goals}} {
		for i := 0; i < len(group.parts) && r.err == nil; i++ {
			if !group.parts[i].hasExpression {
				r.cutOff(fmt.Sprint(group.noun, " ", i))
			}
		}
	}
	switch {
	case r.err != nil:
	case r.m > 0 && !r.hasRowLimit:
		r.cutOff("the r segment, of the rows' limits")
	case !r.hasBounds:
		r.cutOff("the b segment, of bounds")
	case r.inRows < r.rowEntries:
		r.cutOff(fmt.Sprintf("the last %d of the %d entries of its J segments", r.rowEntries-r.inRows, r.rowEntries))
	case r.inObjectives < r.objectiveEntries:
		r.cutOff(fmt.Sprintf("the last %d of the %d entries of its G segments", r.objectiveEntries-r.inObjectives, r.objectiveEntries))
	case r.complementarity > 0:
		r.err = textfile.Errorf(r.file, r.pairedLine, "the model has complementarity conditions, which are not supported")
	}
}

// checkIntegers refuses integer variables, but for those that their bounds make constants.
func (r *reader) checkIntegers() {
	if r.err != nil {
		return
	}
	var first, free int
	for _, group := range r.integers {
		for j := group.begin; j < group.end; j++ {
			switch lower := r.spec.XLower[j]; {
			case lower < r.spec.XUpper[j]:
				if free++; free == 1 {
					first = j
				}
			case lower != math.Trunc(lower) && r.crossed == nil:
				r.crossed = textfile.Errorf(r.file, r.integerLine, "%s is integer, but is fixed at %v", r.label(OnVariables, j), lower)
			}
		}
	}
	if free > 0 {
		r.err = textfile.Errorf(r.file, r.integerLine, "%s is integer or binary (%d in all): integer variables are not supported",
			r.label(OnVariables, first), free)
	}
}
