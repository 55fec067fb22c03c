package difference

import (
	"fmt"
	"slices"
)

// Pattern says where a Jacobian may be nonzero, in compressed rows.
type Pattern struct{ Ptr, Ind []int }

// Rows returns the number of rows.
func (p Pattern) Rows() int { return len(p.Ptr) - 1 }

// AppendDense adds full rows of n entries to p, which may be the zero value.
func (p Pattern) AppendDense(rows, n int) Pattern {
	if len(p.Ptr) == 0 {
		p.Ptr = append(p.Ptr, 0)
	}
	p.Ptr, p.Ind = slices.Grow(p.Ptr, rows), slices.Grow(p.Ind, rows*n)
	for range rows {
		for j := range n {
			p.Ind = append(p.Ind, j)
		}
		p.Ptr = append(p.Ptr, len(p.Ind))
	}
	return p
}

// Append adds the rows of other to p, which may be the zero value.
func (p Pattern) Append(other Pattern) Pattern {
	p = p.AppendDense(0, 0)
	for _, end := range other.Ptr[1:] {
		p.Ptr = append(p.Ptr, len(p.Ind)+end)
	}
	p.Ind = append(p.Ind, other.Ind...)
	return p
}

// CheckDense keeps an m×n Jacobian of unknown pattern from taking all memory.
func CheckDense(m, n int) error {
	const most = 25_000_000
	if m > 1 && m > most/n {
		return fmt.Errorf("nlp: a dense %d×%d Jacobian is too large for finite differences: give the Jacobian or its pattern", m, n)
	}
	return nil
}

// cell locates an entry by its row and its place in the pattern.
type cell struct{ row, at int }

// columnIndex lists the entries of a pattern by column.
type columnIndex struct {
	ptr   []int
	cells []cell
}

func (c columnIndex) of(j int) []cell { return c.cells[c.ptr[j]:c.ptr[j+1]] }

func indexColumns(a Pattern, n int) columnIndex {
	ptr, cells := make([]int, n+2), make([]cell, len(a.Ind))
	for _, j := range a.Ind {
		ptr[j+2]++
	}
	for j := range n {
		ptr[j+2] += ptr[j+1]
	}
	for i := range a.Rows() {
		for at := a.Ptr[i]; at < a.Ptr[i+1]; at++ {
			next := &ptr[a.Ind[at]+1]
			cells[*next] = cell{i, at}
			*next++
		}
	}
	return columnIndex{ptr[:n+1], cells}
}

// colorColumns sorts the wanted, non-empty columns into groups in which no two
// share a row, giving each column the first group that fits.
func colorColumns(a Pattern, n int, columns columnIndex, wanted func(j int) bool) (groups [][]int) {
	colorsInRow := make([][]int, a.Rows())
	var takenFor []int // the last column for which each colour was ruled out
	for j := range n {
		cells := columns.of(j)
		if len(cells) == 0 || !wanted(j) {
			continue
		}
		color := 0
		for _, c := range cells {
			if len(colorsInRow[c.row]) == len(groups) {
				color = len(groups) // a dense row rules out all at once
				break
			}
			for _, taken := range colorsInRow[c.row] {
				takenFor[taken] = j
			}
		}
		for color < len(groups) && takenFor[color] == j {
			color++
		}
		if color == len(groups) {
			groups, takenFor = append(groups, nil), append(takenFor, -1)
		}
		groups[color] = append(groups[color], j)
		for _, c := range cells {
			colorsInRow[c.row] = append(colorsInRow[c.row], color)
		}
	}
	return groups
}
