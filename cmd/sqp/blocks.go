package main

import (
	"github.com/sqpkit/sqpkit/elastic"
	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/auto"
	"github.com/sqpkit/sqpkit/qp/dual"
	"github.com/sqpkit/sqpkit/qp/interior"
	"github.com/sqpkit/sqpkit/qp/online"
)

// These tables give each flag's values. The first entry is the default.

func methods() []option[framework.Method] {
	return named(framework.AutoMethod, framework.SQP, framework.Barrier)
}

// qpMaker builds a QP method as the other flags ask, over a KKT solver.
type qpMaker func(f *solverFlags, kkt kktsolve.Solver) qp.Solver

func qpMethods() []option[qpMaker] {
	return []option[qpMaker]{
		{"auto", newAuto},
		{"elastic", newElastic},
		{"dual", func(*solverFlags, kktsolve.Solver) qp.Solver { return new(dual.Solver) }},
		{"interior", newInterior},
		{"online", func(*solverFlags, kktsolve.Solver) qp.Solver { return new(online.Solver) }},
	}
}

func newAuto(f *solverFlags, kkt kktsolve.Solver) qp.Solver {
	return &auto.Solver{KKT: kkt, Relaxation: f.relaxation.value, Scaling: f.scaling.value}
}

func newInterior(f *solverFlags, kkt kktsolve.Solver) qp.Solver {
	return &qp.Scaled{Scaling: f.scaling.value, Solver: &interior.Solver{KKT: kkt}}
}

func newElastic(f *solverFlags, kkt kktsolve.Solver) qp.Solver {
	return &qp.Scaled{Scaling: f.scaling.value, Solver: &elastic.Solver{KKT: kkt, Relaxation: f.relaxation.value}}
}

func relaxations() []option[qp.Norm] {
	return []option[qp.Norm]{{"l1", qp.L1}, {"l2", qp.L2}}
}

func scalings() []option[qp.Scaling] {
	return []option[qp.Scaling]{{"equilibration", qp.Equilibration}, {"geometric", qp.GeometricMean}}
}

func kktSolvers() []option[func() kktsolve.Solver] {
	return []option[func() kktsolve.Solver]{
		{"auto", func() kktsolve.Solver { return nil }},
		{"nullspace", func() kktsolve.Solver { return new(kktsolve.NullSpace) }},
		{"rangespace", func() kktsolve.Solver { return new(kktsolve.RangeSpace) }},
		{"sparse", func() kktsolve.Solver { return new(kktsolve.Sparse) }},
		{"krylov", func() kktsolve.Solver { return new(kktsolve.Krylov) }},
	}
}

func hessianModels() []option[func() framework.HessianModel] {
	return []option[func() framework.HessianModel]{
		{"exact", func() framework.HessianModel { return nil }},
		{"bfgs", func() framework.HessianModel { return new(framework.BFGS) }},
		{"lbfgs", func() framework.HessianModel { return new(framework.LBFGS) }},
		{"sr1", func() framework.HessianModel { return new(framework.SR1) }},
	}
}

func globalizations() []option[framework.Globalization] {
	return named(framework.Auto, framework.Filter, framework.Merit, framework.TrustRegion)
}
