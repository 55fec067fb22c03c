package elliptic

import (
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
)

// coupling returns 1/h² for a grid of the given side.
func coupling(side int) float64 { return float64((side + 1) * (side + 1)) }

// laplace stores −Δv in dst.
func laplace(dst, v []float64, side int) {
	c := coupling(side)
	for i := range side {
		// Past the boundary a row stands in for its neighbour, with no weight.
		row, out := v[i*side:][:side], dst[i*side:][:side]
		above, below, up, down := row, row, 0.0, 0.0
		if i > 0 {
			above, up = v[(i-1)*side:][:side], 1
		}
		if i < side-1 {
			below, down = v[(i+1)*side:][:side], 1
		}
		left := 0.0
		for j, centre := range row {
			right := 0.0
			if j+1 < len(row) {
				right = row[j+1]
			}
			// Differences of neighbours are nearly exact; their sum is not.
			out[j] = c * ((centre - left) + (centre - right) + (centre - up*above[j]) + (centre - down*below[j]))
			left = centre
		}
	}
}

// jacobian is [−Δ + diag(reaction), −I]. It brings its own preconditioner.
type jacobian struct {
	side      int
	reaction  []float64
	explicit  bool
	entries   nlp.Sparse
	multigrid multigrid
}

// Mul implements [nlp.Operator].
func (a *jacobian) Mul(dst, v []float64) {
	y, u := v[:len(a.reaction)], v[len(a.reaction):]
	laplace(dst, y, a.side)
	for at, r := range a.reaction {
		dst[at] += r*y[at] - u[at]
	}
}

// MulTrans implements [nlp.Matrix].
func (a *jacobian) MulTrans(dst, w []float64) {
	y, u := dst[:len(a.reaction)], dst[len(a.reaction):]
	laplace(y, w, a.side)
	for at, r := range a.reaction {
		y[at] += r * w[at]
		u[at] = -w[at]
	}
}

// Precondition implements [kktsolve.Preconditioner].
func (a *jacobian) Precondition(k *kktsolve.System) (nlp.Operator, error) {
	a.multigrid.prepare(k, a.side, a.reaction)
	return &a.multigrid, nil
}

// Entries implements [nlp.Explicit].
func (a *jacobian) Entries() *nlp.Sparse {
	if !a.explicit {
		return nil
	}
	return &a.entries
}

func (a *jacobian) assemble() {
	points, side, c, e := len(a.reaction), a.side, coupling(a.side), &a.entries
	*e = nlp.Sparse{Rows: points, Cols: 2 * points, Ptr: append(e.Ptr[:0], 0), Ind: e.Ind[:0], Val: e.Val[:0]}
	add := func(present bool, col int, value float64) {
		if present {
			e.Ind, e.Val = append(e.Ind, col), append(e.Val, value)
		}
	}
	for at, r := range a.reaction {
		add(at >= side, at-side, -c)
		add(at%side > 0, at-1, -c)
		add(true, at, 4*c+r)
		add(at%side < side-1, at+1, -c)
		add(at+side < points, at+side, -c)
		add(true, points+at, -1)
		e.Ptr = append(e.Ptr, len(e.Ind))
	}
}

// hessian is a diagonal matrix.
type hessian struct {
	diagonal []float64
	explicit bool
	entries  *nlp.Sparse // shares the diagonal
}

// Mul implements [nlp.Operator].
func (h *hessian) Mul(dst, v []float64) {
	for j, d := range h.diagonal {
		dst[j] = d * v[j]
	}
}

// Entries implements [nlp.Explicit].
func (h *hessian) Entries() *nlp.Sparse {
	if n := len(h.diagonal); h.explicit && h.entries == nil {
		count := make([]int, n+1)
		for j := range count {
			count[j] = j
		}
		h.entries = &nlp.Sparse{Rows: n, Cols: n, Ptr: count, Ind: count[:n], Val: h.diagonal}
	}
	return h.entries
}
