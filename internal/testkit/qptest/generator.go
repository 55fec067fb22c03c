package qptest

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// generator builds a problem around a point and its multipliers.
type generator struct {
	*rand.Rand
	kind      Kind
	curvature Curvature
	n, m      int

	point qp.Point
	ray   []float64 // nil unless Unbounded
}

func (g *generator) problem() *qp.Problem {
	n, m, pt := g.n, g.m, &g.point
	pt.X = make([]float64, n)
	for j := range pt.X {
		pt.X[j] = 2 * g.NormFloat64()
	}
	if g.kind == Unbounded {
		g.ray = make([]float64, n)
		for range 3 {
			g.ray[g.IntN(n)] = g.coefficient()
		}
	}
	h, a := g.hessian(), g.rows()
	p := &qp.Problem{A: a, G: make([]float64, n)}
	if h != nil {
		p.H = h
	}
	p.XLower, p.XUpper, pt.Z, pt.Working.X = g.limits(pt.X, g.ray, 0.3, g.curvature == Indefinite)
	var along []float64
	if g.ray != nil {
		along = product(a, g.ray, m)
	}
	p.CLower, p.CUpper, pt.Y, pt.Working.C = g.limits(product(a, pt.X, m), along, min(0.6, 0.4*float64(n)/float64(m)), false)
	switch g.kind {
	case RankDeficient:
		g.holdDependentRows(p)
	case SoftL1, SoftL2:
		g.soften(p)
	}
	a.MulTrans(p.G, pt.Y)
	floats.Add(p.G, pt.Z)
	floats.Sub(p.G, curve(p, pt.X))
	switch g.kind {
	case BadlyScaled:
		g.changeUnits(p, h, a)
	case Infeasible:
		g.contradict(p)
	case Unbounded:
		floats.AddScaled(p.G, -(1+floats.Dot(p.G, g.ray))/floats.Dot(g.ray, g.ray), g.ray)
	}
	return p
}

// coefficient returns a number of either sign and a size between ½ and 2.
func (g *generator) coefficient() float64 {
	return math.Copysign(0.5+1.5*g.Float64(), g.NormFloat64())
}

// row returns a vector of about the given number of nonzeros near column at,
// which keeps large problems' factors sparse. If flat, it is orthogonal to the
// ray.
func (g *generator) row(at, nonzeros int, flat bool) []float64 {
	row := make([]float64, g.n)
	for range nonzeros {
		row[(at+g.IntN(30))%g.n] = g.coefficient()
	}
	if flat && g.ray != nil {
		floats.AddScaled(row, -floats.Dot(row, g.ray)/floats.Dot(g.ray, g.ray), g.ray)
		for j, v := range row {
			if math.Abs(v) < 1e-12 {
				row[j] = 0
			}
		}
	}
	return row
}

// hessian returns a sum of outer products, shifted as the curvature needs.
func (g *generator) hessian() *nlp.Sparse {
	if g.curvature == Linear {
		return nil
	}
	var entries []nlp.Entry
	for k := range g.n / 2 {
		cols, values := Matrix(g.row(2*k, 3, true)).Row(0)
		for s, i := range cols {
			for t, j := range cols {
				entries = append(entries, nlp.Entry{Row: i, Col: j, Value: values[s] * values[t]})
			}
		}
	}
	for j := range g.n {
		switch g.curvature {
		case Definite:
			entries = append(entries, nlp.Entry{Row: j, Col: j, Value: 0.1 + g.Float64()})
		case Indefinite:
			entries = append(entries, nlp.Entry{Row: j, Col: j, Value: -2 * g.Float64()})
		}
	}
	h, _ := nlp.NewSparse(g.n, g.n, entries) // the indices are in range
	return h
}

// dependent reports whether row i is made of the two before it.
func (g *generator) dependent(i int) bool {
	return g.kind == RankDeficient && i%3 == 2 || g.kind == Infeasible && i == 2
}

func (g *generator) rows() *nlp.Sparse {
	if g.m == 0 {
		return &nlp.Sparse{Cols: g.n, Ptr: []int{0}}
	}
	rows := make([][]float64, g.m)
	for i := range rows {
		if !g.dependent(i) {
			rows[i] = g.row(i*g.n/g.m, 1+g.IntN(8), g.IntN(2) == 0)
			continue
		}
		rows[i] = floats.AddTo(make([]float64, g.n), rows[i-1], rows[i-2])
		if i%2 == 1 {
			copy(rows[i], rows[i-1])
		}
	}
	return Matrix(rows...)
}

// limits puts limits around values, a share of them active, with multipliers to
// match. No limit stops a move along the rates, if there are any.
func (g *generator) limits(values, rates []float64, share float64, boxed bool) (lower, upper, w []float64, sides []qp.Side) {
	n := len(values)
	lower, upper, w, sides = make([]float64, n), make([]float64, n), make([]float64, n), make([]qp.Side, n)
	if g.kind == Degenerate {
		share = 0.8
	}
	room := func() float64 {
		if !boxed && g.IntN(3) == 0 {
			return math.Inf(1)
		}
		return 0.2 + 3*g.Float64()
	}
	for i, v := range values {
		lower[i], upper[i] = v-room(), v+room()
		if g.Float64() < share {
			w[i] = g.coefficient()
			switch {
			case g.IntN(4) == 0:
				lower[i], upper[i], sides[i] = v, v, qp.Lower
			case w[i] > 0:
				lower[i], sides[i] = v, qp.Lower
			default:
				upper[i], sides[i] = v, qp.Upper
			}
			if g.kind == Degenerate && g.IntN(2) == 0 {
				w[i] = 0
			}
		}
		if rates != nil && rates[i] > 1e-12 {
			upper[i] = math.Inf(1)
		} else if rates != nil && rates[i] < -1e-12 {
			lower[i] = math.Inf(-1)
		}
	}
	return lower, upper, w, sides
}

// holdDependentRows makes equalities of some dependent rows and their parts.
func (g *generator) holdDependentRows(p *qp.Problem) {
	c := product(p.A, g.point.X, g.m)
	for last := 2; last < min(g.m, 3+g.n/2); last += 3 {
		for i := last - 2; i <= last; i++ {
			p.CLower[i], p.CUpper[i], g.point.Working.C[i] = c[i], c[i], qp.Lower
		}
	}
}

// soften makes most rows soft, and moves active limits so that the violation
// accounts for the multiplier.
func (g *generator) soften(p *qp.Problem) {
	p.Penalty = make([]float64, g.m)
	if g.kind == SoftL2 {
		p.Norm = qp.L2
	}
	for i, y := range g.point.Y {
		rho, violation := 3+10*g.Float64(), 0.0
		switch {
		case g.IntN(4) == 0:
			rho = math.Inf(1)
		case p.Norm == qp.L2:
			violation = y / rho
		case y != 0 && g.IntN(2) == 0:
			rho, violation = math.Abs(y), y*(0.1+g.Float64())
		}
		p.Penalty[i] = rho
		p.CLower[i] += violation
		p.CUpper[i] += violation
	}
	if g.curvature == Definite {
		p.Diagonal = make([]float64, g.n)
		for j := range p.Diagonal {
			p.Diagonal[j] = g.Float64()
		}
	}
}

// contradict asks row 2 to exceed what the two rows that it sums can reach.
func (g *generator) contradict(p *qp.Problem) {
	c := product(p.A, g.point.X, g.m)
	p.CUpper[0], p.CUpper[1] = c[0], c[1]
	p.CLower[2], p.CUpper[2] = c[2]+0.5+g.Float64(), math.Inf(1)
}

func (g *generator) changeUnits(p *qp.Problem, h, a *nlp.Sparse) {
	units := func(n int) []float64 {
		u := make([]float64, n)
		for i := range u {
			u[i] = math.Pow(10, 6*g.Float64()-3)
		}
		return u
	}
	row, col := units(g.m), units(g.n)
	rescale(a, row, col)
	if h != nil {
		rescale(h, col, col)
	}
	floats.Mul(p.G, col)
	floats.Mul(g.point.Z, col)
	floats.Div(g.point.X, col)
	floats.Div(p.XLower, col)
	floats.Div(p.XUpper, col)
	floats.Div(g.point.Y, row)
	floats.Mul(p.CLower, row)
	floats.Mul(p.CUpper, row)
}
