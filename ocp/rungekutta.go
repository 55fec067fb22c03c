package ocp

import (
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/smallmat"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// rungeKutta integrates one stage. As a function of v = (x, u), or (x, u, T) if
// the end time is free, its values are the state at the end of the stage and,
// if there is an integrand, its integral.
//
// A step of length h from x has four nodes i, with
//
//	xᵢ = x + aᵢKᵢ₋₁,   Kᵢ = h·g(xᵢ, u),   and ends at x + Σ bᵢKᵢ,
//
// where g is the dynamics followed by the integrand. The Jacobian comes from
// differentiating these lines. The only curvature in them is that of g and of
// the product with h, so with Zᵢ = ∂(xᵢ, u)/∂v, and the weights wᵢ that a reverse
// sweep gives to Kᵢ, the Hessian is Σ h·Zᵢᵀ∇²(wᵢᵀg)Zᵢ plus terms in T's row and column.
type rungeKutta struct {
	parts   []*function // of g
	nx, nxu int
	length  float64 // h, or 0 if T is free
	share   float64 // h/T
	nodes   []node  // of all the steps

	end, slope               []float64
	sensitivity, slopes      smallmat.Matrix // the derivatives of end and slope
	curvature, weighted      smallmat.Matrix
	adjoint, weight, through []float64
	cross                    []float64
}

// node is a point at which g is evaluated.
type node struct {
	at       []float64       // (xᵢ, u)
	jacobian smallmat.Matrix // of g
	z        smallmat.Matrix
}

// tableau returns aᵢ and bᵢ of the classical method, for a node of any step.
func tableau(node int) (a, b float64) {
	return [...]float64{0, 0.5, 0.5, 1}[node%4], [...]float64{1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6}[node%4]
}

func newRungeKutta(m *Model, domain Range) *rungeKutta {
	r := &rungeKutta{nx: m.States, nxu: m.States + m.Controls, share: 1 / float64(m.Stages*m.Steps)}
	r.parts = []*function{newFunction(m.Dynamics, r.nx, r.nx, domain)}
	if m.Integrand.Value != nil {
		r.parts = append(r.parts, newFunction(m.Integrand.vector(), r.nx, 1, domain))
	}
	values, n := r.nx+len(r.parts)-1, r.nxu+1
	if !m.freeTime() {
		n, r.length = r.nxu, m.Time*r.share
	}
	r.nodes = make([]node, 4*m.Steps)
	for i := range r.nodes {
		r.nodes[i] = node{make([]float64, r.nxu), *smallmat.New(values, r.nxu), *smallmat.New(r.nxu, n)}
		for j := r.nx; j < r.nxu; j++ {
			r.nodes[i].z.Set(j, j, 1)
		}
	}
	r.end, r.slope = make([]float64, values), make([]float64, values)
	r.adjoint, r.weight = make([]float64, values), make([]float64, values)
	r.through, r.cross = make([]float64, smallmat.Pad(n)), make([]float64, smallmat.Pad(n))
	r.sensitivity.Reset(values, n)
	r.slopes.Reset(values, n)
	return r
}

func (r *rungeKutta) stepLength(v []float64) float64 {
	if r.length == 0 {
		return r.share * v[r.nxu]
	}
	return r.length
}

// rowsOf returns the part of a vector over g's values that belongs to a part.
func (r *rungeKutta) rowsOf(v []float64, part int) []float64 {
	return v[part*r.nx:][:r.parts[part].first.Rows]
}

// integrate sets the nodes and the end, and the sensitivity if that is wanted.
func (r *rungeKutta) integrate(k int, v []float64, sensitive bool) error {
	h := r.stepLength(v)
	clear(r.end[copy(r.end, v[:r.nx]):])
	for i := range r.nodes {
		a, b := tableau(i)
		at := r.nodes[i].at
		if i%4 == 0 {
			copy(at, r.end[:r.nx])
		} else {
			for j, x := range r.nodes[i-i%4].at[:r.nx] {
				at[j] = x + a*h*r.slope[j]
			}
		}
		copy(at[r.nx:], v[r.nx:])
		for part, f := range r.parts {
			f.value(r.rowsOf(r.slope, part), k, at)
		}
		kernel.Axpy(r.end, b*h, r.slope)
		if sensitive {
			if err := r.differentiate(i, k, h); err != nil {
				return err
			}
		}
	}
	return nil
}

// differentiate does for the derivatives what integrate just did at node i.
func (r *rungeKutta) differentiate(i, k int, h float64) error {
	node, states := &r.nodes[i], r.nx*r.sensitivity.Stride
	a, b := tableau(i)
	if i%4 == 0 {
		copy(node.z.Data, r.sensitivity.Data[:states])
	} else {
		copy(node.z.Data, r.nodes[i-i%4].z.Data[:states])
		kernel.Axpy(node.z.Data, a, r.slopes.Data[:states])
	}
	for part, f := range r.parts {
		j, err := f.jacobian(k, node.at)
		if err != nil {
			return err
		}
		copy(node.jacobian.Slice(part*r.nx, j.Rows).Data, j.Data[:j.Rows*j.Stride])
	}
	clear(r.slopes.Data)
	r.slopes.MulAdd(&node.jacobian, &node.z)
	kernel.ScaleTo(r.slopes.Data, h, r.slopes.Data)
	if r.length == 0 {
		for j, g := range r.slope {
			r.slopes.Add(j, r.nxu, r.share*g)
		}
	}
	kernel.Axpy(r.sensitivity.Data, b, r.slopes.Data)
	return nil
}

func (r *rungeKutta) value(dst []float64, k int, v []float64) {
	_ = r.integrate(k, v, false) // only derivatives fail
	copy(dst, r.end)
}

func (r *rungeKutta) jacobian(k int, v []float64) (*smallmat.Matrix, error) {
	clear(r.sensitivity.Data)
	clear(r.slopes.Data)
	for j := range r.nx {
		r.sensitivity.Set(j, j, 1)
	}
	return &r.sensitivity, r.integrate(k, v, true)
}

func (r *rungeKutta) hessian(k int, v, w []float64, sloped bool) (*smallmat.Matrix, error) {
	if !sloped {
		if _, err := r.jacobian(k, v); err != nil {
			return nil, err
		}
	}
	h := r.stepLength(v)
	r.curvature.Reset(len(v), len(v))
	copy(r.adjoint, w)
	atEnd := r.end // the weights of the step's end, which has served
	for i := len(r.nodes) - 1; i >= 0; i-- {
		if i%4 == 3 {
			copy(atEnd, r.adjoint)
		}
		_, b := tableau(i)
		kernel.ScaleTo(r.weight, b, atEnd)
		if a, _ := tableau(i + 1); a != 0 {
			kernel.Axpy(r.weight, a*h, r.through[:r.nx])
		}
		clear(r.through)
		r.nodes[i].jacobian.AddTransMulVec(r.through, r.weight)
		kernel.Axpy(r.adjoint, h, r.through[:r.nx])
		if err := r.addCurvature(&r.nodes[i], k, h); err != nil {
			return nil, err
		}
	}
	r.curvature.MirrorLower()
	return &r.curvature, nil
}

// addCurvature adds a node's terms to the Hessian. It uses up r.weight, and
// r.through is the gradient of the weighted g.
func (r *rungeKutta) addCurvature(node *node, k int, h float64) error {
	kernel.ScaleTo(r.weight, h, r.weight)
	r.weighted.Reset(r.nxu, r.curvature.Cols)
	for part, f := range r.parts {
		if w := r.rowsOf(r.weight, part); vec.NormInf(w) != 0 {
			second, err := f.hessian(k, node.at, w, false)
			if err != nil {
				return err
			}
			r.weighted.MulAdd(second, &node.z)
		}
	}
	r.curvature.SetLowerTransMul(&r.curvature, &node.z, &r.weighted)
	if r.length == 0 {
		clear(r.cross)
		node.z.AddTransMulVec(r.cross, r.through)
		for j, c := range r.cross[:r.curvature.Cols] {
			r.curvature.Add(j, r.nxu, r.share*c)
			r.curvature.Add(r.nxu, j, r.share*c)
		}
	}
	return nil
}
