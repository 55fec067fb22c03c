package mps

import (
	"strings"
	"testing"
)

func TestCensusRefusesBeforeAnythingIsStored(t *testing.T) {
	// A reading that stored these rows would stop at the second, which repeats a name.
	_, err := Parse("m.mps", "ROWS\n"+strings.Repeat(" E r\n", MaxNames+1))
	if want := "m.mps:2000002: more than the limit of 2000000 rows"; err == nil || err.Error() != want {
		t.Errorf("got %v, want %s", err, want)
	}
}

func TestCensusCountsEntries(t *testing.T) {
	c := census{entries: MaxEntries - 3, columns: map[string]struct{}{}}
	if c.add(columns, strings.Fields("x r 1 s 2")) != nil || c.add(quadObj, strings.Fields("x x 1")) != nil || c.add(rhs, strings.Fields("b r 1")) != nil {
		t.Error("a refusal at the limit")
	}
	if c.add(columns, strings.Fields("x t 1")) == nil || len(c.columns) != 1 {
		t.Errorf("no refusal past the limit, or %d columns", len(c.columns))
	}
}
