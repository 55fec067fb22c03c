// Package jsondoc has the JSON documents of the sqp command, for every program
// that writes or reads them. docs/command.md describes their fields.
package jsondoc

import (
	"bytes"
	"fmt"
	"math"
	"strconv"

	"github.com/sqpkit/sqpkit/internal/format/textfile"
)

// Number is a float64 that is null in JSON when it is infinite or undefined.
// Null reads back as NaN.
type Number float64

// MarshalJSON implements [encoding/json.Marshaler].
func (v Number) MarshalJSON() ([]byte, error) { return appendNumber(nil, float64(v)), nil }

// UnmarshalJSON implements [encoding/json.Unmarshaler].
func (v *Number) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		*v = Number(math.NaN())
		return nil
	}
	f, ok := textfile.ParseFloat(string(data))
	if !ok {
		return &valueError{data, "a number"}
	}
	*v = Number(f)
	return nil
}

// Vector is a list of [Number]. An empty one is [] in JSON.
type Vector []float64

// MarshalJSON implements [encoding/json.Marshaler].
func (v Vector) MarshalJSON() ([]byte, error) {
	out := append(make([]byte, 0, 2+8*len(v)), '[')
	for i, x := range v {
		if i > 0 {
			out = append(out, ',')
		}
		out = appendNumber(out, x)
	}
	return append(out, ']'), nil
}

// UnmarshalJSON implements [encoding/json.Unmarshaler]. The decoder has already checked
// the syntax, so a list of numbers can be cut at its commas.
func (v *Vector) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		*v = nil
		return nil
	}
	if len(data) < 2 || data[0] != '[' {
		return &valueError{data, "a list of numbers"}
	}
	items := bytes.TrimSpace(data[1 : len(data)-1])
	if len(items) == 0 {
		*v = Vector{}
		return nil
	}
	*v = make(Vector, 0, 1+bytes.Count(items, []byte{','}))
	for item := range bytes.SplitSeq(items, []byte{','}) {
		var x Number
		if err := x.UnmarshalJSON(bytes.TrimSpace(item)); err != nil {
			return err
		}
		*v = append(*v, float64(x))
	}
	return nil
}

func appendNumber(dst []byte, v float64) []byte {
	switch {
	case v-v != 0:
		return append(dst, "null"...)
	case v == 0:
		return append(dst, '0') // whatever its sign
	}
	return strconv.AppendFloat(dst, v, 'g', -1, 64)
}

// valueError reports a value of the wrong type. Its text is a slice of the
// document, from which [ReadJSON] works out the line.
type valueError struct {
	text []byte
	want string
}

func (e *valueError) Error() string {
	return fmt.Sprintf("found %s, want %s", textfile.Quote(string(e.text)), e.want)
}
