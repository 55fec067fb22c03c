package mps

import (
	"errors"
	"strings"
)

// census counts a file's parts against their limits. It stores almost nothing, so
// that refusing a file takes far less memory than reading it would.
type census struct {
	rows, entries int
	columns       map[string]struct{}
}

// checkCounts takes a census, unless the text has too few lines to pass a limit.
// Other faults are left for the reading itself to find.
func (p *parser) checkCounts(text string) error {
	if strings.Count(text, "\n") < min(MaxNames, MaxEntries/2) {
		return nil
	}
	counter := &parser{file: p.file, fixed: p.fixed, count: &census{columns: map[string]struct{}{}}}
	if err := counter.read(text); errors.As(err, new(limitError)) {
		p.line = counter.line
		return err
	}
	return nil
}

func (c *census) add(in section, fields []string) error {
	switch in {
	case rows:
		c.rows++
	case columns:
		c.columns[fields[0]] = struct{}{}
		fallthrough
	case quadObj, qMatrix, qRow:
		c.entries += min((len(fields)-1)/2, 2)
	}
	switch {
	case c.rows > MaxNames:
		return limitError{"rows", MaxNames}
	case len(c.columns) > MaxNames:
		return limitError{"columns", MaxNames}
	case c.entries > MaxEntries:
		return limitError{"matrix entries", MaxEntries}
	}
	return nil
}
