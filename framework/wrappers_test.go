package framework_test

import (
	"context"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/auto"
)

// These are a user's wrappers around the building blocks. Each hides the type of
// its block, and forwards the documented interfaces that the block has.

// kktWork is what a wrapped KKT solver and its clones have been asked to do.
type kktWork struct {
	factorisations, solves int
	arithmetic             float64 // in the unit of Direct.Work
}

type forwardKKT struct {
	inner kktsolve.Solver
	work  *kktWork
}

func (f forwardKKT) Factor(k *kktsolve.System) error {
	err := f.inner.Factor(k)
	f.work.factorisations++
	if direct, ok := f.inner.(kktsolve.Direct); ok {
		factor, _ := direct.Work()
		f.work.arithmetic += factor
	}
	return err
}

func (f forwardKKT) SolveTo(dst, rhs []float64) error {
	f.countSolve()
	return f.inner.SolveTo(dst, rhs)
}

func (f forwardKKT) countSolve() {
	f.work.solves++
	if direct, ok := f.inner.(kktsolve.Direct); ok {
		_, apply := direct.Work()
		f.work.arithmetic += apply
	}
}

func (f forwardKKT) Traits() kktsolve.Traits { return kktsolve.TraitsOf(f.inner) }

type forwardUpdater struct {
	forwardKKT
	kktsolve.Updater
}

type forwardDirect struct {
	forwardKKT
	kktsolve.Direct
}

func (f forwardDirect) ApplyTo(dst, rhs []float64) {
	f.countSolve()
	f.Direct.ApplyTo(dst, rhs)
}

type forwardSpecialist struct {
	forwardDirect
	auto.Specialist
}

type forwardBoth struct {
	forwardDirect
	kktsolve.Updater
}

type forwardCloner struct{ forwardBoth }

func (f forwardCloner) Clone() kktsolve.Solver {
	return wrapKKT(f.inner.(kktsolve.Cloner).Clone(), f.work)
}

func wrapKKT(s kktsolve.Solver, work *kktWork) kktsolve.Solver {
	f := forwardKKT{s, work}
	updater, updates := s.(kktsolve.Updater)
	direct, isDirect := s.(kktsolve.Direct)
	specialist, specialises := s.(auto.Specialist)
	switch _, clones := s.(kktsolve.Cloner); {
	case updates && isDirect && clones:
		return forwardCloner{forwardBoth{forwardDirect{f, direct}, updater}}
	case updates && isDirect:
		return forwardBoth{forwardDirect{f, direct}, updater}
	case updates:
		return forwardUpdater{f, updater}
	case isDirect && specialises:
		return forwardSpecialist{forwardDirect{f, direct}, specialist}
	case isDirect:
		return forwardDirect{f, direct}
	}
	return f
}

type forwardQP struct{ inner qp.Resolver }

func (f forwardQP) Solve(ctx context.Context, dst *qp.Result, p *qp.Problem, s *qp.Settings) error {
	return f.inner.Solve(ctx, dst, p, s)
}

func (f forwardQP) Resolve(ctx context.Context, dst *qp.Result, p *qp.Problem, s *qp.Settings) error {
	return f.inner.Resolve(ctx, dst, p, s)
}

// forwardModel wraps a Hessian model, and its operator too.
type forwardModel struct{ framework.HessianModel }

func (f forwardModel) Operator() nlp.Operator { return forwardOperator{f.HessianModel.Operator()} }

func (f forwardModel) SetScale(diagonal vector) {
	f.HessianModel.(framework.ScaledModel).SetScale(diagonal)
}

// forwardInverse wraps one that has an inverse.
type forwardInverse struct{ forwardModel }

func (f forwardInverse) SolveTo(dst, gradient vector, free []bool) {
	f.HessianModel.(framework.InverseModel).SolveTo(dst, gradient, free)
}

type forwardOperator struct{ nlp.Operator }

func (f forwardOperator) Entries() *nlp.Sparse  { return nlp.EntriesOf(f.Operator) }
func (f forwardOperator) LowRank() *nlp.LowRank { return nlp.LowRankOf(f.Operator) }

type forwardFilter struct{ inner filter.Filter }

func (f *forwardFilter) Reset(start filter.Pair)          { f.inner.Reset(start) }
func (f *forwardFilter) Accept(t filter.Trial) bool       { return f.inner.Accept(t) }
func (f *forwardFilter) MinLength(t filter.Trial) float64 { return f.inner.MinLength(t) }
