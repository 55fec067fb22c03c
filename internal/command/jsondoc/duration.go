package jsondoc

import (
	"errors"
	"strconv"
	"time"
)

// Duration is the value of --time-limit: a Go duration, or a number of seconds.
type Duration time.Duration

// String is part of a flag's interface.
func (d *Duration) String() string {
	if *d == 0 {
		return "0"
	}
	return time.Duration(*d).String()
}

// Type is part of a flag's interface.
func (d *Duration) Type() string { return "TIME" }

// Set is part of a flag's interface.
func (d *Duration) Set(text string) error {
	if seconds, err := strconv.ParseFloat(text, 64); err == nil {
		text = strconv.FormatFloat(seconds, 'f', -1, 64) + "s"
	}
	v, err := time.ParseDuration(text)
	if err != nil || v < 0 {
		return errors.New("want a time such as 20s, 1.5m or 2h")
	}
	*d = Duration(v)
	return nil
}
