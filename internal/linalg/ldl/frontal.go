package ldl

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// frontal is the dense matrix of a front, stored by columns in its lower triangle. Only its
// first summed columns are complete and may become pivots.
//
// Pivots are taken in blocks. Within a block, a column receives the block's
// updates only when it is tried, so a rejected one costs one product and needs
// no undoing. The rest of the front is updated once per block.
type frontal struct {
	*shared
	a            []float64
	nodes        []int32 // the position of each row
	size, stride int
	summed       int
	begin, done  int       // the block's first pivot, and the next
	w            []float64 // L·D for the block, and two columns under trial
	wRow         [maxBlock + 1]float64

	inertia Inertia
	pairs   []pair
	update  updater
}

// pair is the inverse [p q; q r] of a 2×2 pivot on the positions i and j.
type pair struct {
	i, j    int32
	p, q, r float64
}

const maxBlock = 64

// block returns the number of pivots between updates: few enough that the
// block stays in cache, and enough to amortise a pass over a large front.
func (f *frontal) block() int {
	if f.size > 600 {
		return maxBlock
	}
	return maxBlock / 2
}

// reserve gives f its shape and storage.
func (f *frontal) reserve(size, summed int, stock *vec.Stock) {
	f.size, f.summed, f.begin, f.done = size, summed, 0, 0
	f.stride = size
	if size >= 32 {
		f.stride = (size+7)&^7 | 8 // whole cache lines, and an odd number to use every cache set
	}
	f.a = grow(stock, f.a, f.stride*size)
	f.w = grow(stock, f.w, f.stride*(min(summed, f.block())+2))
	f.nodes = grow(stock, f.nodes, size)
}

// reset makes f a zero front.
func (f *frontal) reset(size, summed int) {
	f.reserve(size, summed, nil)
	if size < 64 {
		clear(f.a)
		return
	}
	for j := range size {
		clear(f.column(j)[j:])
	}
}

// grow is [vec.Take] with room to spare, for sizes that creep upwards.
func grow[T any](stock *vec.Stock, v []T, n int) []T {
	if cap(v) < n {
		return vec.Take(stock, v, max(n, 2*cap(v)))[:n]
	}
	return v[:n]
}

func (f *frontal) column(j int) []float64 { return f.a[j*f.stride:][:f.size] }

// trial returns the column of w for the pivot done+slot.
func (f *frontal) trial(slot int) []float64 { return f.w[(f.done-f.begin+slot)*f.stride:][:f.size] }

// eliminate takes as many pivots as it can and updates the rest of the front.
// A root takes them all.
func (f *frontal) eliminate(root bool) error {
	for candidate, failures := 0, 0; failures < f.summed-f.done; {
		if candidate < f.done || candidate >= f.summed {
			candidate = f.done
		}
		switch {
		case f.threshold == 0:
			if err := f.takeStatic(); err != nil {
				return err
			}
		case f.try(candidate):
			failures = 0
		default:
			failures++
		}
		candidate++
		if f.done-f.begin >= f.block() {
			if f.flush(); f.interrupted() {
				return ErrInterrupted
			}
		}
	}
	if root && f.done < f.summed {
		return ErrPivot // a finite matrix always has a pivot
	}
	f.flush()
	return nil
}

// load stores the up-to-date column j, from row done on, in a trial column.
func (f *frontal) load(slot, j int) []float64 {
	w, k := f.trial(slot), f.done
	for i := k; i < j; i++ {
		w[i] = f.a[i*f.stride+j]
	}
	copy(w[j:], f.column(j)[j:])
	row := f.wRow[:k-f.begin]
	for p := range row {
		row[p] = f.w[p*f.stride+j]
	}
	kernel.Gemv(w[k:], -1, f.a[f.begin*f.stride+k:], f.stride, row)
	return w
}

// takeStatic eliminates the next column.
func (f *frontal) takeStatic() (err error) {
	k := f.done
	w, v := f.load(0, k), f.origin[f.nodes[k]]
	if !(w[k]/f.rule.least(v) > 1) {
		if w[k], err = f.rule.replace(v, w[k]); err != nil {
			return err
		}
	}
	f.takeSingle(w)
	return nil
}

// try looks for a stable pivot that involves column j: j alone, else j with
// its largest fully summed neighbour. Stable means that no entry of L
// exceeds 1/threshold.
func (f *frontal) try(j int) bool {
	k, u := f.done, f.threshold
	x := f.load(0, j)
	a, xMax := x[j], maxExcept(x, k, j, j)
	if xMax <= negligible && math.Abs(a) <= negligible {
		f.swap(k, j)
		f.takeNull(x)
		return true
	}
	if math.Abs(a) >= u*xMax {
		f.swap(k, j)
		f.takeSingle(x)
		return true
	}
	r, largest := none, 0.0
	for i := k; i < f.summed; i++ {
		if v := math.Abs(x[i]); v > largest && i != j {
			r, largest = i, v
		}
	}
	if largest <= u*negligible {
		return false
	}
	y := f.load(1, r)
	b, c := x[r], y[r]
	xMax, yMax := maxExcept(x, k, j, r), maxExcept(y, k, j, r)
	// The first test refuses a determinant that has cancelled.
	if det := math.Abs(a*c - b*b); det >= b*b/2 &&
		u*(math.Abs(c)*xMax+largest*yMax) <= det && u*(largest*xMax+math.Abs(a)*yMax) <= det {
		f.swap(k, min(j, r))
		f.swap(k+1, max(j, r))
		if r < j {
			f.swap(k, k+1)
		}
		f.takePair(x, y)
		return true
	}
	return false
}

// maxExcept returns the largest magnitude in x[from:], leaving out x[i] and x[j].
func maxExcept(x []float64, from, i, j int) float64 {
	if j < i {
		i, j = j, i
	}
	if i == from && j <= from+1 {
		return kernel.MaxAbs(x[j+1:])
	}
	xi, xj := x[i], x[j]
	x[i], x[j] = 0, 0
	largest := kernel.MaxAbs(x[from:])
	x[i], x[j] = xi, xj
	return largest
}

// swap exchanges the rows and columns i ≤ j, in the trial columns too.
func (f *frontal) swap(i, j int) {
	if i == j {
		return
	}
	a, s := f.a, f.stride
	f.nodes[i], f.nodes[j] = f.nodes[j], f.nodes[i]
	for p := range f.done - f.begin + 2 {
		f.w[p*s+i], f.w[p*s+j] = f.w[p*s+j], f.w[p*s+i]
	}
	for p := range i {
		a[p*s+i], a[p*s+j] = a[p*s+j], a[p*s+i]
	}
	x, y := f.column(i), f.column(j)
	x[i], y[j] = y[j], x[i]
	for p := i + 1; p < j; p++ {
		x[p], a[p*s+j] = a[p*s+j], x[p]
	}
	for p := j + 1; p < len(x); p++ {
		x[p], y[p] = y[p], x[p]
	}
}

// takeSingle eliminates the next column, whose entries are in w.
func (f *frontal) takeSingle(w []float64) {
	k := f.done
	inverse := 1 / w[k]
	kernel.ScaleTo(f.column(k)[k+1:], inverse, w[k+1:])
	f.inverse[f.nodes[k]] = inverse
	f.inertia.count(w[k])
	f.done++
}

// takeNull eliminates a column that has cancelled to rounding level. If the
// node has a floor, the true pivot is merely too small to have survived, and
// the floor restores it. Otherwise the matrix is singular.
func (f *frontal) takeNull(w []float64) {
	k := f.done
	node := f.nodes[k]
	d, v := 0.0, f.origin[node]
	if f.inverse[node] = 0; f.whole.Floor[v] > tinyPivot {
		d = f.whole.sign(v) * max(f.whole.Floor[v], math.Abs(w[k]))
		f.inverse[node] = 1 / d
	}
	clear(w[k:])
	clear(f.column(k)[k:])
	f.inertia.count(d)
	f.done++
}

// takePair eliminates the next two columns, whose entries are in x and y.
func (f *frontal) takePair(x, y []float64) {
	k := f.done
	a, b, c := x[k], x[k+1], y[k+1]
	det := a*c - b*b
	p, q, r := c/det, -b/det, a/det
	first, second := f.column(k), f.column(k+1)
	first[k+1] = 0
	x, y, first, second = x[k+2:], y[k+2:], first[k+2:], second[k+2:]
	kernel.ScaleTo(first, p, x)
	kernel.ScaleTo(second, q, x)
	kernel.Axpy(first, q, y)
	kernel.Axpy(second, r, y)
	i, j := f.nodes[k], f.nodes[k+1]
	f.inverse[i], f.inverse[j] = 1, 1
	f.pairs = append(f.pairs, pair{i, j, p, q, r})
	if det < 0 {
		a, c = 1, -1
	}
	f.inertia.count(a)
	f.inertia.count(c)
	f.done += 2
}

// flush applies the block's pivots to the columns that remain.
func (f *frontal) flush() {
	k, s := f.done, f.stride
	rest, depth := f.size-k, k-f.begin
	if rest > 0 && depth > 0 {
		f.update.subtract(f.a[k*s+k:], f.a[f.begin*s+k:], f.w[k:], rest, depth, s)
	}
	f.begin = k
}
