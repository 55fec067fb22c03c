package textfile

import (
	"fmt"
	"strconv"
	"unicode/utf8"

	"github.com/sqpkit/sqpkit/internal/format/plain"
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

// Printable is [plain.Printable].
func Printable(s string) string { return plain.Printable(s) }

// Quote quotes a piece of a file for a message, shortened if it is long.
func Quote(s string) string {
	const most = 60
	if utf8.RuneCountInString(s) > most {
		return fmt.Sprintf("%.*q…", most, s)
	}
	return strconv.Quote(s)
}
