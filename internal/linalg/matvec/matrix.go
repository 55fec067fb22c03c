package matvec

import (
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// Matrix is a matrix cut into panels of [Height] rows. A panel stores only its
// nonzero columns, so banded, triangular and interleaved structure is skipped,
// while the product runs as fast as a dense one.
type Matrix struct {
	cols   int
	counts []int     // columns in each panel; even, as the kernel takes two at a time
	index  []int     // the columns, panel after panel
	values []float64 // Height for each of them
	ints   []int     // the storage of counts and index, and scratch
}

// Set packs a, reusing m's storage.
func (m *Matrix) Set(a *nlp.Sparse) {
	if a.Rows <= Height && a.Cols <= Height {
		m.setSmall(a)
		return
	}
	panels := (a.Rows + Height - 1) / Height
	ints := vec.Resize(m.ints, a.Cols+2*panels+min(len(a.Ind), panels*a.Cols))
	scratch, counts, index := ints[:a.Cols], ints[a.Cols:][:panels], ints[a.Cols+panels:]
	clear(scratch)
	listed := 0
	for p := range counts {
		begin, end := a.Ptr[p*Height], a.Ptr[min(p*Height+Height, a.Rows)]
		counts[p] = listColumns(index[listed:], a.Ind[begin:end], a.Val[begin:end], scratch, p+1)
		listed += counts[p]
	}
	values := vec.Zeros(m.values, listed*Height)
	m.cols, m.counts, m.index, m.values, m.ints = a.Cols, counts, index[:listed], values, ints
	listed = 0
	for p, count := range counts {
		for _, j := range index[listed:][:count] {
			scratch[j] = listed * Height
			listed++
		}
		scatter(values, a.Ptr[p*Height:min(p*Height+Height, a.Rows)+1], a.Ind, a.Val, scratch)
	}
}

// setSmall packs every column of a matrix that is too small to search for zeros.
func (m *Matrix) setSmall(a *nlp.Sparse) {
	count := a.Cols + a.Cols%2
	m.ints = vec.Resize(m.ints, 1+count)
	counts, index := m.ints[:1], m.ints[1:]
	for j := range index {
		index[j] = min(j, a.Cols-1)
	}
	counts[0] = count
	values := vec.Zeros(m.values, count*Height)
	m.cols, m.counts, m.index, m.values = a.Cols, counts[:min(a.Rows, 1)], index, values
	ind, val, k := a.Ind, a.Val[:len(a.Ind)], 0
	for i, end := range a.Ptr[1:] {
		for ; k < end; k++ {
			values[ind[k]*Height+i] = val[k]
		}
	}
}

// listColumns stores in dst an even number of columns, among which are those of
// the nonzero values, and returns that number. It gives them the mark in seen.
func listColumns(dst, ind []int, val []float64, seen []int, mark int) (count int) {
	for k, v := range val[:len(ind)] {
		if j := ind[k]; seen[j] != mark && v != 0 {
			seen[j], dst[count] = mark, j
			if count++; count == len(seen) {
				break
			}
		}
	}
	if count%2 == 1 {
		dst[count] = 0
		count++
	}
	return count
}

// scatter copies the rows that ptr marks out to the places of their columns.
func scatter(dst []float64, ptr, ind []int, val []float64, place []int) {
	k := ptr[0]
	val = val[:len(ind)]
	for i, end := range ptr[1:] {
		for ; k < end; k++ {
			if v := val[k]; v != 0 {
				dst[place[ind[k]]+i] = v
			}
		}
	}
}

// Mul stores the product with x in dst. It writes whole panels, so dst needs
// room for up to Height−1 values past the last row.
func (m *Matrix) Mul(dst, x []float64) {
	mul(dst[:len(m.counts)*Height], x[:m.cols], m.values, m.index, m.counts)
}

func mulGo(dst, x, values []float64, index, counts []int) {
	for p, count := range counts {
		sum := (*[Height]float64)(dst[p*Height:])
		clear(sum[:])
		for k, j := range index[:count] {
			xj := x[j]
			for i, a := range (*[Height]float64)(values[k*Height:]) {
				sum[i] += a * xj
			}
		}
		index, values = index[count:], values[count*Height:]
	}
}
