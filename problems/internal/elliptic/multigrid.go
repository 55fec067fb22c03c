package elliptic

import (
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/kktsolve"
)

// multigrid approximates the inverse of a KKT matrix. With K = −Δ + reaction and
// a diagonal Hessian, eliminating the free controls leaves
//
//	[ a   K ] [ y ]   [ r ]
//	[ K  −b ] [ w ] = [ s ]
//
// where a is the states' curvature, and b is D plus the reciprocal of the
// controls' curvature where they are free. One V-cycle on this system, with a
// smoother that solves for y and w together at each point, reduces its error by
// a factor that depends on neither the grid, the cost of control nor the set of
// fixed controls.
type multigrid struct {
	grids      []grid    // from the finest to a single point
	compliance []float64 // of each control: zero if it is fixed
	definite   bool
	scratch    []float64
}

const (
	sweeps = 3 // of the smoother, before and after the coarse correction
	// A fixed state or an absent row stands as a coefficient so large that ab
	// is rigid times the square of K's diagonal.
	rigid = 100
	// maxCompliance stands for a free control without curvature.
	maxCompliance = 1e14
)

// prepare sets the coefficients on every grid.
func (m *multigrid) prepare(k *kktsolve.System, side int, reaction []float64) {
	points := side * side
	for s := side; len(m.grids) == 0 || m.grids[len(m.grids)-1].side > 1; s /= 2 {
		m.grids = append(m.grids, newGrid(s))
	}
	m.compliance = vec.Resize(m.compliance, points)
	curvature := m.diagonalOf(k)
	fine, stiff := &m.grids[0], rigid*16*coupling(side)*coupling(side)
	for i := range side {
		for j, row := 0, fine.row(fine.terms, i); j < side; j++ {
			at := i*side + j
			a, compliance := max(curvature[at]+k.Sigma[at], 0), 0.0
			if k.Free[points+at] {
				compliance = 1 / max(curvature[points+at]+k.Sigma[points+at], 1/maxCompliance)
			}
			b := k.D[at] + compliance
			if !k.Free[at] {
				a = stiff / max(b, 1)
			}
			if !k.Working[at] {
				b = stiff / max(a, 1)
			}
			row[j+1], m.compliance[at] = pair{a, b}, compliance
			fine.row(fine.rhs, i)[j+1] = pair{y: reaction[at]}
		}
	}
	for l := range m.grids {
		g := &m.grids[l]
		g.takeReaction()
		g.stabilise()
		if l+1 < len(m.grids) {
			coarse := &m.grids[l+1]
			g.average(coarse, coarse.terms, g.terms)
			g.average(coarse, coarse.rhs, g.rhs)
		}
	}
}

// diagonalOf returns the diagonal of k's Hessian, and notes whether that shows k to be definite.
func (m *multigrid) diagonalOf(k *kktsolve.System) []float64 {
	h, own := k.H.(*hessian)
	if m.definite = own; own {
		for j, d := range h.diagonal {
			m.definite = m.definite && (d+k.Sigma[j] > 0 || !k.Free[j])
		}
		return h.diagonal
	}
	// Row sums are fair to a quasi-Newton model too.
	var sums, ones []float64
	if m.scratch = vec.Split(m.scratch, len(k.Free), &sums, &ones); k.H != nil {
		vec.Fill(ones, 1)
		k.H.Mul(sums, ones)
	}
	return sums
}

// Definite implements [kktsolve.Certifier].
func (m *multigrid) Definite() bool { return m.definite }

// Mul implements [nlp.Operator].
func (m *multigrid) Mul(dst, v []float64) {
	fine := &m.grids[0]
	side := fine.side
	// Each vector has three grid functions: states, controls and multipliers.
	rows := func(v []float64, i int) (y, u, w []float64) {
		return v[i*side:][:side], v[(side+i)*side:][:side], v[(2*side+i)*side:][:side]
	}
	for i := range side {
		ry, ru, s := rows(v, i)
		rhs, compliance := fine.row(fine.rhs, i)[1:], m.compliance[i*side:][:side]
		for j, c := range compliance {
			rhs[j] = pair{ry[j], s[j] + c*ru[j]}
		}
	}
	m.cycle(0)
	for i := range side {
		y, u, w := rows(dst, i)
		_, ru, _ := rows(v, i)
		x, compliance := fine.row(fine.x, i)[1:], m.compliance[i*side:][:side]
		for j, c := range compliance {
			y[j], u[j], w[j] = x[j].y, c*(ru[j]+x[j].w), x[j].w
		}
	}
}

// cycle runs a V-cycle from zero on grid l.
func (m *multigrid) cycle(l int) {
	g := &m.grids[l]
	clear(g.x)
	g.smooth()
	if l+1 < len(m.grids) {
		coarse := &m.grids[l+1]
		g.restrictResidual(coarse)
		m.cycle(l + 1)
		g.addInterpolated(coarse)
		g.smooth()
	}
}
