package ampl

import (
	"math"
	"strings"

	"github.com/sqpkit/sqpkit/internal/format/textfile"
)

// header holds what the reader needs of a file's first ten lines.
type header struct {
	options          options
	n, m, objectives int
	defined          int // variables that stand for shared expressions
	// The numbers of entries in all J and in all G segments.
	rowEntries, objectiveEntries int64

	complementarity         int64
	integers                [4]span // the integer variables, in rising order
	integerLine, pairedLine int     // where those two counts are
}

// span is the indices from begin up to end.
type span struct{ begin, end int }

// options are the numbers on the first line, which a .sol file echoes.
type options struct {
	values    []int64
	tolerance float64
}

func (o options) hasTolerance() bool { return len(o.values) > 1 && o.values[1] == 3 }

const (
	maxOptions    = 9 // the most that the format allows
	bigEndianIEEE = 2 // a kind of arithmetic: 1 is little-endian, and 0 is unstated
)

// readHeader leaves s at the first segment, and in the format of the body.
func readHeader(s *scanner, most limits) (h header) {
	if !s.more() {
		s.fail("the file is empty")
	}
	first := s.record
	format := s.key()
	if format != 'g' && !isBinaryMark(format) {
		s.fail(`found %s, but a .nl file begins with "g" for text or "b" for binary`, textfile.Quote(first))
	}
	h.options = readOptions(s)

	sizes := counts(s, 3, "the numbers of variables, rows and objectives")
	h.n = s.within(sizes[0], most.parts, "variables")
	h.m = s.within(sizes[1], most.parts, "rows")
	h.objectives = s.within(sizes[2], most.parts, "objectives")
	if logical := sizes[5]; logical > 0 {
		s.fail("the model has logical constraints (%d), which are not supported", logical)
	}
	if h.n == 0 {
		s.fail("the model has no variables")
	}
	nonlinear := counts(s, 2, "the numbers of nonlinear rows and objectives")
	h.complementarity, h.pairedLine = max(nonlinear[2], nonlinear[3]), s.line
	counts(s, 2, "the numbers of network rows")
	nonlinearIn := counts(s, 2, "the numbers of nonlinear variables")
	arithmetic := counts(s, 2, "the numbers of network variables and functions")[2]
	if isBinaryMark(format) && arithmetic > bigEndianIEEE {
		s.fail("the numbers are in arithmetic of kind %d, not IEEE: write the file as text", arithmetic)
	}
	h.findIntegers(nonlinearIn, counts(s, 2, "the numbers of integer variables"))
	h.integerLine = s.line
	entries := counts(s, 2, "the numbers of nonzeros")
	s.within(entries[0]+entries[1], most.terms, termsNoun)
	h.rowEntries, h.objectiveEntries = entries[0], entries[1]
	counts(s, 2, "the lengths of names")
	var defined int64
	for _, count := range counts(s, 3, "the numbers of defined variables") {
		defined += count
	}
	h.defined = s.within(defined, most.parts, "defined variables")

	// Each part takes a byte at least, so a short file cannot claim much memory.
	if parts := h.n + h.m + h.objectives + h.defined; parts > len(s.rest) {
		s.cutOff("the variables and rows that its header declares")
	}
	s.binary, s.bigEndian, s.shortOpcodes = isBinaryMark(format), arithmetic == bigEndianIEEE, format == 'z'
	return h
}

// readOptions reads the rest of the first line. What it lacks is zero.
func readOptions(s *scanner) (o options) {
	if s.hasField() {
		o.values = make([]int64, s.index(maxOptions+1, "the number of options"))
	}
	for k := 0; k < len(o.values) && s.hasField(); k++ {
		o.values[k] = s.integer(4, "an option")
	}
	if o.hasTolerance() && s.hasField() {
		o.tolerance = s.finite("the tolerance on bounds")
	}
	s.record = ""
	return o
}

func (s *scanner) hasField() bool { return strings.TrimSpace(s.record) != "" }

// counts reads a line of the header. Later versions of the format added fields,
// so those past the least may be missing, and those past the sixth are ignored.
func counts(s *scanner, least int, want string) (fields [6]int64) {
	s.next(want)
	for k := range fields {
		if k < least || s.hasField() {
			fields[k] = s.integer(4, want)
		}
		// Writers put −1 for an optional count that they do not know.
		if fields[k] < 0 && k < least {
			s.fail("found %d among %s", fields[k], want)
		}
		fields[k] = min(max(fields[k], 0), math.MaxInt64/16) // so that sums cannot overflow
	}
	s.record = ""
	return fields
}

// findIntegers locates the integer variables. Variables come
// in four groups: nonlinear in both rows and objectives, in rows alone, in
// objectives alone, and linear. The integers of each group are at its end.
func (h *header) findIntegers(nonlinearIn, integers [6]int64) {
	rows, objectives, both := nonlinearIn[0], nonlinearIn[1], nonlinearIn[2]
	last := 0
	for k, group := range []struct{ end, integers int64 }{
		{both, integers[2]}, {rows, integers[3]}, {max(rows, objectives), integers[4]}, {int64(h.n), integers[0] + integers[1]},
	} {
		if group.integers > 0 { // even if the counts disagree, some variable is integer
			end := min(max(group.end, 1), int64(h.n))
			h.integers[k] = span{max(last, int(max(0, end-group.integers))), int(end)}
			last = max(last, int(end))
		}
	}
}
