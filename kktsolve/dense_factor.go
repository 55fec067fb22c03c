package kktsolve

import (
	"fmt"
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/densefactor"
	"github.com/sqpkit/sqpkit/internal/linalg/refine"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/halt"
)

const (
	// maxDenseColumns keeps the dense factors to a few gigabytes.
	maxDenseColumns = 10000
	// dependent is the angle below which a hard row counts as a combination of
	// the others. Factors that are updated or conjugate are less accurate, and
	// leave one below nearlyDependent to a fresh orthonormal factorisation.
	dependent       = 2e-14
	nearlyDependent = 1e-9
)

// denseSolver is the null-space and the range-space method, which differ only
// in their kind of [densefactor.Basis].
type denseSolver struct {
	k     *System
	model denseModel
	basis densefactor.Basis
	rows  []int     // the working rows, in the order of the basis
	d     []float64 // each row's D when it entered, or absent

	loaded  bool  // the model has the matrices of k
	intact  bool  // the basis matches the model, so it can be updated
	updated bool  // since the last factorisation
	verdict error // on k

	u, v, w   []float64 // workspace, over the columns and the working rows
	refiner   refine.Loop
	magnitude []float64 // |Aᵀ|·|w|
}

func (s *denseSolver) factor(k *System, rangeSpace bool) error {
	s.k, s.loaded, s.intact = nil, false, false
	if err := k.check(); err != nil {
		return err
	}
	s.k = k
	if size := denseColumns(k); size > maxDenseColumns {
		s.verdict = fmt.Errorf("kktsolve: %d unknowns are too many for a dense back end (at most %d): use Sparse or Krylov",
			size, maxDenseColumns)
		return s.verdict
	}
	s.model.load(k)
	s.loaded = true
	return s.refactor(rangeSpace)
}

// denseColumns counts the free variables and the slacks.
func denseColumns(k *System) int { return count(k.Free) + countSlacks(k) }

// countSlacks counts the working rows with D > 0.
func countSlacks(k *System) (size int) {
	for i, working := range k.Working {
		if working && k.D[i] > 0 {
			size++
		}
	}
	return size
}

// refactor factors s.k from nothing, which is an update of the empty system.
func (s *denseSolver) refactor(rangeSpace bool) error {
	n, m := s.k.Dims()
	size := denseColumns(s.k)
	capacity := min(n+m, size+size/2+32)
	s.u, s.v, s.w = vec.Resize(s.u, capacity), vec.Resize(s.v, capacity), vec.Resize(s.w, capacity)
	s.model.equilibrate(s.k.Sigma)
	s.intact = rangeSpace && s.build(capacity, true, nearlyDependent) || s.build(capacity, false, dependent)
	s.updated = false
	return s.conclude()
}

func (s *denseSolver) build(capacity int, conjugate bool, minAngle float64) bool {
	s.basis.Reset(capacity, conjugate)
	s.model.columns, s.rows = s.model.columns[:0], s.rows[:0]
	s.d = vec.Resize(s.d, len(s.k.D))
	vec.Fill(s.d, absent)
	vec.Fill(s.model.place, absent)
	return s.follow() && s.independent(minAngle)
}

func (s *denseSolver) update(k *System, rangeSpace bool) error {
	if !s.loaded || k.check() != nil || len(k.Free) != s.model.n || len(k.Working) != len(s.d) || denseColumns(k) > maxDenseColumns {
		return s.factor(k, rangeSpace)
	}
	s.k = k
	if !s.intact || !s.worthUpdating() || !s.follow() || !s.independent(nearlyDependent) {
		return s.refactor(rangeSpace)
	}
	return s.conclude()
}

// worthUpdating counts the changes that lead to s.k, and reports whether to
// make them one by one.
func (s *denseSolver) worthUpdating() bool {
	k, q := s.k, &s.model
	if !slices.Equal(k.Sigma, q.sigma) {
		return false
	}
	changes := 0
	for j, free := range k.Free {
		if free != (q.place[j] != absent) {
			changes++
		}
	}
	for i, d := range s.d {
		if d != s.wantedD(i) {
			changes++
		}
	}
	s.updated = s.updated || changes > 0
	return changes <= 1+len(q.columns)/4
}

func (s *denseSolver) wantedD(i int) float64 {
	if s.k.Working[i] {
		return s.k.D[i]
	}
	return absent
}

// follow brings the basis to the working set of s.k. It relaxes before it
// tightens, so that the rows are dependent on the way only if they are at the
// end. On failure the basis is spoilt.
func (s *denseSolver) follow() bool {
	k, q := s.k, &s.model
	for at := len(s.rows) - 1; at >= 0; at-- {
		if i := s.rows[at]; s.d[i] != s.wantedD(i) && !s.dropRow(at) {
			return false
		}
	}
	for j, free := range k.Free {
		if free && q.place[j] == absent && !s.free(j) {
			return false
		}
	}
	for j, free := range k.Free {
		if !free && q.place[j] != absent && !s.fix(j) {
			return false
		}
	}
	for i, working := range k.Working {
		if working && s.d[i] == absent && (halt.Closed(k.Done) || !s.addRow(i)) {
			return false
		}
	}
	return true
}

// free appends the column of variable j, or of the slack of row j−n.
func (s *denseSolver) free(j int) bool {
	if s.basis.Spare() == 0 {
		return false
	}
	q := &s.model
	q.place[j], q.columns = len(q.columns), append(q.columns, j)
	a, h := s.w[:len(s.rows)], s.u[:len(q.columns)]
	if j >= q.n {
		clear(a)
		clear(h)
		h[len(h)-1] = 1
		return s.basis.Free(a, h)
	}
	for at, i := range s.rows {
		a[at] = entryAt(q.a, i, j) * q.scale[j]
	}
	if s.basis.Conjugate() {
		q.gather(h, q.h, j, q.scale[j])
		h[len(h)-1] += q.sigma[j] * q.scale[j] * q.scale[j]
	}
	return s.basis.Free(a, h)
}

// fix is the inverse of free.
func (s *denseSolver) fix(j int) bool {
	q := &s.model
	c, last := q.place[j], len(q.columns)-1
	moved := q.columns[last]
	q.columns[c], q.place[moved] = moved, c
	q.columns, q.place[j] = q.columns[:last], absent
	return s.basis.Fix(c)
}

func (s *denseSolver) addRow(i int) bool {
	q, d := &s.model, s.k.D[i]
	if d > 0 && !s.free(q.n+i) {
		return false
	}
	a := s.u[:len(q.columns)]
	q.gather(a, q.a, i, 1)
	if d > 0 {
		a[len(a)-1] = math.Sqrt(d)
	}
	s.rows, s.d[i] = append(s.rows, i), d
	return s.basis.AddRow(a)
}

func (s *denseSolver) dropRow(at int) bool {
	i := s.rows[at]
	hard := s.d[i] == 0
	s.basis.DropRow(at)
	s.rows, s.d[i] = slices.Delete(s.rows, at, at+1), absent
	return hard || s.fix(s.model.n+i)
}

// independent reports whether every hard row makes at least the given angle
// with the rows before it. A slack makes a row independent by construction.
func (s *denseSolver) independent(minAngle float64) bool {
	for at, i := range s.rows {
		if angle := s.basis.Independence(at); !(angle > minAngle || s.d[i] > 0 && angle > 0) {
			return false
		}
	}
	return true
}

// conclude factors the reduced Hessian, and records the verdict on s.k.
func (s *denseSolver) conclude() error {
	s.verdict = ErrSingular
	switch {
	case s.intact:
		switch s.basis.Cover(&s.model, s.knownDefinite()) {
		case densefactor.Positive:
			s.verdict = nil
		case densefactor.Negative:
			s.verdict = ErrIndefinite
		}
	case halt.Closed(s.k.Done):
		s.verdict = ErrInterrupted
	}
	return s.verdict
}

// knownDefinite reports whether H + Σ is convex and regularised throughout.
func (s *denseSolver) knownDefinite() bool {
	if !s.k.Convex {
		return false
	}
	for j, free := range s.k.Free {
		if free && s.k.Sigma[j] == 0 {
			return false
		}
	}
	return true
}
