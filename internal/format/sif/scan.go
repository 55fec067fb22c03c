package sif

import (
	"regexp"
	"strings"
)

// section is the part of a file that an indicator card opens.
type section uint8

const (
	outside section = iota // before the first part, or after an ENDATA
	inName
	inGroups
	inVariables
	inConstants
	inRanges
	inBounds
	inStart
	inQuadratic
	inElementTypes
	inElementUses
	inGroupTypes
	inGroupUses
	inObjectBound

	inElementFunctions
	inGroupFunctions
	inTemporaries
	inGlobals
	inIndividuals

	freeFormat
	fixedFormat
)

// indicator returns the section that a line opens, and the rest of the line.
func indicator(line string) (s section, rest string, ok bool) {
	word, rest := cutWord(line)
	word = strings.ToUpper(word)
	switch word {
	case "START", "ELEMENT", "GROUP", "OBJECT", "FREE", "FIXED":
		var second string
		second, rest = cutWord(rest)
		word += " " + strings.ToUpper(second)
	}
	s, ok = indicators[word[:min(len(word), 12)]] // only twelve columns count
	return s, strings.TrimSpace(rest), ok
}

var indicators = map[string]section{
	"NAME": inName, "ENDATA": outside,
	"GROUPS": inGroups, "ROWS": inGroups, "CONSTRAINTS": inGroups,
	"VARIABLES": inVariables, "COLUMNS": inVariables,
	"CONSTANTS": inConstants, "RHS": inConstants, "RHS'": inConstants,
	"RANGES": inRanges, "BOUNDS": inBounds, "START POINT": inStart,
	"QUADRATIC": inQuadratic, "HESSIAN": inQuadratic, "QUADS": inQuadratic,
	"QUADOBJ": inQuadratic, "QSECTION": inQuadratic, "QMATRIX": inQuadratic,
	"ELEMENT TYPE": inElementTypes, "ELEMENT USES": inElementUses,
	"GROUP TYPE": inGroupTypes, "GROUP USES": inGroupUses, "OBJECT BOUND": inObjectBound,
	"ELEMENTS": inElementFunctions, "TEMPORARIES": inTemporaries,
	"GLOBALS": inGlobals, "INDIVIDUALS": inIndividuals,
	"FREE FORMAT": freeFormat, "FIXED FORMAT": fixedFormat,
}

// cutWord splits off the first run of characters other than blanks and tabs.
func cutWord(s string) (word, rest string) {
	s = strings.TrimLeft(s, " \t")
	if i := strings.IndexAny(s, " \t"); i >= 0 {
		return s[:i], s[i:]
	}
	return s, ""
}

// card is one line of a file in fixed format, cut into its fields.
type card struct {
	line    int
	heading bool   // an indicator card, with the rest of its line in f3
	code    string // field 1, in upper case
	f2, f3  string // names
	f4      string // a number, or a formula (the report's field 7)
	f5, f6  string // a name and a number
	marked  bool   // by $-PARAMETER
}

// scanner turns text into cards.
type scanner struct {
	file, rest string
	lines      int    // the number read
	line       int    // the one that messages name
	pending    string // what is left of a line in free format
	free       bool

	section        section
	part           section // the one that began at NAME, ELEMENTS or GROUPS
	classification string

	err      error
	warnings []string
	warned   []int
}

var classification = regexp.MustCompile(`^\*\s*(?i:classification)\s+([A-Z]{3}[0-2]-\S+)`)

// next returns the next card, or false at the end of the file or after a fault.
// Between the file's parts, where Fortran routines may stand, it skips all but
// the start of another part.
func (s *scanner) next() (c card, ok bool) {
	for s.err == nil && !ok {
		s.line = s.lines
		switch {
		case s.pending != "":
			c, ok = s.freeCard()
		case s.rest != "":
			c, ok = s.nextLine()
		default:
			if s.section != outside {
				s.fail("the file ends before ENDATA: it may have been cut off")
			}
			return c, false
		}
	}
	c.line = s.line
	return c, s.err == nil
}

func (s *scanner) nextLine() (c card, ok bool) {
	var line string
	line, s.rest, _ = strings.Cut(s.rest, "\n")
	s.lines++
	s.line = s.lines
	switch line = strings.TrimRight(line, " \t\f\x1a\u00a0"); {
	case line == "":
	case line[0] == '*':
		if s.classification == "" && s.section == inName {
			if m := classification.FindStringSubmatch(line[:min(len(line), maxLineLength)]); m != nil {
				s.classification = strings.Clone(m[1])
			}
		}
	case len(line) > maxLineLength:
		s.failLimit(maxLineLength, "characters on a line")
	case s.free:
		s.pending = line
	case line[0] != ' ' && line[0] != '\t':
		return s.heading(line)
	case s.section != outside:
		return s.fixedCard(line)
	case s.part == outside:
		s.fail("a SIF file starts with NAME, in column 1")
	}
	return c, false
}

// heading moves to the section that an indicator card names.
func (s *scanner) heading(line string) (c card, ok bool) {
	next, rest, known := indicator(line)
	if s.section == outside && s.part != outside && next == inGroups {
		next = inGroupFunctions
	}
	opensPart := next == inElementFunctions || next == inGroupFunctions
	switch {
	case s.part == outside && next != inName:
		s.fail("a SIF file starts with NAME, not %s", quote(line))
	case s.part != outside && s.section == outside && !opensPart:
	case !known:
		s.fail("%s is not a section's name; other lines start with a blank, or with * for a comment", quote(line))
	case next == freeFormat, next == fixedFormat:
		s.free = next == freeFormat
	case s.section == outside:
		s.part, s.section = next, next
		return card{heading: true, f3: rest}, true
	case next == inName, opensPart, next != outside && (next >= inTemporaries) == (s.part == inName):
		s.fail("%s does not belong in this part of the file: is an ENDATA missing?", quote(line))
	default:
		s.section, s.free = next, s.free && next != outside
		return card{heading: true}, true
	}
	return c, false
}

// freeCard takes one card from a line in free format.
func (s *scanner) freeCard() (c card, ok bool) {
	text, comment := s.pending, ""
	s.pending = ""
	if i := strings.IndexAny(text, ";$"); i >= 0 && text[i] == ';' {
		text, s.pending = text[:i], text[i+1:]
	} else if i >= 0 {
		text, comment = text[:i], text[i:]
	}
	if _, _, known := indicator(text); known || s.section == outside {
		return s.heading(text)
	}
	fields := strings.Fields(strings.ReplaceAll(text, "_", " _ "))
	for i, f := range fields {
		fields[i] = strings.TrimPrefix(f, "_")
	}
	if len(fields) == 0 {
		return c, false
	}
	c = card{code: strings.ToUpper(fields[0]), marked: isMark(comment)}
	if fields = fields[1:]; s.hasFormula(c.code) && len(fields) > 3 {
		fields = append(fields[:2], strings.Join(fields[2:], " "))
	}
	s.fill(fields, &c.f2, &c.f3, &c.f4, &c.f5, &c.f6)
	return c, true
}

func (s *scanner) fill(values []string, fields ...*string) {
	if len(values) > len(fields) {
		s.fail("%s is one field too many", quote(values[len(fields)]))
		return
	}
	for i, v := range values {
		*fields[i] = v
	}
}

func isMark(comment string) bool { return strings.HasPrefix(strings.ToUpper(comment), "$-PARAMETER") }

// hasFormula reports whether a card with this code ends in a formula.
func (s *scanner) hasFormula(code string) bool {
	return (s.section == inGlobals || s.section == inIndividuals) && code != "R" && code != "T"
}
