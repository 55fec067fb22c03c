package nlp

import (
	"cmp"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// longRow is the length from which a row repays a call of its own.
const longRow = 16

// Sparse is a matrix in compressed-row form. Row i has the values
// Val[Ptr[i]:Ptr[i+1]] in the columns Ind[Ptr[i]:Ptr[i+1]], which strictly
// increase. A symmetric matrix stores both triangles.
//
// Keep the pattern the same from one evaluation to the next, zeros included,
// and solvers analyse it only once.
type Sparse struct {
	Rows, Cols int
	Ptr, Ind   []int
	Val        []float64
}

// Entry is one entry of a matrix.
type Entry struct {
	Row, Col int
	Value    float64
}

// NewSparse builds a matrix from entries in any order, summing duplicates.
func NewSparse(rows, cols int, entries []Entry) (*Sparse, error) {
	if rows < 0 || cols < 0 {
		return nil, fmt.Errorf("nlp: a matrix cannot be %d×%d", rows, cols)
	}
	for k, e := range entries {
		if e.Row < 0 || e.Row >= rows || e.Col < 0 || e.Col >= cols {
			return nil, fmt.Errorf("nlp: entry %d is at (%d, %d), outside a %d×%d matrix", k, e.Row, e.Col, rows, cols)
		}
	}
	return compress(rows, cols, entries), nil
}

// compress sorts entries by a counting pass over rows, then each row by column.
func compress(rows, cols int, entries []Entry) *Sparse {
	end := make([]int, rows+1)
	for _, e := range entries {
		end[e.Row+1]++
	}
	for i := range rows {
		end[i+1] += end[i]
	}
	sorted := make([]Entry, len(entries))
	for _, e := range entries {
		sorted[end[e.Row]] = e
		end[e.Row]++
	}
	a := &Sparse{rows, cols, make([]int, rows+1), make([]int, 0, len(entries)), make([]float64, 0, len(entries))}
	begin := 0
	for i := range rows {
		row := sorted[begin:end[i]]
		begin = end[i]
		slices.SortStableFunc(row, func(a, b Entry) int { return cmp.Compare(a.Col, b.Col) })
		for k, e := range row {
			if k > 0 && e.Col == row[k-1].Col {
				a.Val[len(a.Val)-1] += e.Value
			} else {
				a.Ind, a.Val = append(a.Ind, e.Col), append(a.Val, e.Value)
			}
		}
		a.Ptr[i+1] = len(a.Ind)
	}
	return a
}

// FromMatrix copies a gonum matrix, or any of github.com/james-bowman/sparse.
// A sparse one keeps its stored entries, with duplicates summed; a dense or
// banded one keeps its zeros too, so that its pattern never changes.
// Nil gives nil.
func FromMatrix(m mat.Matrix) *Sparse {
	if guard.Nil(m) {
		return nil
	}
	rows, cols := m.Dims()
	below, above := rows, cols
	switch m := m.(type) {
	case mat.Banded:
		below, above = m.Bandwidth()
	case mat.Triangular: // lists its nonzeros only, so it is read as dense
	case mat.NonZeroDoer:
		return fromStored(rows, cols, m.DoNonZero)
	case mat.Transpose:
		a := FromMatrix(m.Matrix)
		return fromStored(rows, cols, func(add func(i, j int, v float64)) {
			for j := range len(a.Ptr) - 1 {
				for k := a.Ptr[j]; k < a.Ptr[j+1]; k++ {
					add(a.Ind[k], j, a.Val[k])
				}
			}
		})
	}
	a := bandPattern(rows, cols, below, above)
	for i := range rows {
		columns, values := a.Row(i)
		for k, j := range columns {
			values[k] = m.At(i, j)
		}
	}
	return a
}

func fromStored(rows, cols int, each func(add func(i, j int, v float64))) *Sparse {
	var entries []Entry
	each(func(i, j int, v float64) { entries = append(entries, Entry{i, j, v}) })
	if a, err := NewSparse(rows, cols, entries); err == nil {
		return a
	}
	return &Sparse{Rows: rows, Cols: cols} // fails Check, which the solver reports
}

// bandPattern returns a zero matrix that stores the given numbers of diagonals
// below and above the main one.
func bandPattern(rows, cols, below, above int) *Sparse {
	a := &Sparse{Rows: rows, Cols: cols, Ptr: make([]int, rows+1), Ind: make([]int, 0, rows*min(cols, below+above+1))}
	for i := range rows {
		for j := max(0, i-below); j < min(cols, i+above+1); j++ {
			a.Ind = append(a.Ind, j)
		}
		a.Ptr[i+1] = len(a.Ind)
	}
	a.Val = make([]float64, len(a.Ind))
	return a
}

// Entries implements [Explicit].
func (a *Sparse) Entries() *Sparse { return a }

// Row returns the columns and values of row i, sharing a's storage.
func (a *Sparse) Row(i int) (cols []int, values []float64) {
	begin, end := a.Ptr[i], a.Ptr[i+1]
	return a.Ind[begin:end], a.Val[begin:end]
}

// Mul implements [Operator].
func (a *Sparse) Mul(dst, v []float64) {
	ind, val, k := a.Ind, a.Val[:len(a.Ind)], 0
	for i, end := range a.Ptr[1:] {
		if end-k >= longRow {
			dst[i], k = dotLong(ind[k:end], val[k:end], v), end
			continue
		}
		sum := 0.0
		for ; k < end; k++ {
			sum += val[k] * v[ind[k]]
		}
		dst[i] = sum
	}
}

// dotLong returns the product of a long row with v.
func dotLong(cols []int, values, v []float64) float64 {
	if vec.Gapless(cols, longRow) {
		return kernel.Dot(values, v[cols[0]:])
	}
	var even, odd float64 // two sums, so that each addition need not wait for the last
	for ; len(cols) >= 2 && len(values) >= 2; cols, values = cols[2:], values[2:] {
		even += values[0] * v[cols[0]]
		odd += values[1] * v[cols[1]]
	}
	if len(cols) > 0 {
		even += values[0] * v[cols[0]]
	}
	return even + odd
}

// MulTrans implements [Matrix].
func (a *Sparse) MulTrans(dst, w []float64) {
	clear(dst[:a.Cols])
	for i, wi := range w[:a.Rows] {
		if wi == 0 {
			continue
		}
		cols, values := a.Row(i)
		if vec.Gapless(cols, longRow) {
			kernel.Axpy(dst[cols[0]:], wi, values)
			continue
		}
		values = values[:len(cols)]
		for k, j := range cols {
			dst[j] += values[k] * wi
		}
	}
}

// Check reports whether a is a well-formed rows×cols matrix. It does not look
// at the values.
func (a *Sparse) Check(rows, cols int) error {
	switch {
	case a.Rows != rows || a.Cols != cols:
		return fmt.Errorf("matrix is %d×%d, want %d×%d", a.Rows, a.Cols, rows, cols)
	case len(a.Ptr) != rows+1 || a.Ptr[0] != 0:
		return fmt.Errorf("matrix has a malformed Ptr: want %d offsets, starting from 0", rows+1)
	case a.Ptr[rows] != len(a.Ind) || len(a.Val) != len(a.Ind):
		return fmt.Errorf("matrix has Ptr ending at %d, but %d in Ind and %d in Val", a.Ptr[rows], len(a.Ind), len(a.Val))
	}
	for i := range rows {
		if a.Ptr[i] > a.Ptr[i+1] || a.Ptr[i+1] > len(a.Ind) {
			return fmt.Errorf("matrix has Ptr out of order at row %d", i)
		}
		last := -1
		for _, j := range a.Ind[a.Ptr[i]:a.Ptr[i+1]] {
			if j <= last || j >= cols {
				return fmt.Errorf("matrix has column %d in row %d of Ind: columns must increase and lie in [0, %d)", j, i, cols)
			}
			last = j
		}
	}
	return nil
}
