package textfile

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Error is a fault in an input file, or a warning about one.
type Error struct {
	File string
	Line int // from 1, or 0 for the file as a whole
	Err  error
}

// Errorf returns an [*Error] whose cause is formatted as by [fmt.Errorf].
func Errorf(file string, line int, format string, args ...any) error {
	return &Error{file, line, fmt.Errorf(format, args...)}
}

// Error returns "file:line: cause", on one line that is safe for a terminal.
func (e *Error) Error() string {
	if e.Line == 0 {
		return Printable(fmt.Sprintf("%s: %v", e.File, e.Err))
	}
	return Printable(fmt.Sprintf("%s:%d: %v", e.File, e.Line, e.Err))
}

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Err }

// Printable spells out, as Go would, each character of s that a terminal might
// act on rather than show.
func Printable(s string) string {
	hidden := func(r rune) bool { return !unicode.IsGraphic(r) }
	if utf8.ValidString(s) && !strings.ContainsFunc(s, hidden) {
		return s
	}
	var out strings.Builder
	for _, r := range s {
		if hidden(r) {
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

// Quote quotes a piece of a file for a message, shortened if it is long.
func Quote(s string) string {
	const most = 60
	if utf8.RuneCountInString(s) > most {
		return fmt.Sprintf("%.*q…", most, s)
	}
	return strconv.Quote(s)
}
