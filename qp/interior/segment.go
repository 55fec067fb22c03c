package interior

import (
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/qp"
)

// shortestRun is the length from which vector kernels beat a loop over the sides.
const shortestRun = 16

// segment is the sides from first to end, all of variables or all of rows. If it is a run,
// they have one sign and are on consecutive variables or rows, as those of x ≥ 0 are, and a
// loop over them needs no indices.
type segment struct {
	first, end int
	run        bool
}

// appendSegments divides the sides from first to end into runs and what lies between them.
func appendSegments(dst []segment, sides []side, first, end int) []segment {
	begin := first // of the sides that may yet be a run
	for k := first + 1; k <= end; k++ {
		if k < end && sides[k].at == sides[k-1].at+1 && sides[k].sign == sides[k-1].sign {
			continue
		}
		if k-begin >= shortestRun {
			if first < begin {
				dst = append(dst, segment{first, begin, false})
			}
			dst, first = append(dst, segment{begin, k, true}), k
		}
		begin = k
	}
	if first < end {
		dst = append(dst, segment{first, end, false})
	}
	return dst
}

// spread adds each side's entry of v, times its sign, to that of its variable or row in dst.
func (l *layout) spread(dst, v []float64) {
	for _, s := range l.segments {
		sides, v := l.sides[s.first:s.end], v[s.first:s.end]
		if s.run {
			kernel.Axpy(dst[sides[0].at:], float64(sides[0].sign), v)
			continue
		}
		for k, d := range sides {
			dst[d.at] += float64(d.sign) * v[k]
		}
	}
}

// sum is spread without the signs.
func (l *layout) sum(dst, v []float64) {
	for _, s := range l.segments {
		sides, v := l.sides[s.first:s.end], v[s.first:s.end]
		if s.run {
			kernel.Axpy(dst[sides[0].at:], 1, v)
			continue
		}
		for k, d := range sides {
			dst[d.at] += v[k]
		}
	}
}

// weighRows multiplies the entry of v for each side of a row by that row's weight.
func (l *layout) weighRows(v, weights []float64) {
	for _, s := range l.segments {
		switch sides, v := l.sides[s.first:s.end], v[s.first:s.end]; {
		case s.first < l.firstRow:
		case s.run:
			kernel.Elementwise(kernel.Mul, v, v, weights[int(sides[0].at)-l.n:])
		default:
			for k, d := range sides {
				v[k] *= weights[int(d.at)-l.n]
			}
		}
	}
}

// slacks stores in dst each side's slack at the values v.
func (l *layout) slacks(dst, v []float64) {
	for _, s := range l.segments {
		sides, dst := l.sides[s.first:s.end], dst[s.first:s.end]
		switch at := int(sides[0].at); {
		case !s.run:
			for k, d := range sides {
				dst[k] = d.slack(v[d.at])
			}
		case sides[0].sign > 0:
			kernel.Elementwise(kernel.Sub, dst, v[at:], l.boundsFrom(at, qp.Lower))
		default:
			kernel.Elementwise(kernel.Sub, dst, l.boundsFrom(at, qp.Upper), v[at:])
		}
	}
}
