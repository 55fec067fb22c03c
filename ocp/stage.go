package ocp

import (
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/smallmat"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// term is one of a stage's functions, with its place in the problem. Its first
// values are rows, and a further one is a cost.
type term struct {
	smooth
	arguments   []int // among the stage's variables
	runs        []run // the same, in adjacent groups
	first, rows int   // among the stage's rows

	v, values []float64
}

// run is a group of a term's arguments, from begin to end, that are adjacent variables from at on.
type run struct{ begin, end, at int }

// gather returns the term's arguments.
func (t *term) gather(z []float64) []float64 {
	for _, r := range t.runs {
		copy(t.v[r.begin:r.end], z[r.at:])
	}
	return t.v
}

// scatter adds a vector over the arguments to one over the stage's variables.
func (t *term) scatter(dst, local []float64) {
	for _, r := range t.runs {
		kernel.Axpy(dst[r.at:], 1, local[r.begin:r.end])
	}
}

// worker evaluates stages for one goroutine.
type worker struct {
	stages         int
	running, final []term // running[0] is the dynamics
}

// indices returns count indices from first on.
func indices(first, count int) []int {
	v := make([]int, count)
	for i := range v {
		v[i] = first + i
	}
	return v
}

func newWorker(m *Model, l *layout) *worker {
	w := &worker{stages: m.Stages}
	states := differencingRange(m)
	var both, ends Range
	both.extend(states, m.U)
	ends.extend(states, states)
	x := indices(0, m.States)
	xu := slices.Concat(x, indices(l.nx, l.nu))

	add := func(terms *[]term, f Func, arguments []int, domain Range, first, rows int) {
		if values := max(rows, 1); f.Value != nil {
			nx := len(arguments)
			if terms == &w.running {
				nx = m.States
			}
			*terms = append(*terms, newTerm(newFunction(f, nx, values, domain), arguments, first, rows, values))
		}
	}
	if m.Discrete {
		add(&w.running, m.Dynamics, xu, both, 0, m.States)
	} else {
		r, arguments := newRungeKutta(m, both), xu
		if m.freeTime() {
			arguments = slices.Concat(xu, []int{m.States})
		}
		w.running = append(w.running, newTerm(r, arguments, 0, m.States, len(r.end)))
	}
	add(&w.running, m.StageCost.vector(), xu, both, 0, 0)
	add(&w.running, m.Path.Func, xu, both, l.nx, l.path)
	add(&w.final, m.FinalCost.vector(), x, states, 0, 0)
	add(&w.final, m.Terminal.Func, x, states, 0, m.Terminal.len())
	add(&w.final, m.Boundary.Func, slices.Concat(indices(l.nx-m.States, m.States), x), ends, m.Terminal.len(), m.Boundary.len())
	return w
}

func newTerm(f smooth, arguments []int, first, rows, values int) term {
	t := term{smooth: f, arguments: arguments, first: first, rows: rows, v: make([]float64, len(arguments)), values: make([]float64, values)}
	for a, j := range arguments {
		if a == 0 || j != arguments[a-1]+1 {
			t.runs = append(t.runs, run{a, a, j})
		}
		t.runs[len(t.runs)-1].end++
	}
	return t
}

// differencingRange returns where finite differences may move the state: where
// any stage may. A state that is fixed throughout still moves within a stage.
func differencingRange(m *Model) (r Range) {
	for j := range m.States {
		lo, hi := min(m.X.Lower[j], m.Initial.Lower[j], m.Final.Lower[j]), max(m.X.Upper[j], m.Initial.Upper[j], m.Final.Upper[j])
		if lo == hi {
			lo, hi = math.Inf(-1), math.Inf(1)
		}
		r.Lower, r.Upper = append(r.Lower, lo), append(r.Upper, hi)
	}
	return r
}

func (w *worker) terms(k int) []term {
	if k == w.stages {
		return w.final
	}
	return w.running
}

// values stores the rows of stage k in c, and returns its cost.
func (w *worker) values(c []float64, k int, z []float64) (cost float64) {
	for i := range w.terms(k) {
		t := &w.terms(k)[i]
		t.value(t.values, k, t.gather(z))
		copy(c[t.first:], t.values[:t.rows])
		if len(t.values) > t.rows {
			cost += t.values[t.rows]
		}
	}
	return cost
}

// slopes stores the Jacobian of stage k's rows, and the gradient of its cost.
func (w *worker) slopes(jacobian *smallmat.Matrix, gradient []float64, k int, z []float64) error {
	clear(gradient)
	for i := range w.terms(k) {
		t := &w.terms(k)[i]
		local, err := t.jacobian(k, t.gather(z))
		if err != nil {
			return err
		}
		for row := range t.rows {
			dst, src := jacobian.Row(t.first+row), local.Row(row)
			for _, r := range t.runs {
				copy(dst[r.at:], src[r.begin:r.end])
			}
		}
		if len(t.values) > t.rows {
			t.scatter(gradient, local.Row(t.rows))
		}
	}
	return nil
}

// curvature stores the Hessian of sigma times stage k's cost plus its weighted
// rows, symmetric to the last bit. If sloped, slopes has just been called at z.
func (w *worker) curvature(h *smallmat.Matrix, k int, z []float64, sigma float64, weights []float64, sloped bool) error {
	clear(h.Data[:h.Rows*h.Stride])
	for i := range w.terms(k) {
		t := &w.terms(k)[i]
		vec.Fill(t.values[copy(t.values, weights[t.first:][:t.rows]):], sigma)
		if vec.NormInf(t.values) == 0 {
			continue
		}
		local, err := t.hessian(k, t.gather(z), t.values, sloped)
		if err != nil {
			return err
		}
		for a, i := range t.arguments {
			t.scatter(h.Row(i), local.Row(a))
		}
	}
	return nil
}
