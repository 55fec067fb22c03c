package ocp

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// plant is a checked LinearModel.
type plant struct {
	nx, nu, horizon int
	a, b, q, r, p   *mat.Dense
	controls        Range
	outputs         []output // the limited states are among them
}

// output is the limit lower ≤ cᵀx + dᵀu ≤ upper.
type output struct {
	c, d         []float64
	lower, upper float64
}

// part returns the first rows of some columns of m, from column j on.
func part(m *mat.Dense, j, rows, cols int) *mat.Dense {
	return m.Slice(0, rows, j, j+cols).(*mat.Dense)
}

// denseCopy checks the matrix of that name, and copies it. Nil is zero.
func denseCopy(name string, m mat.Matrix, rows, cols int) (*mat.Dense, error) {
	if guard.Nil(m) {
		return mat.NewDense(rows, cols, nil), nil
	}
	if r, c := m.Dims(); r != rows || c != cols {
		return nil, fmt.Errorf("ocp: %s is %d×%d, want %d×%d", name, r, c, rows, cols)
	}
	d := mat.DenseCopyOf(m)
	if at := vec.FirstNonFinite(d.RawMatrix().Data); at >= 0 {
		return nil, fmt.Errorf("ocp: %s holds %v at (%d, %d)", name, d.At(at/cols, at%cols), at/cols, at%cols)
	}
	return d, nil
}

// plantDims checks a and b, and returns the numbers of states and controls.
func plantDims(a, b mat.Matrix) (nx, nu int, err error) {
	if guard.Nil(a) || guard.Nil(b) {
		return 0, 0, errors.New("ocp: A or B is nil")
	}
	nx, _ = a.Dims()
	if _, nu = b.Dims(); nx == 0 || nu == 0 {
		return 0, 0, errors.New("ocp: A or B is empty")
	}
	_, errA := denseCopy("A", a, nx, nx)
	_, errB := denseCopy("B", b, nx, nu)
	return nx, nu, errors.Join(errA, errB)
}

func (m *LinearModel) checked() (*plant, error) {
	nx, nu, err := plantDims(m.A, m.B)
	if err != nil {
		return nil, err
	}
	n, limits := float64(m.Horizon)*float64(nu), float64(m.Horizon)*float64(m.X.len()+m.Y.len())
	if m.Horizon < 1 || (n+limits)*(n+float64(nx)) > maxEntries/4 {
		return nil, fmt.Errorf("ocp: Horizon is %d, want at least 1 and few enough for a dense QP", m.Horizon)
	}
	p := &plant{nx: nx, nu: nu, horizon: m.Horizon, a: mat.DenseCopyOf(m.A), b: mat.DenseCopyOf(m.B)}
	var errs [5]error
	p.q, errs[0] = denseCopy("Q", m.Q, nx, nx)
	p.r, errs[1] = denseCopy("R", m.R, nu, nu)
	if p.p = p.q; !guard.Nil(m.P) {
		p.p, errs[2] = denseCopy("P", m.P, nx, nx)
	}
	p.controls, errs[3] = m.U.filled("U", nu)
	p.outputs, errs[4] = m.outputs(nx, nu)
	return p, errors.Join(errs[:]...)
}

// outputs lists the states and outputs that have limits.
func (m *LinearModel) outputs(nx, nu int) (list []output, err error) {
	ny := m.Y.len()
	if (ny == 0) != (guard.Nil(m.C) && guard.Nil(m.D)) {
		return nil, errors.New("ocp: outputs need both their limits Y and a matrix C or D")
	}
	x, errX := m.X.filled("X", nx)
	y, errY := m.Y.filled("Y", ny)
	c, errC := denseCopy("C", m.C, max(ny, 1), nx)
	d, errD := denseCopy("D", m.D, max(ny, 1), nu)
	if err := errors.Join(errX, errY, errC, errD); err != nil {
		return nil, err
	}
	for j := range nx {
		list = append(list, output{make([]float64, nx), make([]float64, nu), x.Lower[j], x.Upper[j]})
		list[j].c[j] = 1
	}
	for i := range ny {
		list = append(list, output{c.RawRowView(i), d.RawRowView(i), y.Lower[i], y.Upper[i]})
	}
	return slices.DeleteFunc(list, func(o output) bool { return math.IsInf(o.lower, 0) && math.IsInf(o.upper, 0) }), nil
}

// condense sets up c's QP. It eliminates xₖ = Aᵏx₀ + Σⱼ Aᵏ⁻¹⁻ʲB·uⱼ.
func (m *plant) condense(c *LinearMPC) {
	powers := []*mat.Dense{mat.NewDense(m.nx, m.nx, nil)}
	for j := range m.nx {
		powers[0].Set(j, j, 1)
	}
	// responses is [Aᴺ⁻¹B … AB B], so its last k blocks give xₖ.
	responses := mat.NewDense(m.nx, m.horizon*m.nu, nil)
	var bounds Range
	for k := range m.horizon {
		part(responses, (m.horizon-1-k)*m.nu, m.nx, m.nu).Mul(powers[k], m.b)
		powers = append(powers, product(m.a, powers[k]))
		bounds.extend(m.controls)
	}
	c.problem.XLower, c.problem.XUpper = bounds.Lower, bounds.Upper
	m.condenseCost(c, powers, responses)
	m.condenseLimits(c, powers, responses)
}

func product(a, b mat.Matrix) *mat.Dense {
	var ab mat.Dense
	ab.Mul(a, b)
	return &ab
}

// condenseCost sets the Hessian and the maps to the gradient. With V_N = S_N = P,
// Vₖ = Q + AᵀVₖ₊₁A and Sₖ = Q + AᵀSₖ₊₁, the blocks for j ≤ i are
//
//	Hᵢⱼ = BᵀVᵢ₊₁Aⁱ⁻ʲB + δᵢⱼR,   gᵢ = BᵀVᵢ₊₁Aⁱ⁺¹x₀ − BᵀSᵢ₊₁x̄ − Rū,
//
// which take O(N²) operations where the products of the stacked matrices would
// take O(N³).
func (m *plant) condenseCost(c *LinearMPC, powers []*mat.Dense, responses *mat.Dense) {
	nx, nu, n := m.nx, m.nu, m.horizon*m.nu
	h := mat.NewSymDense(n, nil)
	c.fromState.Reset(n, nx)
	c.fromReference.Reset(n, nx+nu)
	v, s := m.p, m.p
	for i := m.horizon - 1; i >= 0; i-- {
		bv, width := product(m.b.T(), v), (i+1)*nu
		lower, state, reference := product(bv, part(responses, n-width, nx, width)), product(bv, powers[i+1]), product(m.b.T(), s)
		diagonal := part(lower, i*nu, nu, nu)
		diagonal.Add(diagonal, m.r)
		for a := range nu {
			row := i*nu + a
			for j := range row + 1 {
				h.SetSym(row, j, lower.At(a, j))
			}
			copy(c.fromState.Row(row), state.RawRowView(a))
			for j, x := range slices.Concat(reference.RawRowView(a), m.r.RawRowView(a)) {
				c.fromReference.Set(row, j, -x)
			}
		}
		v, s = product(m.a.T(), product(v, m.a)), product(m.a.T(), s)
		v.Add(v, m.q)
		s.Add(s, m.q)
	}
	c.problem.H, c.problem.G = nlp.FromMatrix(h), make([]float64, n)
}

// condenseLimits sets the rows, sample by sample. A row that no control affects
// is left out: it could only make the QP infeasible.
func (m *plant) condenseLimits(c *LinearMPC, powers []*mat.Dense, responses *mat.Dense) {
	n := m.horizon * m.nu
	a, drifts := &nlp.Sparse{Cols: n, Ptr: []int{0}}, [][]float64(nil)
	weighted := make([]*mat.Dense, len(m.outputs))
	for k := range m.horizon + 1 {
		for i, o := range m.outputs {
			weights := mat.NewDense(1, m.nx, o.c)
			if k == 0 {
				weighted[i] = product(weights, responses)
			}
			for j, v := range slices.Concat(weighted[i].RawRowView(0)[n-k*m.nu:], o.d) {
				if v != 0 {
					a.Ind, a.Val = append(a.Ind, j), append(a.Val, v)
				}
			}
			if begin := a.Ptr[a.Rows]; len(a.Ind) == begin || a.Ind[len(a.Ind)-1] >= n { // there is no u_N
				a.Ind, a.Val = a.Ind[:begin], a.Val[:begin]
				continue
			}
			a.Rows, a.Ptr = a.Rows+1, append(a.Ptr, len(a.Ind))
			c.rows.Lower, c.rows.Upper = append(c.rows.Lower, o.lower), append(c.rows.Upper, o.upper)
			drifts = append(drifts, product(weights, powers[k]).RawRowView(0))
		}
	}
	c.drift.Reset(a.Rows, m.nx)
	for i, drift := range drifts {
		copy(c.drift.Row(i), drift)
	}
	if a.Rows > 0 {
		c.problem.A, c.problem.CLower, c.problem.CUpper = a, slices.Clone(c.rows.Lower), slices.Clone(c.rows.Upper)
	}
}
