package subproblem

import (
	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/kktadapter"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/auto"
)

// Kept is what outlasts a solve: the QPs' storage, and the QP and KKT solvers with their
// analyses. The zero value has nothing yet. It serves problems of one size.
type Kept struct {
	step, auxiliary   QP
	standard, private *auto.Solver
	backEnd           kktsolve.Solver // for a method that calls one itself
}

// Lend makes s, which has not been used, work with what k keeps.
func (k *Kept) Lend(s *Solver) {
	if same := k.standard != nil && (k.standard.KKT == nil && s.KKT == nil || guard.Same(k.standard.KKT, s.KKT)); !same {
		k.standard, k.backEnd = &auto.Solver{KKT: s.KKT}, s.KKT
		// An adapted back end is not cloned again. An iterative one has no analysis to keep, and
		// must stay known as such.
		if !kktsolve.TraitsOf(s.KKT).Iterative {
			k.backEnd = kktadapter.For(kktadapter.Separate(s.KKT))
		}
	}
	if k.private == nil {
		k.private = new(auto.Solver)
	}
	k.step.renew(s, false)
	k.auxiliary.renew(s, true)
	s.step, s.auxiliary, s.standard, s.private, s.KKT = &k.step, &k.auxiliary, k.standard, k.private, k.backEnd
}

// renew leaves q nothing but its storage. That is not the arena's, since a QP solver may
// exchange a solution's vectors for its own.
func (q *QP) renew(s *Solver, auxiliary bool) {
	old := *q
	*q = QP{solver: s, auxiliary: auxiliary, diagonal: old.diagonal, penalty: old.penalty}
	n, m := s.Arena.N, s.Arena.M
	q.XLower, q.XUpper, q.CLower, q.CUpper = vec.Resize(old.XLower, n), vec.Resize(old.XUpper, n), vec.Resize(old.CLower, m), vec.Resize(old.CUpper, m)
	r := &old.Solution
	q.Solution.Point = qp.Point{X: r.X[:0], Y: r.Y[:0], Z: r.Z[:0], Working: qp.WorkingSet{X: r.Working.X[:0], C: r.Working.C[:0]}}
}
