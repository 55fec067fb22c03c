package sif

import (
	"math"
	"strings"
	"unicode/utf8"
)

// The columns, from zero, at which fields start and end.
const (
	startField2, startField3, startField4 = 4, 14, 24
	endField4                             = 36
	startField5, startField6, endField6   = 39, 49, 61
	endFormula, startSequence             = 65, 72
)

// columns is a line that can be cut by character.
type columns struct {
	line  string
	runes []rune // nil if each character is one byte
}

func columnsOf(line string) columns {
	if utf8.RuneCountInString(line) == len(line) {
		return columns{line: line}
	}
	return columns{runes: []rune(line)}
}

// cut returns the characters from one column up to another.
func (c columns) cut(from, to int) string {
	if n := len(c.runes); n > 0 {
		return string(c.runes[min(from, n):min(to, n)])
	}
	return c.line[min(from, len(c.line)):min(to, len(c.line))]
}

// fixedCard cuts a data card at the fixed columns.
func (s *scanner) fixedCard(line string) (c card, ok bool) {
	line = strings.ReplaceAll(line, "\u00a0", " ")
	if i := commentStart(line); i >= 0 {
		line, c.marked = strings.TrimRight(line[:i], " \t"), isMark(line[i:])
	}
	expanded, ok := expandTabs(line)
	aligned := columnsOf(expanded)
	field := func(from, to int) string { return strings.TrimSpace(aligned.cut(from, to)) }
	c.code = strings.ToUpper(field(1, 3))
	c.f2, c.f3 = field(startField2-1, startField3), field(startField3, startField4)
	// A name may start one column early, but then a blank inside it shows that
	// the line does not keep to the columns at all.
	if !ok || field(startField2-1, startField2) != "" && strings.Contains(c.f2, " ") {
		return s.separatedCard(line, c.marked), true
	}
	if s.hasFormula(c.code) {
		// A formula may run on, but what stands apart from it is a card's number.
		if c.f4 = field(startField4, endFormula); field(endFormula, startSequence) != "" {
			c.f4 = field(startField4, math.MaxInt)
		}
	} else {
		c.f4 = s.numberField(aligned, startField4, endField4)
		c.f5 = field(startField5, startField6)
		c.f6 = s.numberField(aligned, startField6, endField6)
	}
	return c, line != ""
}

// commentStart returns the place of the $ that starts a comment, or −1.
func commentStart(line string) int {
	for i := 1; i < len(line); i++ {
		if line[i] == '$' && (line[i-1] == ' ' || line[i-1] == '\t' || i == startField3 || i == startField5) {
			return i
		}
	}
	return -1
}

// numberField returns a field that holds a number. The format ignores what runs
// past its end, which is harmless only if that is more decimal places.
func (s *scanner) numberField(line columns, from, to int) string {
	field := line.cut(from, to)
	excess, _, _ := strings.Cut(line.cut(to, math.MaxInt), " ")
	if excess == "" || strings.HasSuffix(field, " ") || s.section == inObjectBound {
		return strings.TrimSpace(field)
	}
	whole := strings.TrimSpace(field) + excess
	decimals := strings.Contains(field, ".") && strings.Trim(excess, "0123456789") == "" && !strings.ContainsAny(field, "DEde")
	if !decimals && isNumber(whole) {
		s.fail("the number %s runs past column %d", quote(whole), to)
	}
	return strings.TrimSpace(field)
}

// expandTabs replaces tabs by blanks, up to every eighth column. It reports
// whether that leaves the text after each where a field may start.
func expandTabs(line string) (string, bool) {
	if !strings.Contains(line, "\t") {
		return line, true
	}
	var out []rune
	afterTab := false
	for _, r := range line {
		if r == '\t' {
			out, afterTab = append(out, []rune("        "[len(out)%8:])...), true
			continue
		}
		if at := len(out); afterTab && r != ' ' {
			inNumber := at >= startField4 && at < endField4 || at >= startField6
			if afterTab = false; at != startField3 && at != startField5 && !inNumber {
				return line, false
			}
		}
		out = append(out, r)
	}
	return string(out), true
}

// separatedCard reads a card whose fields are set apart by tabs or blanks, and
// not by their columns. The code tells which fields those are.
func (s *scanner) separatedCard(line string, marked bool) card {
	c := card{marked: marked}
	words := strings.Fields(line)
	if len(words) == 0 {
		return c
	}
	indented := strings.TrimSpace(columnsOf(line).cut(0, 3)) == "" || line[0] == '\t'
	optional := s.section == inVariables || s.section == inConstants || s.section == inRanges ||
		s.section == inStart || s.section == inQuadratic
	if len(words[0]) <= 2 && (!indented || !optional) {
		c.code, words = strings.ToUpper(words[0]), words[1:]
	}
	switch code := c.code + " "; {
	case s.hasFormula(c.code):
		names := min(s.namesBeforeFormula(c.code), len(words))
		s.fill(words[:names], &c.f2, &c.f3)
		c.f4 = strings.Join(words[names:], " ")
	case code == "IE ", code == "RE ", code == "AE ":
		s.fill(words, &c.f2, &c.f4)
	case code[0] == 'Z', code == "DO ", strings.ContainsAny(code[1:], "+-*/("),
		s.section == inElementTypes, s.section == inGroupTypes, s.section == inElementUses && code == "V ",
		s.section == inGroupUses && len(words) > 2 && !isNumber(words[2]):
		s.fill(words, &c.f2, &c.f3, &c.f5, &c.f6)
	default:
		s.fill(words, &c.f2, &c.f3, &c.f4, &c.f5, &c.f6)
	}
	return c
}

// namesBeforeFormula returns the number of names on a card with a formula.
func (s *scanner) namesBeforeFormula(code string) int {
	element := s.part == inElementFunctions
	switch {
	case code == "A", code == "G" && element:
		return 1
	case code == "I", code == "E", code == "H" && element:
		return 2
	}
	return 0
}
