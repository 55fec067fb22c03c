package ocp

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/smallmat"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/kktsolve"
)

// Riccati is a KKT solver for the matrices of a [Problem], whose time and
// memory are linear in the number of stages.
//
// It goes from the last stage to the first with the Hessian V of the cost to
// go. With F = ∂xₖ₊₁/∂(xₖ, uₖ), it forms Hₖ + FᵀVF and eliminates the controls,
// which leaves V for stage k. A row is eliminated together with the control
// that acts on it most. One on which no control acts enough, such as a terminal
// constraint or the dynamics of a fixed state, joins V and waits for an earlier
// stage. The signs of the pivots tell whether the system is definite.
//
// A convex QP needs none of that pivoting, and [Riccati.SolveQP] takes it whole.
//
// The Hessian must be the problem's own or that of its [Problem.BFGS]. The zero
// value is ready to use.
type Riccati struct {
	layout
	k       *kktsolve.System
	h       *hessian // nil for zero
	a       *jacobian
	verdict error

	tape    tape
	records []record // by stage
	linked  []bool   // by row: a dynamics row that is substituted into V
	typical float64  // curvature
	floor   float64  // the least curvature that a variable is credited with

	front                   front
	transition, vf, updates smallmat.Matrix
	passes                  passes

	specialist specialist
}

// record locates a stage's factors on the tape.
type record struct {
	// V is the cost to go from the next stage, over its states and then the rows
	// that wait there.
	value, order int
	// The front holds the stage's variables, then unknowns of V that are not
	// substituted, then rows of the system.
	carried, rows span
	size          int
	pivots        span
	waiting       span // the places in the front of the rows that go on waiting
	end           int  // of the multipliers, which follow V
	work          int  // offset of the stage's vectors in a solve
}

// maxGrowth limits how far one elimination may raise a variable's curvature
// over its own, and with it the digits that refinement has to win back.
const maxGrowth = 1e7

// Factor implements [kktsolve.Solver].
func (s *Riccati) Factor(k *kktsolve.System) error {
	if s.verdict = s.adopt(k); s.verdict != nil {
		return s.verdict
	}
	var next record
	for stage := s.stages; stage >= 0; stage-- {
		if stage >= ahead {
			smallmat.Prefetch(s.a.values(s.rows(stage - ahead)))
			if s.h != nil {
				smallmat.Prefetch(s.h.values(s.variables(stage - ahead)))
			}
		}
		r := &s.records[stage]
		*r = next
		s.assemble(stage, r)
		first := len(s.tape.pivots)
		if s.verdict = s.front.eliminate(&s.tape); s.verdict != nil {
			return s.verdict
		}
		r.pivots, r.end = span{first, len(s.tape.pivots)}, len(s.tape.numbers)
		next = s.handOn(r)
	}
	s.passes.resize(s, next.work)
	return nil
}

// adopt checks that k has the structure, and sizes the workspace.
func (s *Riccati) adopt(k *kktsolve.System) error {
	s.k = k
	s.a, _ = k.A.(*jacobian)
	if s.a == nil {
		return fmt.Errorf("ocp: Riccati needs the Jacobian of an ocp.Problem, not a %T: %w", k.A, errors.ErrUnsupported)
	}
	s.layout = s.a.layout
	s.h, _ = k.H.(*hessian)
	if k.H != nil && (s.h == nil || s.h.layout != s.layout) {
		return fmt.Errorf("ocp: Riccati needs the problem's own Hessian or its BFGS, not a %T: %w", k.H, errors.ErrUnsupported)
	}
	n, m := s.dims()
	if len(k.Free) != n || len(k.Sigma) != n || len(k.Working) != m || len(k.D) != m {
		return fmt.Errorf("ocp: the system does not have the Jacobian's %d variables and %d rows", n, m)
	}
	s.records, s.linked = vec.Resize(s.records, s.stages+1), vec.Resize(s.linked, m)
	s.tape.reset((s.stages+2)*(smallmat.Pad(s.nx)*smallmat.Pad(s.nx)+s.nu*smallmat.Pad(s.nz())), n)
	s.typical = s.typicalCurvature()
	s.floor = 1e-2 * s.typical
	return nil
}

// typicalCurvature returns the geometric mean of the rows' sizes in H + Σ, over
// a sample of stages. Thresholds are relative to it, so that the pivots do not
// depend on the objective's unit.
func (s *Riccati) typicalCurvature() float64 {
	const samples = 8
	sum, count := 0, 0
	for stage := 0; stage <= s.stages; stage += 1 + s.stages/samples {
		first, width := s.variables(stage)
		for j := first; j < first+width; j++ {
			size := s.k.Sigma[j]
			if s.h != nil {
				size += kernel.MaxAbs(s.h.blocks.Row(j))
			}
			if s.k.Free[j] && size > 0 {
				_, exponent := math.Frexp(size)
				sum, count = sum+exponent, count+1
			}
		}
	}
	return math.Ldexp(1, sum/max(count, 1))
}

// costToGo returns the V of a record.
func (s *Riccati) costToGo(r *record) smallmat.Matrix {
	return s.tape.matrix(r.value, r.order, r.order)
}

// assemble sets up the front of a stage.
func (s *Riccati) assemble(stage int, r *record) {
	f, t, nz := &s.front, &s.tape, s.nz()
	s.declareVariables(stage)
	v := s.costToGo(r)
	s.linkStates(stage, &v)
	r.carried, r.rows = s.listUnlinked(stage, r.order)
	for _, i := range t.list(r.carried) {
		if i < s.nx {
			f.declare(primal, max(math.Abs(v.At(i, i)), s.floor))
		} else {
			f.declare(row, 0)
		}
	}
	for range t.list(r.rows) {
		f.declare(row, 0)
	}
	r.size = len(f.roles)
	f.matrix.Reset(r.size, r.size)

	first, width := s.variables(stage)
	if s.h != nil {
		h := s.h.stage(stage)
		copyRows(&f.matrix, &h)
	}
	for j, sigma := range s.k.Sigma[first:][:width] {
		if f.roles[j] != gone {
			f.matrix.Add(j, j, sigma)
		}
	}
	if stage < s.stages {
		s.addCostToGo(stage, &v, t.list(r.carried))
	}
	for at, i := range t.list(r.rows) {
		s.addRow(stage, i, nz+r.carried.len()+at, t.list(r.carried))
	}
}

// copyRows copies src into the leading block of dst.
func copyRows(dst, src *smallmat.Matrix) {
	if dst.Stride == src.Stride {
		copy(dst.Data, src.Data[:src.Rows*src.Stride])
		return
	}
	for i := range src.Rows {
		copy(dst.Row(i), src.Row(i))
	}
}

// declareVariables begins the front with a stage's variables. The states stay
// for the stage before, if there is one.
func (s *Riccati) declareVariables(stage int) {
	f := &s.front
	f.reset()
	first, width := s.variables(stage)
	for j := range s.nz() {
		if j >= width || !s.k.Free[first+j] {
			f.declare(gone, math.Inf(1))
			continue
		}
		curvature, role := s.k.Sigma[first+j], primal
		if s.h != nil {
			curvature += math.Abs(s.h.blocks.At(first+j, j))
		}
		if j < s.nx && stage > 0 {
			role = kept
		}
		if curvature < s.floor {
			curvature = s.floor
		}
		f.declare(role, curvature)
	}
}

// linkStates decides which states of the next stage to express through their
// dynamics rows. For a row with D > 0, that is the pivot [Vᵢᵢ −1; −1 −D], which
// also changes V to V − D·vᵢvᵢᵀ/(1 + D·Vᵢᵢ). The other states and rows enter the
// front, which chooses its own pivots. So do those with a huge Vᵢᵢ, as under a
// barrier or in an unstable plant, or with a huge D while rows wait.
func (s *Riccati) linkStates(stage int, v *smallmat.Matrix) {
	// Outside this range of 1 + D·Vᵢᵢ, the pivot is not safely indefinite or the
	// update cancels.
	const leastPivot, largestPivot = 0.25, 1e4
	if stage == s.stages {
		return
	}
	first, _ := s.rows(stage)
	next, _ := s.variables(stage + 1)
	harmless := maxGrowth * s.front.leastWeight
	s.updates.Reset(2, v.Cols)
	left, right := s.updates.Slice(0, 1), s.updates.Slice(1, 1)
	for i := range s.nx {
		d, vii := s.k.D[first+i], v.At(i, i)
		pivot := 1 + d*vii
		safe := leastPivot <= pivot && pivot <= largestPivot
		swampsRows := v.Rows > s.nx && d*s.typical > largestPivot*pivot
		swampsVariables := math.Abs(vii) > harmless && s.front.swampedBy(vii/pivot, s.a.blocks.Row(first+i))
		linked := s.k.Working[first+i] && s.k.Free[next+i] && safe && !swampsRows && !swampsVariables
		if s.linked[first+i] = linked; linked && d != 0 {
			copy(right.Data, v.Row(i))
			kernel.ScaleTo(left.Data, -d/pivot, v.Row(i))
			v.TransMulAdd(&left, &right)
		}
	}
}

// listUnlinked lists the unknowns of V and the rows that enter the front as they
// are.
func (s *Riccati) listUnlinked(stage, order int) (carried, rows span) {
	t := &s.tape
	first, count := s.rows(stage)
	next, _ := s.variables(stage + 1)
	carried.begin = len(t.indices)
	for i := range order {
		if i >= s.nx || !s.linked[first+i] && s.k.Free[next+i] {
			t.indices = append(t.indices, i)
		}
	}
	carried.end, rows.begin = len(t.indices), len(t.indices)
	for i, working := range s.k.Working[first:][:count] {
		if working && (i >= s.links(stage) || !s.linked[first+i]) {
			t.indices = append(t.indices, first+i)
		}
	}
	rows.end = len(t.indices)
	return carried, rows
}

// addCostToGo adds TᵀVT to the front, where T gives the unknowns of V in terms
// of the front's. It is F itself unless some are carried.
func (s *Riccati) addCostToGo(stage int, v *smallmat.Matrix, carried []int) {
	first, _ := s.rows(stage)
	transition := s.a.blocks.Slice(first, s.nx)
	if len(carried) > 0 {
		s.transition.Reset(v.Rows, s.nz()+len(carried))
		copyRows(&s.transition, &transition)
		transition = s.transition
		for at, i := range carried {
			clear(transition.Row(i))
			transition.Set(i, s.nz()+at, 1)
		}
	}
	s.vf.Reset(v.Rows, transition.Cols)
	s.vf.TransMulAdd(v, &transition)
	s.front.matrix.TransMulAdd(&transition, &s.vf)
}

// addRow writes row i of the system into place at of the front.
func (s *Riccati) addRow(stage, i, at int, carried []int) {
	m := &s.front.matrix
	for j, c := range s.a.blocks.Row(i) {
		m.Set(at, j, c)
		m.Set(j, at, c)
	}
	m.Set(at, at, -s.k.D[i])
	first, _ := s.rows(stage)
	if j, found := slices.BinarySearch(carried, i-first); found && i-first < s.nx {
		m.Set(at, s.nz()+j, -1)
		m.Set(s.nz()+j, at, -1)
	}
}

// handOn stores what is left of the front as V, and returns the beginning of
// the record of the stage before. V is made symmetric to the last bit, because
// unstable dynamics would amplify the difference from stage to stage.
func (s *Riccati) handOn(r *record) record {
	f, t := &s.front, &s.tape
	r.waiting.begin = len(t.indices)
	t.indices = append(t.indices, f.waiting...)
	r.waiting.end = len(t.indices)

	next := record{order: s.nx + len(f.waiting), work: r.work + smallmat.Pad(r.size) + smallmat.Pad(r.order)}
	next.value = t.reserve(smallmat.Pad(next.order), next.order)
	v := s.costToGo(&next)
	for i := range next.order {
		p := i
		if i >= s.nx {
			p = f.waiting[i-s.nx]
		}
		if f.roles[p] == gone {
			continue
		}
		src, dst, column := f.matrix.Row(p), v.Row(i), v.Data[i:]
		for j, live := range f.live[:min(i+1, s.nx)] {
			x := src[j] * live
			dst[j], column[j*v.Stride] = x, x
		}
		for j := s.nx; j <= i; j++ {
			x := src[f.waiting[j-s.nx]]
			dst[j], column[j*v.Stride] = x, x
		}
	}
	return next
}

// Work implements [kktsolve.Direct].
func (s *Riccati) Work() (factor, apply float64) {
	// A dense multiply-add costs a fraction of a sparse one, and each unknown has
	// an overhead that matters for small stages.
	const perProduct, perEntry, overhead = 0.08, 0.2, 6
	n, m := s.dims()
	entries := float64(len(s.tape.numbers) + m*s.nz())
	return perProduct*entries*float64(s.nz()) + 4*overhead*float64(n+m), 2*perEntry*entries + overhead*float64(n+m)
}
