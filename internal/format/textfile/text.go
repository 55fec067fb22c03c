package textfile

import (
	"bytes"
	"errors"
	"iter"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/sqpkit/sqpkit/internal/check/limits"
)

// Text returns the file as UTF-8, with no byte-order mark and with every line
// ending (CRLF or a lone CR) made a line feed. It accepts UTF-8, and UTF-16
// with or without a mark; a line that is not valid UTF-8 is read as Latin-1
// (Windows-1252). A file with zero bytes in its text is refused.
func (f *File) Text() (string, error) {
	data := f.Data
	if order, ok := utf16Order(data); ok {
		if len(data)%2 != 0 {
			return "", Errorf(f.Name, 0, "the UTF-16 text is cut off in the middle of a character")
		}
		var err error
		decoder := unicode.UTF16(order, unicode.UseBOM).NewDecoder()
		if data, err = readAtMost(decoder.Reader(bytes.NewReader(data)), int64(len(data)/2), MaxSize); err != nil {
			return "", &Error{File: f.Name, Err: err}
		}
	}
	data = bytes.TrimPrefix(data, []byte("\xef\xbb\xbf"))
	data = bytes.TrimSuffix(data, []byte("\x1a")) // the end-of-file mark of DOS
	text := withLineFeeds(data)
	if i := strings.IndexByte(text, 0); i >= 0 {
		return "", Errorf(f.Name, lineAt(text, i), "a zero byte: this is not a text file")
	}
	if !utf8.ValidString(text) {
		var ok bool
		if text, ok = fromLatin1(text, MaxSize); !ok {
			return "", &Error{File: f.Name, Err: ErrTooLarge}
		}
	}
	return text, nil
}

// withLineFeeds copies data once, and makes every line ending a line feed.
func withLineFeeds(data []byte) string {
	var out strings.Builder
	out.Grow(len(data))
	for {
		line, rest, found := bytes.Cut(data, []byte("\r"))
		if out.Write(line); !found {
			return out.String()
		}
		// CR CR LF is a CRLF that was converted a second time.
		if data = rest; !bytes.HasPrefix(rest, []byte("\n")) && !bytes.HasPrefix(rest, []byte("\r\n")) {
			out.WriteByte('\n')
		}
	}
}

// utf16Order recognises UTF-16 by its mark or, since every format here begins
// with ASCII, by zeros in alternate bytes.
func utf16Order(data []byte) (order unicode.Endianness, ok bool) {
	if len(data) < 2 {
		return order, false
	}
	zeros := func(at int) bool {
		return len(data) >= 4 && data[at] == 0 && data[at+2] == 0 && data[1-at] != 0 && data[3-at] != 0
	}
	switch mark := string(data[:2]); {
	case mark == "\xff\xfe" || zeros(1):
		return unicode.LittleEndian, true
	case mark == "\xfe\xff" || zeros(0):
		return unicode.BigEndian, true
	}
	return order, false
}

// fromLatin1 works a line at a time, so that one old comment does not garble
// the UTF-8 names elsewhere. A byte can become three, so it reports false rather
// than pass a limit on the size.
func fromLatin1(text string, limit int) (string, bool) {
	var out strings.Builder
	out.Grow(min(3*len(text), limit) + utf8.UTFMax)
	for line := range strings.Lines(text) {
		if utf8.ValidString(line) {
			out.WriteString(line)
			continue
		}
		for i := 0; i < len(line) && out.Len() <= limit; i++ {
			out.WriteRune(charmap.Windows1252.DecodeByte(line[i]))
		}
	}
	return out.String(), out.Len() <= limit
}

// Lines yields the lines of text, without their endings, numbered from 1.
func Lines(text string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		for number, rest := 1, text; rest != ""; number++ {
			var line string
			line, rest, _ = strings.Cut(rest, "\n")
			if !yield(number, line) {
				return
			}
		}
	}
}

// lineAt returns the number of the line that holds a byte offset of text.
func lineAt(text string, offset int) int {
	return 1 + strings.Count(text[:max(0, min(offset, len(text)))], "\n")
}

// ParseFloat reads a decimal number, in Fortran's spelling too (1.0D+2). The
// word "inf" and numbers out of range give an infinity; NaN is not a number.
func ParseFloat(s string) (v float64, ok bool) {
	v, err := strconv.ParseFloat(s, 64)
	if errors.Is(err, strconv.ErrSyntax) {
		if i := strings.IndexAny(s, "Dd"); i > 0 {
			v, err = strconv.ParseFloat(s[:i]+"e"+s[i+1:], 64)
		}
	}
	return v, !errors.Is(err, strconv.ErrSyntax) && !math.IsNaN(v)
}

// Limit applies the rule that, in a file, a limit of magnitude 1e19 or more is
// infinite.
func Limit(v float64) float64 {
	if math.Abs(v) >= limits.Huge {
		return math.Copysign(math.Inf(1), v)
	}
	return v
}

// ReadText is [Read] followed by [File.Text].
func ReadText(path string) (string, error) {
	file, err := Read(path)
	if err != nil {
		return "", err
	}
	return file.Text()
}

// Crossed reports whether no number lies between two limits.
func Crossed(lower, upper float64) bool {
	return !(lower <= upper) || math.IsInf(lower, 1) || math.IsInf(upper, -1)
}
