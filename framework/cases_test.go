package framework_test

import (
	"math"
	"slices"
	"testing"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/nlp"
)

// The cases in this file are kinds of failure that users of other solvers
// report. Each runs with exact derivatives, with first derivatives only, and
// with none.

type vector = []float64

// smooth is a function of a few variables with its gradient and Hessian.
type smooth func(x vector) (value float64, gradient vector, hessian [][]float64)

// derivatives says how many a problem offers.
type derivatives int

const (
	none derivatives = iota
	first
	second
)

// build completes p with the objective f and the rows.
func build(p nlp.Funcs, order derivatives, f smooth, rows ...smooth) *nlp.Funcs {
	n := len(p.Start)
	p.F = func(x vector) float64 { v, _, _ := f(x); return v }
	if len(rows) > 0 {
		p.C = func(dst, x vector) {
			for i, row := range rows {
				dst[i], _, _ = row(x)
			}
		}
	}
	if order >= first {
		p.Grad = func(dst, x vector) { _, g, _ := f(x); copy(dst, g) }
		p.Jac = func(x vector) nlp.Matrix {
			var all [][]float64
			for _, row := range rows {
				_, g, _ := row(x)
				all = append(all, g)
			}
			return matrix(all...)
		}
	}
	if order == second {
		p.Hess = func(x vector, sigma float64, w vector) nlp.Operator {
			sum := diag(make(vector, n)...)
			for k, fn := range append([]smooth{f}, rows...) {
				_, _, h := fn(x)
				for i := range h {
					for j := range n {
						sum[i][j] += append(vector{sigma}, w...)[k] * h[i][j]
					}
				}
			}
			return matrix(sum...)
		}
	}
	return &p
}

// quadric returns Σ a[j]·(x[j] − centre[j])² + Σ b[j]·x[j]. Each slice may be nil.
func quadric(a, centre, b vector) smooth {
	return func(x vector) (float64, vector, [][]float64) {
		pad := func(v vector) vector { return append(slices.Clone(v), make(vector, len(x)-len(v))...) }
		a, centre, b := pad(a), pad(centre), pad(b)
		value, g, h := 0.0, pad(nil), pad(nil)
		for j := range x {
			d := x[j] - centre[j]
			value, g[j], h[j] = value+a[j]*d*d+b[j]*x[j], 2*a[j]*d+b[j], 2*a[j]
		}
		return value, g, diag(h...)
	}
}

// logs returns Σ a[j]·ln x[j] + b[j]·x[j].
func logs(a, b vector) smooth {
	return func(x vector) (float64, vector, [][]float64) {
		value, g, h := quadric(nil, nil, b)(x)
		for j := range a {
			value, g[j], h[j][j] = value+a[j]*math.Log(x[j]), g[j]+a[j]/x[j], -a[j]/(x[j]*x[j])
		}
		return value, g, h
	}
}

func linear(b ...float64) smooth { return quadric(nil, nil, b) }

var circle = quadric(vector{1, 1}, nil, nil)

func product(x vector) (float64, vector, [][]float64) {
	return x[0] * x[1], vector{x[1], x[0]}, [][]float64{{0, 1}, {1, 0}}
}

func tripleProduct(x vector) (float64, vector, [][]float64) {
	return x[0] * x[1] * x[2], vector{x[1] * x[2], x[0] * x[2], x[0] * x[1]},
		[][]float64{{0, x[2], x[1]}, {x[2], 0, x[0]}, {x[1], x[0], 0}}
}

func squaresAndCube(x vector) (float64, vector, [][]float64) {
	return x[0]*x[0] + x[1]*x[1] + x[2]*x[2]*x[2], vector{2 * x[0], 2 * x[1], 3 * x[2] * x[2]}, diag(2, 2, 6*x[2])
}

func doubleWells(x vector) (float64, vector, [][]float64) {
	a, b := x[0]*x[0]-4, x[1]*x[1]-1
	return a*a + b*b, vector{4 * a * x[0], 4 * b * x[1]}, diag(12*x[0]*x[0]-16, 12*x[1]*x[1]-4)
}

type trap struct {
	name   string
	p      nlp.Funcs
	f      smooth
	rows   []smooth
	needs  derivatives
	status nlp.Status
	x      vector // nil if not unique
	f0     float64
	y, z   vector // checked if not nil
}

func traps() []trap {
	fixed := func(x ...float64) nlp.Funcs {
		return nlp.Funcs{Start: vector{1, 5, 2}, XLower: x, XUpper: x, CLower: vector{8}}
	}
	overdetermined := func(last float64) nlp.Funcs {
		return nlp.Funcs{Start: vector{5, 1}, CLower: vector{13, 6, last}, CUpper: vector{13, 6, last}}
	}
	return []trap{{
		name: "C01 large variables and tiny gradients",
		p:    nlp.Funcs{Start: vector{1e4, 2e4, 1e4}, XLower: vector{1, 1, 1}, CLower: vector{6e4}, CUpper: vector{6e4}},
		f:    logs(vector{-0.3, -0.1, -0.2}, nil), rows: []smooth{linear(1, 2, 1)},
		status: nlp.Optimal, x: vector{3e4, 5e3, 2e4}, f0: -5.92510262784, y: vector{-1e-5},
	}, {
		name: "C03 undefined outside the bounds",
		p:    nlp.Funcs{Start: vector{2, -1}, XLower: vector{0, -2}, XUpper: vector{3, 1}, CUpper: vector{4}},
		f: func(x vector) (float64, vector, [][]float64) {
			a, b := math.Sqrt(x[0]), math.Sqrt(1-x[1])
			return math.Pow(a, 5) + 2*x[0] + math.Pow(b, 5) - x[1], vector{2.5*a*a*a + 2, -2.5*b*b*b - 1}, diag(3.75*a, 3.75*b)
		},
		rows: []smooth{circle}, status: nlp.Optimal, x: vector{0, 1}, f0: -1, z: vector{2, -1},
	}, {
		name: "C04 start outside the bounds",
		p:    nlp.Funcs{Start: vector{4, -5}, XLower: vector{-inf, 3}, XUpper: vector{0.5, inf}},
		f: func(x vector) (float64, vector, [][]float64) {
			e := math.Exp(x[0])
			return e - 3*x[0] + x[1] - 2*math.Log(x[1]), vector{e - 3, 1 - 2/x[1]}, diag(e, 2/(x[1]*x[1]))
		},
		status: nlp.Optimal, x: vector{0.5, 3}, f0: 0.951496693364,
	}, {
		name: "C05 NaN at a trial point",
		p:    nlp.Funcs{Start: vector{3, 3}, CUpper: vector{25}},
		f:    logs(vector{-1, -4}, vector{5, 5}), rows: []smooth{circle},
		status: nlp.Optimal, x: vector{0.2, 0.8}, f0: 7.50201211769,
	}, {
		name: "C05 NaN at the start",
		p:    nlp.Funcs{Start: vector{-1, 1}, CUpper: vector{25}},
		f:    logs(vector{-1, -4}, vector{5, 5}), rows: []smooth{circle},
		status: nlp.Optimal, x: vector{0.2, 0.8}, f0: 7.50201211769,
	}, {
		name: "C06 a fixed variable",
		p:    nlp.Funcs{Start: vector{1, 5, 2}, XLower: vector{0.1, 0.1, 2}, XUpper: vector{inf, inf, 2}, CLower: vector{8}},
		f:    squaresAndCube, rows: []smooth{tripleProduct},
		status: nlp.Optimal, x: vector{2, 2, 2}, f0: 16, y: vector{1},
	}, {
		name:  "C06 a fixed variable's multiplier",
		p:     nlp.Funcs{Start: vector{1, 5, 2}, XLower: vector{0.1, 0.1, 2}, XUpper: vector{inf, inf, 2}, CLower: vector{8}},
		needs: first, f: squaresAndCube, rows: []smooth{tripleProduct},
		status: nlp.Optimal, f0: 16, z: vector{0, 0, 8},
	}, {
		name: "C06 all fixed, nearly feasible",
		p:    fixed(2, 2, 2-1e-12), f: squaresAndCube, rows: []smooth{tripleProduct},
		status: nlp.Optimal, f0: 16,
	}, {
		name: "C06 all fixed, infeasible",
		p:    fixed(1, 1, 2), f: squaresAndCube, rows: []smooth{tripleProduct},
		status: nlp.Infeasible, x: vector{1, 1, 2},
	}, {
		name: "C08 more equalities than variables",
		p:    overdetermined(7), f: linear(1, 1), rows: []smooth{circle, product, linear(1, 2)},
		status: nlp.Optimal, x: vector{3, 2}, f0: 5,
	}, {
		name: "C08 and inconsistent",
		p:    overdetermined(10), f: linear(1, 1), rows: []smooth{circle, product, linear(1, 2)},
		status: nlp.Infeasible,
	}, {
		name: "C09 two discs that do not meet",
		p:    nlp.Funcs{Start: vector{0.5, 2}, CUpper: vector{1, 1}},
		f:    linear(1, 1), rows: []smooth{circle, quadric(vector{1, 1}, vector{3}, nil)},
		status: nlp.Infeasible, x: vector{1.5, 0},
	}, {
		name: "C10 zero Jacobian at the start",
		p:    nlp.Funcs{Start: vector{0, 0}, CLower: vector{225}, CUpper: vector{225}},
		f:    quadric(vector{1, 1}, vector{3, 4}, nil), rows: []smooth{circle},
		status: nlp.Optimal, x: vector{9, 12}, f0: 100, y: vector{2.0 / 3},
	}, {
		name:  "C10 with no objective to lead away",
		p:     nlp.Funcs{Start: vector{0, 0}, CLower: vector{225}, CUpper: vector{225}},
		needs: second, f: linear(), rows: []smooth{circle},
		status: nlp.Optimal,
	}, {
		name:  "C11 start at a local maximum",
		p:     nlp.Funcs{Start: vector{0, 0}, CUpper: vector{9}},
		needs: second, f: doubleWells, rows: []smooth{circle},
		status: nlp.Optimal, f0: 0,
	}, {
		name: "C12 a badly scaled row",
		p:    nlp.Funcs{Start: vector{0.5, 2}, CLower: vector{0}, CUpper: vector{0}},
		f:    linear(-1, -2),
		rows: []smooth{func(x vector) (float64, vector, [][]float64) {
			return 1e8 * (x[0]*x[0] + 4*x[1]*x[1] - 8), vector{2e8 * x[0], 8e8 * x[1]}, diag(2e8, 8e8)
		}},
		status: nlp.Optimal, x: vector{2, 1}, f0: -4, y: vector{-2.5e-9},
	}, {
		name: "C14 unbounded",
		p:    nlp.Funcs{Start: vector{1, 2}, XLower: vector{0, 0}, CLower: vector{1}},
		f:    quadric(vector{0, 1}, nil, vector{-1}), rows: []smooth{product},
		status: nlp.Unbounded,
	}, {
		name: "C15 signs when maximising",
		p:    nlp.Funcs{Start: vector{1, 1}, XLower: vector{0.1, 0.1}, XUpper: vector{5, inf}, CUpper: vector{8}, Maximize: true},
		f:    logs(vector{3, 1}, nil), rows: []smooth{linear(1, 1)},
		status: nlp.Optimal, x: vector{5, 3}, f0: 5.92692602597, y: vector{1.0 / 3}, z: vector{4.0 / 15, 0},
	}, {
		name:   "C31 negative bounds",
		p:      nlp.Funcs{Start: vector{-4, -5}, XLower: vector{-inf, -7}, XUpper: vector{-3, -2}},
		f:      quadric(vector{1, 3}, nil, vector{-2}),
		status: nlp.Optimal, x: vector{-3, -2}, f0: 27,
	}, {
		name: "a row whose gradient is tiny",
		p:    nlp.Funcs{Start: vector{3, 1}, CLower: vector{2e-8}, CUpper: vector{2e-8}},
		f:    linear(-1, -1), rows: []smooth{quadric(vector{1e-8, 1e-8}, nil, nil)},
		needs: first, status: nlp.Optimal, x: vector{1, 1}, f0: -2,
	}, {
		name:   "start on the edge of the domain",
		p:      nlp.Funcs{Start: vector{0, 0}, XLower: vector{0, 0}},
		f:      logs(vector{-1, -4}, vector{5, 5}),
		status: nlp.Optimal, x: vector{0.2, 0.8}, f0: 7.50201211769,
	}, {
		name: "an infinite Hessian on a bound",
		p:    nlp.Funcs{Start: vector{0, 0}, XLower: vector{0, -inf}},
		f: func(x vector) (float64, vector, [][]float64) {
			r, e := math.Sqrt(x[0]), math.Exp(x[1])
			return r*r*r + x[0] + e - 2*x[1], vector{1.5*r + 1, e - 2}, diag(0.75/r, e)
		},
		status: nlp.Optimal, x: vector{0, math.Ln2}, f0: 2 - 2*math.Ln2,
	}}
}

func TestTraps(t *testing.T) {
	for _, c := range traps() {
		for order := c.needs; order <= second; order++ {
			t.Run(c.name+"/"+[]string{"values", "gradients", "hessians"}[order], func(t *testing.T) {
				c.check(t, solve(t, guarded(t, build(c.p, order, c.f, c.rows...)), nil))
			})
		}
	}
}

func TestTrapsWithEachGlobalization(t *testing.T) {
	for _, g := range []framework.Globalization{framework.Filter, framework.Merit, framework.TrustRegion} {
		for _, c := range traps() {
			t.Run(g.String()+"/"+c.name, func(t *testing.T) {
				c.check(t, solve(t, guarded(t, build(c.p, second, c.f, c.rows...)), &framework.Settings{Globalization: g}))
			})
		}
	}
}

func (c trap) check(t *testing.T, r *framework.Result) {
	t.Helper()
	if r.Status != c.status {
		t.Fatalf("status %v at %v, want %v", r.Status, r.X, c.status)
	}
	near(t, "x", r.X, c.x, 1e-4, 1)
	near(t, "y", r.Y, c.y, 1e-4, 0)
	near(t, "z", r.Z, c.z, 1e-4, 1)
	if c.status == nlp.Optimal {
		near(t, "objective", vector{r.Objective}, vector{c.f0}, 1e-6, 1)
	}
	if c.status == nlp.Infeasible && len(r.Conflict) == 0 {
		t.Error("no rows in conflict")
	}
}

// guarded fails the test if p is evaluated outside its bounds.
func guarded(t *testing.T, p *nlp.Funcs) *nlp.Funcs {
	f := p.F
	p.F = func(x vector) float64 {
		for j, v := range x {
			if p.XLower != nil && v < p.XLower[j] || p.XUpper != nil && v > p.XUpper[j] || v != v {
				t.Errorf("evaluated at %v, outside the bounds", x)
			}
		}
		return f(x)
	}
	return p
}

func TestFirstOrderPointIsNotCalledMore(t *testing.T) {
	p := nlp.Funcs{Start: vector{0, 0}, CUpper: vector{9}}
	r := solve(t, build(p, first, doubleWells, circle), nil)
	if r.Status != nlp.Optimal || r.Iterations != 0 || r.SecondOrder {
		t.Errorf("without a Hessian: %v after %d iterations, second order %v", r.Status, r.Iterations, r.SecondOrder)
	}
	if r = solve(t, build(p, second, doubleWells, circle), nil); !r.SecondOrder {
		t.Error("with a Hessian: not a second-order point")
	}
}
