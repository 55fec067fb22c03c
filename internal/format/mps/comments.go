package mps

import (
	"regexp"
	"strings"
)

// asksForMaximum matches a comment such as PuLP's "*SENSE:Maximize".
var asksForMaximum = regexp.MustCompile(`(?i)^\W*(obj(ective)?)?[ _]?(sen(se?)?)?\W*max(imi[sz](e|ation))?\W*$`)

// readComment notes a comment, ahead of the matrix, that gives the objective's sense.
func (p *parser) readComment(line string) {
	const longest = 80
	if p.senseComment == 0 && p.section < columns && len(line) <= longest && asksForMaximum.MatchString(line) {
		p.senseComment = p.line
	}
}

// withoutComment cuts a line, and its words, at the first word that begins with "$" and is
// not a name.
func (p *parser) withoutComment(line string, words []string) (string, []string) {
	if strings.IndexByte(line, '$') < 0 {
		return line, words
	}
	at := 0
	for k, word := range words {
		at += strings.Index(line[at:], word)
		if word[0] == '$' && !p.isName(words, k, at) {
			return line[:at], words[:k]
		}
		at += len(word)
	}
	return line, words
}

// isName reports whether word k, which begins with "$" at the given offset, has been declared
// or stands where a new name may.
func (p *parser) isName(words []string, k, offset int) bool {
	word := words[k]
	if p.isRow(word) || p.isColumn(word) {
		return true
	}
	plausible := word != "$" && offset > 0
	switch p.section {
	case noSection, name, objSense, objName:
		return k <= 1 && plausible && (k == 0 || !isWord(words[0], "MAX") && !isWord(words[0], "MIN"))
	case rows:
		return k == 1 && len(words[0]) == 1
	case columns, rhs, ranges:
		return k == 0 && (plausible || p.count != nil || len(words) > 2 && p.isRow(words[1]) && isNumber(words[2]))
	case bounds:
		return k == 1 && len(words[0]) == 2 && len(words) > 2 && p.isColumn(words[2])
	}
	return false
}

func (p *parser) isRow(name string) bool {
	_, ok := p.rowIndex[name]
	return ok
}

func isNumber(field string) bool {
	_, err := number(field)
	return err == nil
}
