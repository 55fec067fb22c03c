package qptest

import (
	"math"

	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// SoftControl returns the problem of bringing a cart to rest at the origin, from
// position 4 and the given speed, in so many steps of 0.1. The force is at most 2. The
// speed should be at most 1, and each unit beyond that has the given cost.
//
// Step k has the variables 4k to 4k+3: position, speed, force and excess speed. The cost
// of position and force is quadratic, or else that of position is its value, which
// may not be negative.
func SoftControl(steps int, speed, cost float64, quadratic bool) *qp.Problem {
	const dt = 0.1
	inf, n := math.Inf(1), 4*steps
	p, h, a := new(qp.Problem), &nlp.Sparse{Rows: n, Cols: n, Ptr: []int{0}}, &nlp.Sparse{Cols: n, Ptr: []int{0}}
	variable := func(lo, hi, g, curvature float64) {
		h.Ind, h.Val, h.Ptr = append(h.Ind, len(p.G)), append(h.Val, curvature), append(h.Ptr, len(p.G)+1)
		p.G, p.XLower, p.XUpper = append(p.G, g), append(p.XLower, lo), append(p.XUpper, hi)
	}
	row := func(lo, hi float64, cols []int, values ...float64) {
		a.Ind, a.Val = append(a.Ind, cols...), append(a.Val, values...)
		a.Rows, a.Ptr, p.CLower, p.CUpper = a.Rows+1, append(a.Ptr, len(a.Val)), append(p.CLower, lo), append(p.CUpper, hi)
	}
	for j := 0; j < n; j += 4 {
		if quadratic {
			variable(-inf, inf, 0, 2*dt)
		} else {
			variable(0, inf, dt, 0)
		}
		variable(-inf, inf, 0, dt/10)
		variable(-2, 2, 0, dt/5)
		variable(0, inf, cost, 0)
		if j == 0 {
			row(4, 4, []int{0}, 1)
			row(speed, speed, []int{1}, 1)
		} else {
			row(0, 0, []int{j - 4, j - 3, j}, -1, -dt, 1)
			row(0, 0, []int{j - 3, j - 2, j + 1}, -1, -dt, 1)
		}
		row(-1, inf, []int{j + 1, j + 3}, 1, 1)
		row(-inf, 1, []int{j + 1, j + 3}, 1, -1)
	}
	if p.A = a; quadratic {
		p.H = h
	}
	return p
}
