package ampl

import (
	"math"
	"strconv"
	"strings"
	"unicode"

	"github.com/sqpkit/sqpkit/internal/format/textfile"
)

// scanner reads records, each an optional key letter and some fields. In text a
// record is a line; in binary the same fields follow each other with no mark.
//
// The first fault sticks in err, and every later read gives zero.
type scanner struct {
	file string
	size int    // of the whole file
	rest string // all that follows the current line, or the last binary field
	err  error

	line   int
	record string // what is left of the current line

	binary, bigEndian bool
	shortOpcodes      bool // in binary, an operator's number takes two bytes
}

// newScanner starts at a file's header, which is text in either format.
func newScanner(file *textfile.File) (scanner, error) {
	data := file.Data
	if len(data) > 1 && isBinaryMark(data[0]) && data[1] != 0 { // a zero would make it UTF-16
		return scanner{file: file.Name, size: len(data), rest: string(data)}, nil
	}
	text, err := file.Text()
	return scanner{file: file.Name, size: len(text), rest: text}, err
}

// isBinaryMark reports whether a file that begins with c is binary. The mark "z"
// says that operators' numbers are short.
func isBinaryMark(c byte) bool { return lower(c) == 'b' || lower(c) == 'z' }

func lower(c byte) byte {
	if 'A' <= c && c <= 'Z' {
		return c + 'a' - 'A'
	}
	return c
}

// fail records a fault at the current place, unless there is one already.
func (s *scanner) fail(format string, args ...any) {
	switch {
	case s.err != nil:
	case s.binary:
		s.err = textfile.Errorf(s.file, 0, "at byte %d: "+format, append([]any{s.size - len(s.rest)}, args...)...)
	default:
		s.err = textfile.Errorf(s.file, s.line, format, args...)
	}
	s.rest, s.record = "", ""
}

func (s *scanner) cutOff(want string) {
	s.fail("the file ends before %s: it may be cut off", want)
}

// more moves to the next record, and reports whether there is one. It skips
// comments and blank lines.
func (s *scanner) more() bool {
	if s.binary {
		return s.rest != ""
	}
	if extra := strings.TrimSpace(s.record); extra != "" {
		s.fail("unexpected %s at the end of the line", textfile.Quote(extra))
	}
	for s.record = ""; s.record == "" && s.rest != ""; s.line++ {
		s.record, s.rest, _ = strings.Cut(s.rest, "\n")
		s.record, _, _ = strings.Cut(s.record, "#")
		s.record = strings.TrimSpace(s.record)
	}
	return s.record != ""
}

// next moves to a record that must be there, and reports whether all is well.
func (s *scanner) next(want string) bool {
	if !s.more() {
		s.cutOff(want)
	}
	return s.err == nil
}

// key reads a record's first character. The format gives "o" and "O" different
// meanings, but never in the same place, so text may have either case.
func (s *scanner) key() byte {
	if s.binary {
		return lower(byte(s.bits(1, "a record")))
	}
	if s.record == "" {
		return 0
	}
	key := s.record[0]
	s.record = s.record[1:]
	return lower(key)
}

// bits reads a binary field of n bytes, at most eight.
func (s *scanner) bits(n int, want string) (field uint64) {
	if len(s.rest) < n {
		s.cutOff(want)
		return 0
	}
	for k := range n {
		if s.bigEndian {
			field = field<<8 | uint64(s.rest[k])
		} else {
			field |= uint64(s.rest[k]) << (8 * k)
		}
	}
	s.rest = s.rest[n:]
	return field
}

// word reads a text field.
func (s *scanner) word(want string) string {
	s.record = strings.TrimSpace(s.record)
	end := strings.IndexFunc(s.record, unicode.IsSpace)
	if end < 0 {
		end = len(s.record)
	}
	word := s.record[:end]
	s.record = s.record[end:]
	switch {
	case word != "":
	case s.rest == "":
		s.cutOff(want)
	default:
		s.fail("the line lacks %s", want)
	}
	return word
}

// integer reads a whole number, which in binary has the given size: 2 or 4.
func (s *scanner) integer(size int, want string) int64 {
	if s.binary {
		field := s.bits(size, want)
		if size == 2 {
			return int64(int16(field))
		}
		return int64(int32(field))
	}
	word := s.word(want)
	v, err := strconv.ParseInt(word, 10, 64)
	if err != nil {
		s.fail("found %s, want a whole number for %s", textfile.Quote(word), want)
		return 0
	}
	return v
}

// index reads a whole number from 0 to n−1.
func (s *scanner) index(n int, want string) int {
	v := s.integer(4, want)
	switch {
	case v >= 0 && v < int64(n):
		return int(v)
	case n == 0:
		s.fail("%s is %d, but the header declares none", want, v)
	default:
		s.fail("%s is %d, want 0 to %d", want, v, n-1)
	}
	return 0
}

// number reads a real number, which may be infinite.
func (s *scanner) number(want string) float64 {
	if s.binary {
		v := math.Float64frombits(s.bits(8, want))
		if math.IsNaN(v) {
			s.fail("found NaN, want a number for %s", want)
		}
		return v
	}
	word := s.word(want)
	v, ok := textfile.ParseFloat(word)
	switch {
	case ok:
	case strings.Contains(word, ","):
		s.fail("found %s for %s: write a decimal point, and no commas", textfile.Quote(word), want)
	default:
		s.fail("found %s, want a number for %s", textfile.Quote(word), want)
	}
	return v
}

func (s *scanner) finite(want string) float64 {
	v := s.number(want)
	if math.IsInf(v, 0) {
		s.fail("%s is not finite", want)
	}
	return v
}

// name reads a word, which in binary follows its length.
func (s *scanner) name(want string) (name string) {
	if !s.binary {
		return s.word(want)
	}
	n := s.integer(4, want)
	if n < 0 || n > int64(len(s.rest)) {
		s.cutOff(want)
		return ""
	}
	name, s.rest = s.rest[:n], s.rest[n:]
	return name
}
