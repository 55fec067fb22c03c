package interior

import (
	"slices"
	"testing"
)

func TestSegmentsFindLongRunsOfOneSign(t *testing.T) {
	var sides []side
	for _, part := range []struct {
		at, length int32
		sign       float32
	}{{0, 3, 1}, {4, shortestRun, 1}, {4 + shortestRun, shortestRun, -1}, {50, shortestRun - 1, -1}, {70, 20, 1}} {
		for k := range part.length {
			sides = append(sides, side{at: part.at + k, sign: part.sign})
		}
	}
	want := []segment{{0, 3, false}, {3, 19, true}, {19, 35, true}, {35, 50, false}, {50, 70, true}}
	if got := appendSegments(nil, sides, 0, len(sides)); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if got := appendSegments(nil, sides, 55, 70); !slices.Equal(got, []segment{{55, 70, false}}) {
		t.Errorf("the short end of a run gave %v", got)
	}
}
