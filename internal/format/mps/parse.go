package mps

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sqpkit/sqpkit/internal/format/textfile"
)

// Limits on a file, beyond that on its size.
const (
	MaxNames   = 2_000_000  // rows, and likewise columns
	MaxEntries = 10_000_000 // entries of COLUMNS and of every Q together
	// MaxFormEntries takes its place if a row is quadratic.
	MaxFormEntries = 2_500_000
)

type section uint8

const (
	noSection section = iota
	name
	objSense
	objName
	rows
	columns
	rhs
	ranges
	bounds
	quadObj
	qMatrix
	qRow        // a constraint's QCMATRIX or QSECTION
	unsupported // one of refusedSections
	endData
	sectionCount
)

var sections = map[string]section{
	"NAME": name, "OBJSENSE": objSense, "OBJSENS": objSense, "OBJSEN": objSense, "OBJNAME": objName,
	"ROWS": rows, "COLUMNS": columns, "RHS": rhs, "RANGES": ranges, "BOUNDS": bounds,
	"QUADOBJ": quadObj, "QUADS": quadObj, "HESSIAN": quadObj, "QSECTION": quadObj, "QMATRIX": qMatrix,
	"QCMATRIX": qRow, "ENDATA": endData,
}

// refusedSections names what each section would add to the problem, unless it is empty.
var refusedSections = map[string]string{
	"SOS":        "special ordered sets, which need integer variables,",
	"SETS":       "special ordered sets, which need integer variables,",
	"INDICATORS": "indicator constraints, which need integer variables,",
	"CSECTION":   "conic constraints",
	"GENCONS":    "general constraints",
	"PWLOBJ":     "piecewise linear objectives",
}

// parser holds what has been read so far.
type parser struct {
	file  string
	fixed bool
	line  int
	count *census // if not nil, data lines are only counted

	section section
	keyword string // of the section
	seen    [sectionCount]bool
	set     [sectionCount]string // the RHS, RANGES and BOUNDS sets in use
	skipped [sectionCount]bool   // whether a further set has been met

	name, objective string
	maximize        bool
	senseComment    int // the line of a comment that asks for a maximum
	hasObjective    bool
	integer         bool // between INTORG and INTEND

	rowIndex, colIndex map[string]int32
	rows               []row
	cols               []column
	objectiveRow       row
	a, q               triplets
	forms              []form

	warnings []string
}

// Parse reads the text of an MPS or QPS file. Its errors are of type
// [*textfile.Error].
//
// Free format is tried first. Names with spaces make that fail, since a line
// then has too many fields or an unknown name, and only then do columns count.
func Parse(file, text string) (*Problem, error) {
	free := &parser{file: file}
	err := free.read(text)
	if err == nil {
		return free.finish()
	}
	if errors.As(err, new(limitError)) {
		return nil, err
	}
	reached := free.line // and no more of free, so that its memory can serve again
	fixed := &parser{file: file, fixed: true}
	switch fixedErr := fixed.read(text); {
	case fixedErr == nil:
		return fixed.finish()
	case fixed.line > reached:
		return nil, fixedErr
	}
	return nil, err
}

// limitError is a fault that no other reading of the file would cure.
type limitError struct {
	what  string
	limit int
}

func (e limitError) Error() string {
	return fmt.Sprintf("more than the limit of %d %s", e.limit, e.what)
}

func (p *parser) read(text string) error {
	if p.count == nil {
		if err := p.checkCounts(text); err != nil {
			return err
		}
	}
	p.rowIndex, p.colIndex = map[string]int32{}, map[string]int32{}
	var buffer [maxFields]string
	for number, line := range textfile.Lines(text) {
		p.line = number
		words := splitFree(buffer[:0], line)
		if len(words) > 0 && (line[0] == '*' || words[0] == "*") {
			p.readComment(line)
			continue
		}
		bare, words := p.withoutComment(line, words)
		if len(words) == 0 {
			continue
		}
		isHeader, err := p.header(bare, words)
		if !isHeader {
			err = p.data(line, words)
		}
		if err != nil {
			return &textfile.Error{File: p.file, Line: number, Err: err}
		}
	}
	switch {
	case p.section == noSection:
		return textfile.Errorf(p.file, 0, "the file is empty")
	case p.section != endData:
		return textfile.Errorf(p.file, p.line, "the file ends without ENDATA: it may be cut off")
	}
	return nil
}

// header starts a section, if line is a heading. Free files indent as they
// please, so a heading is known by its keyword and its number of words.
func (p *parser) header(line string, words []string) (bool, error) {
	indented := line[0] <= ' '
	if indented && len(words) > 1 && p.section >= rows && p.section != endData {
		return false, nil
	}
	keyword := strings.ToUpper(words[0])
	if _, ok := refusedSections[keyword]; ok && len(words) <= 4 && !p.isColumn(words[0]) {
		p.section, p.keyword = unsupported, keyword
		return true, nil
	}
	next, ok := sections[keyword]
	argument := strings.TrimSpace(strings.TrimSpace(line)[min(len(words[0]), len(strings.TrimSpace(line))):])
	switch {
	case !ok && len(words) == 1 && !indented && p.section >= rows && p.section != endData:
		return true, fmt.Errorf("unknown section %s, or a line that is cut off", textfile.Quote(words[0]))
	case !ok:
		return false, nil
	case next == name && (p.section < rows || p.section == endData):
		// After ENDATA, some writers add the quadratic part under a second NAME.
		if p.name == "" {
			p.name = argument
		}
		p.section = name
		return true, nil
	case next == name || len(words) > 2 && !isSequenceNumber(line, words[0]) && !p.namesRow(keyword, argument):
		return false, nil // a column or a set that is named like a section
	}
	if isSequenceNumber(line, words[0]) {
		argument = ""
	}
	return true, p.begin(next, keyword, argument)
}

// begin enters a section, and reads the argument on its heading.
func (p *parser) begin(next section, keyword, argument string) error {
	if keyword == "QSECTION" && argument != "" && argument != p.objective {
		next = qRow
	}
	switch err := p.enter(next, keyword); {
	case err != nil:
		return err
	case next == qRow && p.count == nil:
		return p.beginForm(argument)
	case argument != "" && (next == objSense || next == objName):
		return p.data(argument, []string{argument})
	}
	return nil
}

// isSequenceNumber reports whether only columns 73 onwards follow the keyword.
func isSequenceNumber(line, keyword string) bool {
	end := fixedFields[5].end
	return len(line) > end && strings.TrimSpace(line[:end]) == keyword
}

func (p *parser) isColumn(name string) bool {
	_, ok := p.colIndex[name]
	if p.count != nil {
		_, ok = p.count.columns[name]
	}
	return ok
}

func (p *parser) enter(next section, keyword string) error {
	switch {
	case p.seen[next] && next != endData && next != qRow:
		return fmt.Errorf("a second %s section", keyword)
	case next >= columns && !p.seen[rows]:
		return fmt.Errorf("%s comes before any ROWS section", keyword)
	case next > columns && !p.seen[columns]:
		return fmt.Errorf("%s comes before any COLUMNS section", keyword)
	case next == objName && p.seen[rows]:
		return errors.New("OBJNAME must come before ROWS")
	case next == quadObj && p.seen[qMatrix], next == qMatrix && p.seen[quadObj]:
		return errors.New("the file has both QUADOBJ and QMATRIX")
	}
	p.section, p.keyword, p.seen[next] = next, keyword, true
	return nil
}

// data reads a line that is not a heading.
func (p *parser) data(line string, fields []string) error {
	if p.fixed && p.section >= rows && p.section != endData {
		var ok bool
		if fields, ok = splitFixed(fields[:0], line); !ok {
			return errors.New("text lies outside the fixed columns, which names with spaces require")
		}
		if len(fields) == 0 {
			return nil
		}
	}
	if p.count != nil {
		if name := fields[len(fields)-1]; p.section == rows && name[0] == '$' {
			p.rowIndex[name] = droppedIndex // so that it does not pass for a comment
		}
		return p.count.add(p.section, fields)
	}
	switch p.section {
	case objSense:
		return p.readSense(fields)
	case objName:
		p.objective = strings.Join(fields, " ")
		return nil
	case rows:
		return p.readRow(fields)
	case columns:
		return p.readColumn(fields)
	case rhs, ranges:
		return p.readRowValues(fields)
	case bounds:
		return p.readBound(fields)
	case quadObj, qMatrix:
		return p.readQuadratic(&p.q, fields)
	case qRow:
		return p.readQuadratic(&p.forms[len(p.forms)-1].triplets, fields)
	case unsupported:
		if len(fields) > 1 && isWord(fields[1], "SOS") && !p.isColumn(fields[0]) {
			return nil // the heading of a set, which may have no members
		}
		return fmt.Errorf("section %s: %s are not supported", p.keyword, refusedSections[p.keyword])
	case endData:
		if !p.skipped[endData] {
			p.skipped[endData] = true
			p.warn(p.line, "text after ENDATA is ignored")
		}
		return nil
	}
	return fmt.Errorf("found %s where a section such as NAME or ROWS should begin", textfile.Quote(strings.TrimSpace(line)))
}

func (p *parser) readSense(fields []string) error {
	word := strings.ToUpper(strings.Join(fields, " "))
	p.maximize = slices.Contains([]string{"MAX", "MAXIMIZE", "MAXIMISE"}, word)
	if !p.maximize && !slices.Contains([]string{"MIN", "MINIMIZE", "MINIMISE"}, word) {
		return fmt.Errorf("OBJSENSE is %s, want MIN or MAX", textfile.Quote(word))
	}
	return nil
}

func (p *parser) warn(line int, format string, args ...any) {
	p.warnings = append(p.warnings, textfile.Errorf(p.file, line, format, args...).Error())
}
