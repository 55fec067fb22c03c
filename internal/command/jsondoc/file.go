package jsondoc

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"reflect"
	"strings"

	"github.com/sqpkit/sqpkit/internal/format/textfile"
)

// A value takes far more room in memory than in a file, so documents have limits
// beyond that on their size.
const (
	maxValues     = 20_000_000
	maxContainers = 3_000_000
	maxObjects    = 500_000
)

// Write writes a document on one line.
func Write[T any](w io.Writer, document *T) error { return json.NewEncoder(w).Encode(document) }

// ReadJSON reads a document from a file, in any form that package textfile
// accepts. Unknown fields are ignored. Its errors are of type [*textfile.Error].
func ReadJSON[T any](path string) (*T, error) {
	file, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	return Decode[T](file)
}

// Decode is [ReadJSON] for a file that is in memory.
func Decode[T any](file *textfile.File) (*T, error) {
	text, err := file.Text()
	if err != nil {
		return nil, err
	}
	switch {
	case strings.TrimSpace(text) == "":
		return nil, textfile.Errorf(file.Name, 0, "the file is empty")
	case strings.Count(text, ",") > maxValues:
		return nil, textfile.Errorf(file.Name, 0, "more than the limit of %d values", maxValues)
	case strings.Count(text, "[")+strings.Count(text, "{") > maxContainers:
		return nil, textfile.Errorf(file.Name, 0, "more than the limit of %d lists and objects", maxContainers)
	case strings.Count(text, "{") > maxObjects:
		return nil, textfile.Errorf(file.Name, 0, "more than the limit of %d objects", maxObjects)
	}
	return unmarshal[T](file.Name, []byte(text))
}

// unmarshal holds only one copy of the text while the document grows.
func unmarshal[T any](name string, data []byte) (*T, error) {
	document := new(T)
	lineAt := func(offset int) int { return 1 + bytes.Count(data[:max(0, min(offset, len(data)))], []byte("\n")) }
	var (
		syntax   *json.SyntaxError
		mismatch *json.UnmarshalTypeError
		value    *valueError
	)
	switch err := json.Unmarshal(data, document); {
	case err == nil:
		return document, nil
	case errors.As(err, &syntax):
		return nil, textfile.Errorf(name, lineAt(int(syntax.Offset)-1), "not valid JSON: %w", err)
	case errors.As(err, &mismatch):
		field := "the document"
		if mismatch.Field != "" {
			field = "field " + textfile.Quote(mismatch.Field)
		}
		return nil, textfile.Errorf(name, lineAt(int(mismatch.Offset)-1),
			"%s holds a JSON %s, want %s", field, mismatch.Value, describe(mismatch.Type))
	case errors.As(err, &value):
		return nil, &textfile.Error{File: name, Line: lineAt(cap(data) - cap(value.text)), Err: err}
	default:
		return nil, &textfile.Error{File: name, Err: err}
	}
}

func describe(t reflect.Type) string {
	switch t.Kind() {
	case reflect.Struct:
		return "an object"
	case reflect.Slice:
		return "a list"
	case reflect.Int, reflect.Int8:
		return "a whole number"
	}
	return "a " + t.Name()
}
