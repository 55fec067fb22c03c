package expr

import "github.com/sqpkit/sqpkit/nlp"

// symmetric is a sparse symmetric matrix that is summed in its lower triangle.
type symmetric struct {
	lower  []float64
	source []int32 // the place in lower of each of full.Val
	full   nlp.Sparse
}

// newSymmetric lays out the n×n matrix that a program adds to. On entry an
// increment's destination is its column, with its row, no smaller, in rows. On
// return it is its place in lower. Transposing twice sorts the columns.
func newSymmetric(n int, rows []int32, entries program) symmetric {
	cols, start := numberEntries(n, rows, entries)
	ptr, upper := make([]int, n+1), make([]int32, n)
	for i := range n {
		for _, j := range cols[start[i]:start[i+1]] {
			if ptr[j+1]++; int(j) != i {
				upper[i]++
			}
		}
	}
	next := make([]int32, n)
	for i := range n {
		upper[i] += int32(ptr[i]) // from the count left of the diagonal to their end
		ptr[i+1] += int(upper[i])
	}
	ind, source := make([]int, ptr[n]), make([]int32, ptr[n])
	put := func(i, j int, from int32) {
		ind[next[i]], source[next[i]] = j, from
		next[i]++
	}
	copy(next, upper)
	for i := range n {
		for k := start[i]; k < start[i+1]; k++ {
			put(int(cols[k]), i, k)
		}
	}
	for j := range n {
		next[j] = int32(ptr[j])
	}
	for j := range n {
		for k := int(upper[j]); k < ptr[j+1]; k++ {
			if ind[k] != j {
				put(ind[k], j, source[k])
			}
		}
	}
	return symmetric{
		lower: make([]float64, len(cols)), source: source,
		full: nlp.Sparse{Rows: n, Cols: n, Ptr: ptr, Ind: ind, Val: make([]float64, len(ind))},
	}
}

// numberEntries numbers the distinct entries of the lower triangle by rows, and
// makes those the increments' destinations. Row i has the columns
// cols[start[i]:start[i+1]], in no order. cols overwrites rows.
func numberEntries(n int, rows []int32, entries program) (cols, start []int32) {
	start = make([]int32, n+2)
	for _, i := range rows {
		start[i+2]++
	}
	for i := range n {
		start[i+2] += start[i+1]
	}
	order := make([]int32, len(rows))
	for k, i := range rows {
		order[start[i+1]] = int32(k)
		start[i+1]++
	}
	cols, after := rows[:0], make([]int32, n) // one more than each column's latest number
	for i := range n {
		first := int32(len(cols))
		for _, k := range order[start[i]:start[i+1]] {
			dst := &entries[k].dst
			if after[*dst] <= first {
				cols = append(cols, *dst)
				after[*dst] = int32(len(cols))
			}
			*dst = after[*dst] - 1
		}
		start[i] = first
	}
	start[n] = int32(len(cols))
	return cols, start
}

// spread returns both triangles.
func (s *symmetric) spread() *nlp.Sparse {
	val := s.full.Val[:len(s.source)]
	for k, from := range s.source {
		val[k] = s.lower[from]
	}
	return &s.full
}
