package interior

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/nlp"
)

// A sparse factorisation spends most of its time on its analysis, which costs as much for
// each entry of the matrix as envelopeFill entries of an envelope, or envelopeWork multiply-adds.
const envelopeFill, envelopeWork = 8, 400

// pollRows is the number of rows between looks at the context.
const pollRows = 64

// envelope is a Cholesky factorisation in the given order, in which each row is dense from its
// first entry on. It needs no analysis, and suits a Hessian that is banded or has full blocks.
type envelope struct {
	place []int32 // by variable: its row, or −1
	end   []int32 // by row: where it ends in val, with the inverse of its diagonal entry
	val   []float64
}

// layOut sizes the factor of h on the kept variables, and reports whether it is cheap.
func (e *envelope) layOut(h *nlp.Sparse, kept []bool) bool {
	e.place, e.end = vec.Resize(e.place, len(kept)), vec.Resize(e.end, len(kept))[:0]
	size, work, limit := 0, 0.0, min(envelopeFill*len(h.Val)/2, math.MaxInt32)
	for j, keep := range kept {
		if e.place[j] = -1; !keep {
			continue
		}
		e.place[j] = int32(len(e.end))
		cols, _ := h.Row(j)
		length := 1
		for _, i := range cols {
			if i < j && kept[i] {
				length += int(e.place[j] - e.place[i])
				break
			}
		}
		if size, work = size+length, work+float64(length)*float64(length)/2; size > limit {
			return false
		}
		e.end = append(e.end, int32(size))
	}
	return work <= envelopeWork*float64(len(h.Val))/2
}

// definite reports whether h + diag(sigma) is positive definite on the variables of layOut.
// It answers false once done is closed.
func (e *envelope) definite(h *nlp.Sparse, sigma []float64, done <-chan struct{}) bool {
	if len(e.end) == 0 {
		return true
	}
	e.val = vec.Zeros(e.val, int(e.end[len(e.end)-1]))
	for j, i := range e.place {
		if i < 0 {
			continue
		}
		row := e.row(i)
		last, first := len(row)-1, i+1-int32(len(row))
		cols, values := h.Row(j)
		for k, c := range cols {
			if c <= j && e.place[c] >= 0 {
				row[e.place[c]-first] = values[k]
			}
		}
		for k := range last {
			above := e.row(first + int32(k))
			shared := min(k, len(above)-1)
			above = above[len(above)-1-shared:]
			row[k] = (row[k] - dot(row[k-shared:k], above)) * above[shared]
		}
		pivot := row[last] + sigma[j] - dot(row[:last], row)
		if !(pivot > 0) || i%pollRows == 0 && halt.Closed(done) {
			return false
		}
		row[last] = 1 / math.Sqrt(pivot)
	}
	return true
}

func (e *envelope) row(i int32) []float64 {
	if i == 0 {
		return e.val[:1]
	}
	return e.val[e.end[i-1]:e.end[i]]
}

// dot is [kernel.Dot] for vectors that are often short, and have just been written.
func dot(x, y []float64) (sum float64) {
	const long = 16
	if len(x) >= long {
		return kernel.Dot(x, y)
	}
	for k, v := range y[:len(x)] {
		sum += x[k] * v
	}
	return sum
}
