package mps

import (
	"strings"
	"unicode/utf8"
)

// maxFields is more than any valid line has, so splitting can stop there.
const maxFields = 8

// splitFree appends the words of line to dst.
func splitFree(dst []string, line string) []string {
	for i := 0; i < len(line) && len(dst) < maxFields; i++ {
		begin := i
		for i < len(line) && line[i] > ' ' {
			i++
		}
		if i > begin {
			dst = append(dst, line[begin:i])
		}
	}
	return dst
}

// fixedFields gives the byte ranges of the six fields of a fixed-format line.
// A number may spread into the gaps beside it; columns 73 to 80 held a card's
// sequence number, and are ignored.
var fixedFields = [...]struct{ begin, end int }{{1, 3}, {4, 12}, {14, 22}, {23, 38}, {39, 47}, {48, 72}}

// splitFixed appends the fields of line that are not blank to dst. It reports
// false if the line has text between fields.
func splitFixed(dst []string, line string) ([]string, bool) {
	line = expandTabs(line)
	if fields, ok := cutColumns(dst, line, func(column int) int { return runeOffset(line, column) }); ok {
		return fields, true
	}
	// Editors align text by characters, but programs often pad by bytes.
	return cutColumns(dst, line, func(column int) int { return min(column, len(line)) })
}

func cutColumns(dst []string, line string, offset func(column int) int) ([]string, bool) {
	last := 0
	for k, f := range fixedFields {
		begin, end := offset(f.begin), offset(f.end)
		if strings.TrimLeft(line[last:begin], " ") != "" {
			return nil, false
		}
		field := strings.Trim(line[begin:end], " ")
		if (k == 2 || k == 4) && strings.HasPrefix(field, "$") {
			break // the rest is a comment
		}
		if field != "" {
			dst = append(dst, field)
		}
		last = end
	}
	return dst, true
}

// runeOffset returns the byte offset of a column, or len(line) past the end.
func runeOffset(line string, column int) int {
	for offset := range line {
		if column == 0 {
			return offset
		}
		column--
	}
	return len(line)
}

// expandTabs moves each tab to the next multiple of eight columns, as far as
// the fields reach.
func expandTabs(line string) string {
	for {
		before, after, found := strings.Cut(line, "\t")
		column := utf8.RuneCountInString(before)
		if !found || column >= fixedFields[5].end {
			return line
		}
		line = before + strings.Repeat(" ", 8-column%8) + after[:runeOffset(after, fixedFields[5].end)]
	}
}
