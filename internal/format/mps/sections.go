package mps

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sqpkit/sqpkit/internal/format/textfile"
	"github.com/sqpkit/sqpkit/nlp"
)

// The indices of N rows, which are not constraints.
const (
	objectiveIndex = -1
	droppedIndex   = -2
)

type row struct {
	name             string
	rhs, width       float64
	line             int32 // of the last value given
	kind             byte  // 'E', 'L' or 'G'
	hasRHS, hasRange bool
	hasForm          bool
}

type column struct {
	name               string
	cost, lower, upper float64
	line               int32 // of the last bound given
	marked             int32 // the line that marks it as integer, or zero
	hasCost, hasLower  bool
}

// triplets are a matrix's entries, with the line of each.
type triplets struct {
	entries []nlp.Entry
	lines   []int32
}

func (p *parser) add(t *triplets, i, j int32, v float64) {
	if n := len(t.entries); n == cap(t.entries) { // doubling leaves less garbage than append does
		more := min(n, MaxEntries-n)
		t.entries, t.lines = slices.Grow(t.entries, more), slices.Grow(t.lines, more)
	}
	t.entries = append(t.entries, nlp.Entry{Row: int(i), Col: int(j), Value: v})
	t.lines = append(t.lines, int32(p.line))
}

func (p *parser) readRow(fields []string) error {
	if len(fields) != 2 {
		return fieldCountError(fields, "a row's type and name")
	}
	kind, name := strings.ToUpper(fields[0]), fields[1]
	if _, ok := p.rowIndex[name]; ok {
		return fmt.Errorf("row %s is declared twice", textfile.Quote(name))
	}
	switch {
	case kind == "E" || kind == "L" || kind == "G":
		p.rowIndex[name] = int32(len(p.rows))
		p.rows = append(p.rows, row{name: name, kind: kind[0]})
	case kind != "N":
		return fmt.Errorf("row %s has type %s, want N, E, L or G", textfile.Quote(name), textfile.Quote(kind))
	case !p.hasObjective && (p.objective == "" || p.objective == name):
		p.objective, p.hasObjective = name, true
		p.rowIndex[name], p.objectiveRow.name = objectiveIndex, name
	default:
		p.rowIndex[name] = droppedIndex
	}
	return nil
}

func (p *parser) readColumn(fields []string) error {
	if len(fields) == 3 && isWord(fields[1], "MARKER") {
		if _, isRow := p.rowIndex[fields[1]]; !isRow {
			return p.readMarker(fields[2])
		}
	}
	if len(fields) != 3 && len(fields) != 5 {
		return fieldCountError(fields, "a column, then one or two pairs of row and value")
	}
	j := p.declareColumn(fields[0])
	if p.integer && p.cols[j].marked == 0 {
		p.cols[j].marked = int32(p.line)
	}
	for pair := fields[1:]; len(pair) > 0; pair = pair[2:] {
		if err := p.readCoefficient(j, pair[0], pair[1]); err != nil {
			return err
		}
	}
	return nil
}

func isWord(field, word string) bool { return strings.EqualFold(strings.Trim(field, `'"`), word) }

func (p *parser) readMarker(kind string) error {
	p.integer = isWord(kind, "INTORG")
	if !p.integer && !isWord(kind, "INTEND") {
		return fmt.Errorf("marker %s: integer variables and special ordered sets are not supported", textfile.Quote(kind))
	}
	return nil
}

func (p *parser) declareColumn(name string) int32 {
	n := int32(len(p.cols))
	if n > 0 && p.cols[n-1].name == name {
		return n - 1
	}
	if j, ok := p.colIndex[name]; ok {
		return j
	}
	p.colIndex[name] = n
	p.cols = append(p.cols, column{name: name, upper: math.Inf(1)})
	return n
}

func (p *parser) readCoefficient(j int32, rowName, value string) error {
	i, err := find(p.rowIndex, rowName, "ROWS")
	if err != nil {
		return err
	}
	v, err := finite(value)
	switch col := &p.cols[j]; {
	case err != nil || i == droppedIndex:
		return err
	case i != objectiveIndex:
		p.add(&p.a, i, j, v)
		return nil
	case col.hasCost:
		return fmt.Errorf("column %s has a second entry in row %s", textfile.Quote(col.name), textfile.Quote(rowName))
	default:
		col.cost, col.hasCost = v, true
		return nil
	}
}

// readRowValues reads a line of RHS or RANGES, whose set name may be missing.
func (p *parser) readRowValues(fields []string) error {
	if len(fields) < 2 || len(fields) > 5 {
		return fieldCountError(fields, "a set, then one or two pairs of row and value")
	}
	inUse := true
	if len(fields)%2 == 1 {
		inUse, fields = p.useSet(fields[0]), fields[1:]
	}
	for ; len(fields) > 0; fields = fields[2:] {
		i, err := find(p.rowIndex, fields[0], "ROWS")
		if err != nil {
			return err
		}
		v, err := number(fields[1])
		if err == nil && inUse && i != droppedIndex {
			err = p.setRowValue(i, v)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (p *parser) setRowValue(i int32, v float64) error {
	r := &p.objectiveRow
	if i != objectiveIndex {
		r = &p.rows[i]
	}
	value, given, what := &r.rhs, &r.hasRHS, "right-hand side"
	if p.section == ranges {
		value, given, what = &r.width, &r.hasRange, "range"
	}
	if *given && *value != v {
		return fmt.Errorf("row %s has a second %s", textfile.Quote(r.name), what)
	}
	*value, *given, r.line = v, true, int32(p.line)
	return nil
}

// useSet reports whether a set is its section's first, which alone counts.
func (p *parser) useSet(set string) bool {
	first := &p.set[p.section]
	if *first == "" {
		*first = set
	}
	if set != *first && !p.skipped[p.section] {
		p.skipped[p.section] = true
		p.warn(p.line, "set %s is ignored: only the section's first set, %s, counts", textfile.Quote(set), textfile.Quote(*first))
	}
	return set == *first
}

func (p *parser) readBound(fields []string) error {
	kind := strings.ToUpper(fields[0])
	set, name, value, err := p.boundFields(kind, fields)
	if err != nil {
		return err
	}
	j, err := find(p.colIndex, name, "COLUMNS")
	if err != nil {
		return err
	}
	v, err := number(value)
	if err != nil || set != "" && !p.useSet(set) {
		return err
	}
	col, v := &p.cols[j], textfile.Limit(v)
	switch kind {
	case "UP":
		col.upper = v
	case "PL":
		col.upper = math.Inf(1)
	case "LO":
		col.lower, col.hasLower = v, true
	case "MI":
		col.lower, col.hasLower = math.Inf(-1), true
	case "FX":
		col.lower, col.upper, col.hasLower = v, v, true
	case "FR":
		col.lower, col.upper, col.hasLower = math.Inf(-1), math.Inf(1), true
	case "SC":
		return fmt.Errorf("column %s has a bound of type SC: semi-continuous variables, like integer ones, are not supported", textfile.Quote(name))
	default:
		return fmt.Errorf("column %s has a bound of type %s: integer variables are not supported", textfile.Quote(name), kind)
	}
	col.line = int32(p.line)
	return nil
}

// boundFields sorts out a line of BOUNDS. The set may be missing, and a type
// that needs no value may have one all the same.
func (p *parser) boundFields(kind string, fields []string) (set, name, value string, err error) {
	needsValue := false
	switch kind {
	case "UP", "LO", "FX":
		needsValue = true
	case "FR", "MI", "PL", "BV", "LI", "UI", "SC", "SI":
	default:
		return "", "", "", fmt.Errorf("unknown bound type %s, want UP, LO, FX, FR, MI or PL", textfile.Quote(fields[0]))
	}
	switch {
	case len(fields) == 4:
		return fields[1], fields[2], fields[3], nil
	case len(fields) == 3 && !needsValue && (p.isColumn(fields[2]) || !p.isColumn(fields[1])):
		return fields[1], fields[2], "0", nil
	case len(fields) == 3 && (p.isColumn(fields[1]) || !p.isColumn(fields[2])):
		return "", fields[1], fields[2], nil
	case len(fields) == 2 && !needsValue:
		return "", fields[1], "0", nil
	}
	return "", "", "", fieldCountError(fields, "a bound's type, set, column and value")
}

func (p *parser) readQuadratic(q *triplets, fields []string) error {
	if len(fields) != 3 && len(fields) != 5 {
		return fieldCountError(fields, "two columns and a value")
	}
	i, err := find(p.colIndex, fields[0], "COLUMNS")
	if err != nil {
		return err
	}
	for pair := fields[1:]; len(pair) > 0; pair = pair[2:] {
		j, err := find(p.colIndex, pair[0], "COLUMNS")
		if err != nil {
			return err
		}
		v, err := finite(pair[1])
		if err != nil {
			return err
		}
		p.add(q, i, j, v)
	}
	return nil
}

func find(index map[string]int32, name, section string) (int32, error) {
	i, ok := index[name]
	if !ok {
		return 0, fmt.Errorf("%s is not declared in %s", textfile.Quote(name), section)
	}
	return i, nil
}

func number(field string) (float64, error) {
	v, ok := textfile.ParseFloat(field)
	switch {
	case ok:
		return v, nil
	case strings.Contains(field, ","):
		return 0, fmt.Errorf("%s is not a number: write a decimal point, and no commas", textfile.Quote(field))
	}
	return 0, fmt.Errorf("%s is not a number", textfile.Quote(field))
}

func finite(field string) (float64, error) {
	v, err := number(field)
	if err == nil && math.IsInf(v, 0) {
		return 0, fmt.Errorf("coefficient %s is not finite", textfile.Quote(field))
	}
	return v, err
}

func fieldCountError(fields []string, want string) error {
	return fmt.Errorf("found %s, want %s", textfile.Quote(strings.Join(fields, " ")), want)
}
