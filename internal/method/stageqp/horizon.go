package stageqp

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/smallmat"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/qp"
)

// Stage has the matrices of one stage. The last has states only, and no F.
type Stage struct {
	// H is symmetric, and has spare rows.
	H smallmat.Matrix
	// F has the rows of the dynamics, and C those that follow them.
	F, C smallmat.Matrix
	// First and FirstRow are the stage's first variable and first row.
	First, FirstRow int
}

// horizon is a problem with its stages. A vector of values has the variables and then the
// rows, whose entries for the dynamics are unused, and then a kernel's padding.
type horizon struct {
	*qp.Problem
	stages       []Stage
	n, m, nx, nu int
	limited      []int   // the stages that have a C
	linear       float64 // the part of the energy that comes from G
}

func (h *horizon) reset(p *qp.Problem, stages []Stage) {
	h.Problem, h.stages, h.limited = p, stages, h.limited[:0]
	h.n, h.m = p.Dims()
	h.nx = stages[0].F.Rows
	h.nu = stages[0].H.Rows - h.nx
	for k := range stages {
		if stages[k].C.Rows > 0 {
			h.limited = append(h.limited, k)
		}
	}
}

// vector returns zero values, in v's storage.
func (h *horizon) vector(v []float64) []float64 { return vec.Zeros(v, h.n+h.m+3) }

// rows returns the part of v that belongs to a stage's C.
func (h *horizon) rows(v []float64, s *Stage) []float64 {
	return v[h.n+s.FirstRow+s.F.Rows:][:s.C.Rows]
}

// fixedAtStart reports whether variable j is a first state with one value.
func (h *horizon) fixedAtStart(j int) bool { return j < h.nx && h.XLower[j] == h.XUpper[j] }

// complete sets the rows' values in v from its variables.
func (h *horizon) complete(v []float64) {
	for _, k := range h.limited {
		s := &h.stages[k]
		s.C.MulVec(h.rows(v, s), v[s.First:])
	}
}

// fold adds Cᵀ times the rows' part of a gradient to that of the variables.
func (h *horizon) fold(gradient []float64) {
	for _, k := range h.limited {
		s := &h.stages[k]
		s.C.AddTransMulVec(gradient[s.First:], h.rows(gradient, s))
	}
}

// gradient stores the objective's gradient at v in dst, with zeros for the rows.
func (h *horizon) gradient(dst, v []float64) {
	for k := range h.stages {
		s := &h.stages[k]
		s.H.MulVec(dst[s.First:], v[s.First:])
	}
	kernel.Axpy(dst, 1, h.G)
	for j, d := range h.Diagonal {
		dst[j] += d * v[j]
	}
	clear(dst[h.n:])
}

// energy returns the mean size of the objective's terms at v, where it has the given
// gradient. A value of stiffness w that is wrong by √(energy/w) has no correct digit.
func (h *horizon) energy(v, gradient []float64) float64 {
	return (math.Abs(kernel.Dot(v[:h.n], gradient)-kernel.Dot(h.G, v)) + h.linear) / float64(h.n)
}

// estimateStiffness turns the diagonal of a recursion without weights into each value's
// stiffness. That diagonal tells what a move costs from its stage on. What it costs
// to get there comes from passing the inverses through the rows, as independent variances.
func (h *horizon) estimateStiffness(stiffness, variance []float64) {
	settle := func(at int, reach float64) {
		w := math.Abs(stiffness[at])
		if variance[at] = 0; reach > 1e-100 { // or nothing can move the value
			w += 1 / reach
			variance[at] = 1 / w
		}
		if !(w > 0) {
			w, variance[at] = 1, 0
		}
		stiffness[at] = w
	}
	for j := range h.nx {
		if h.fixedAtStart(j) {
			settle(j, 0)
		} else {
			settle(j, math.Inf(1))
		}
	}
	for k := range h.stages {
		s := &h.stages[k]
		next := s.First + s.H.Rows
		for j := s.First + h.nx; j < next; j++ {
			settle(j, math.Inf(1))
		}
		for i := range s.F.Rows {
			settle(next+i, spread(s.F.Row(i), variance[s.First:]))
		}
		for i := range s.C.Rows {
			settle(h.n+s.FirstRow+s.F.Rows+i, spread(s.C.Row(i), variance[s.First:]))
		}
	}
	h.linear = spread(h.G, variance)
}

// spread returns the variance of a row's value.
func spread(row, variance []float64) (sum float64) {
	variance = variance[:len(row)]
	for j, c := range row {
		sum += c * c * variance[j]
	}
	return sum
}
