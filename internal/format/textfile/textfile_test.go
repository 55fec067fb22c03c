package textfile

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
)

func gzipped(text string) []byte {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return b.Bytes()
}

func utf16(text string, order unicode.Endianness, mark unicode.BOMPolicy) string {
	encoded, _ := unicode.UTF16(order, mark).NewEncoder().String(text)
	return encoded
}

func textOf(data []byte) (string, error) {
	f, err := New("f", data)
	if err != nil {
		return "", err
	}
	return f.Text()
}

const clean = "* café €\nROWS\n"

func savedForms() map[string]string {
	crlf := strings.ReplaceAll(clean, "\n", "\r\n")
	return map[string]string{
		"clean": clean, "CRLF": crlf, "CR": strings.ReplaceAll(clean, "\n", "\r"), "CRCRLF": strings.ReplaceAll(clean, "\n", "\r\r\n"),
		"mark": "\xef\xbb\xbf" + clean, "Windows-1252": "* caf\xe9 \x80\nROWS\n", "DOS end": clean + "\x1a",
		"UTF-16LE": utf16(crlf, unicode.LittleEndian, unicode.UseBOM), "UTF-16BE": utf16(clean, unicode.BigEndian, unicode.UseBOM),
		"bare UTF-16LE": utf16(clean, unicode.LittleEndian, unicode.IgnoreBOM), "bare UTF-16BE": utf16(clean, unicode.BigEndian, unicode.IgnoreBOM),
		"gzip": string(gzipped(crlf)), "two gzip members": string(gzipped(clean[:4])) + string(gzipped(clean[4:])),
	}
}

func TestTextOfSavedForms(t *testing.T) {
	for name, form := range savedForms() {
		if got, err := textOf([]byte(form)); got != clean || err != nil {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
	if got, _ := textOf([]byte("* caf\xe9\nnaïve")); got != "* café\nnaïve" {
		t.Errorf("mixed encodings gave %q", got)
	}
}

func TestBrokenFiles(t *testing.T) {
	whole := gzipped(clean)
	damaged := bytes.Clone(whole)
	damaged[len(damaged)-6]++
	for want, data := range map[string][]byte{
		"f: the gzip stream is cut off": whole[:len(whole)-10], "f: the gzip stream is damaged": damaged,
		"f:2: a zero byte": []byte("NAME\nRO\x00"), "f: the UTF-16 text is cut off": []byte("\xff\xfeN\x00A"),
	} {
		if _, err := textOf(data); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestSizeLimit(t *testing.T) {
	data := gzipped(strings.Repeat("x", 100_000))
	if got, err := gunzip(data, 100_000); len(got) != 100_000 || err != nil {
		t.Errorf("at the limit: %d bytes, %v", len(got), err)
	}
	if _, err := gunzip(data, 99_999); !errors.Is(err, ErrTooLarge) {
		t.Errorf("past the limit: %v", err)
	}
	if _, ok := fromLatin1("\x80\x80", 5); ok {
		t.Error("text that decodes past the limit passed")
	}
}

func TestRead(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.txt")
	if _, err := Read(path); !errors.Is(err, fs.ErrNotExist) || strings.Count(err.Error(), "a.txt") != 1 {
		t.Errorf("a missing file gave %v", err)
	}
	if err := os.WriteFile(path, gzipped("\x00raw\r"), 0o600); err != nil {
		t.Fatal(err)
	}
	if f, err := Read(path); err != nil || string(f.Data) != "\x00raw\r" {
		t.Errorf("got %v, %v", f, err)
	}
}

func TestParseFloat(t *testing.T) {
	for text, want := range map[string]float64{"1.0D+2": 100, "-.5d-1": -0.05, "+3.": 3, "1e999": math.Inf(1), "-Infinity": math.Inf(-1)} {
		if got, ok := ParseFloat(text); got != want || !ok {
			t.Errorf("%s: got %v, %v", text, got, ok)
		}
	}
	for _, text := range []string{"", "NaN", "1,5", "D2", "1.0D", "1 2"} {
		if got, ok := ParseFloat(text); ok {
			t.Errorf("%q read as %v", text, got)
		}
	}
}

func TestNames(t *testing.T) {
	if ext, stem := Ext("d/A.b.QPS.GZ"), Stem("d/A.b.QPS.GZ"); ext != ".qps" || stem != "A.b" {
		t.Errorf("got %q and %q", ext, stem)
	}
	if got := Printable("é \x1b[2J\n\u202e"); got != `é \x1b[2J\n\u202e` {
		t.Errorf("got %q", got)
	}
	if got := Quote(strings.Repeat("é", 1000)); utf8.RuneCountInString(got) > 70 {
		t.Errorf("got %s", got)
	}
}

func FuzzText(f *testing.F) {
	for _, form := range savedForms() {
		f.Add([]byte(form))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if text, err := textOf(data); err == nil && (!utf8.ValidString(text) || strings.ContainsAny(text, "\r\x00")) {
			t.Errorf("got %q", text)
		}
	})
}
