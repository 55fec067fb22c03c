package summary

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"text/tabwriter"

	"github.com/sqpkit/sqpkit/internal/format/plain"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// MostListed is the most variables or rows that a summary lists.
const MostListed = 10

// listing holds the variables or the rows of a result.
type listing struct {
	noun, letter         string
	names                []string
	values, lower, upper []float64
	lastName             string // of the last column
	last                 []float64
	more                 string // where to find those that are left out
}

// Name returns the i-th of the names or, if there are none, the letter with i.
func Name(names []string, letter string, i int) string {
	if len(names) == 0 {
		return fmt.Sprintf("%s%d", letter, i)
	}
	return plain.Printable(names[i])
}

func (l *listing) all() []int {
	indices := make([]int, len(l.values))
	for i := range indices {
		indices[i] = i
	}
	return indices
}

func (l *listing) violations() []float64 {
	violations := make([]float64, len(l.values))
	for i, v := range l.values {
		nearest := vec.Clamp(v, l.lower[i], l.upper[i])
		violations[i] = math.Abs(v-nearest) / max(1, math.Abs(nearest))
	}
	return violations
}

// largest returns the indices of v's nonzeros, by falling magnitude.
func largest(v []float64) (indices []int) {
	for i, x := range v {
		if math.Abs(x) > 0 {
			indices = append(indices, i)
		}
	}
	slices.SortStableFunc(indices, func(a, b int) int { return cmp.Compare(math.Abs(v[b]), math.Abs(v[a])) })
	return indices
}

func (l *listing) print(out io.Writer, title string, indices []int) {
	if len(indices) == 0 {
		return
	}
	if title != "" {
		title += "\n"
	}
	printf(out, "\n%s", title)
	entry := func(v []float64, i int) float64 {
		if i >= len(v) {
			return math.NaN()
		}
		return v[i] + 0 // not minus zero
	}
	w := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	printf(w, "%s\tvalue\tlower\tupper\t%s\n", l.noun, l.lastName)
	for _, i := range indices[:min(len(indices), MostListed)] {
		printf(w, "%s\t%.9g\t%.9g\t%.9g\t%.6g\n", Name(l.names, l.letter, i), entry(l.values, i), l.lower[i], l.upper[i], entry(l.last, i))
	}
	_ = w.Flush() // as in printf
	if more := len(indices) - MostListed; more > 0 {
		printf(out, "and %d more: %s gives them all\n", more, l.more)
	}
}
