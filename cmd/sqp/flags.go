package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/internal/command/jsondoc"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/qp"
)

// solverFlags are the flags that work before and after the verb.
type solverFlags struct {
	method        choice[framework.Method]
	qp            choice[qpMaker]
	relaxation    choice[qp.Norm]
	scaling       choice[qp.Scaling]
	kkt           choice[func() kktsolve.Solver]
	hessian       choice[func() framework.HessianModel]
	globalization choice[framework.Globalization]

	tolerance               float64
	maxIterations, maxInner int
	starts                  int
	seed                    uint64
	timeLimit               time.Duration
}

func (f *solverFlags) register(root *cobra.Command) {
	f.method.register(root, "method", "outer method", methods())
	f.qp.register(root, "qp", "QP method", qpMethods())
	f.relaxation.register(root, "relaxation", "elastic method's penalty", relaxations())
	f.scaling.register(root, "scaling", "scaling of each QP", scalings())
	f.kkt.register(root, "kkt", "KKT solver", kktSolvers())
	f.hessian.register(root, "hessian", "second derivatives", hessianModels())
	f.globalization.register(root, "globalization", "step acceptance", globalizations())
	flags := root.PersistentFlags()
	flags.Float64Var(&f.tolerance, "tolerance", 1e-6, "largest residual of an optimal point")
	flags.IntVar(&f.maxIterations, "max-iterations", 0, "limit on outer iterations (default 10000)")
	flags.IntVar(&f.maxInner, "max-inner-iterations", 0, "limit on the iterations of each QP (default: the method's own)")
	flags.Var((*jsondoc.Duration)(&f.timeLimit), "time-limit", "limit on each solve's wall time, such as 20s or 5m")
	flags.IntVar(&f.starts, "starts", 1, "number of starting points, the problem's own included")
	flags.Uint64Var(&f.seed, "seed", 0, "chooses the starting points")
	root.PersistentPreRunE = func(*cobra.Command, []string) error { return f.check() }
}

func (f *solverFlags) check() error {
	if !(f.tolerance > 0 && f.tolerance < 1) {
		return fmt.Errorf("--tolerance is %v, want a number between 0 and 1", f.tolerance)
	}
	if f.starts < 1 {
		return fmt.Errorf("--starts is %d, want at least 1", f.starts)
	}
	if f.maxIterations < 0 || f.maxInner < 0 {
		return errors.New("--max-iterations and --max-inner-iterations must not be negative")
	}
	return nil
}

// settings returns new building blocks, as the flags choose them.
func (f *solverFlags) settings() *framework.Settings {
	kkt := f.kkt.value()
	s := &framework.Settings{
		Tolerance: f.tolerance, MaxIterations: f.maxIterations, MaxInnerIterations: f.maxInner, TimeLimit: f.timeLimit,
		Method: f.method.value, KKT: kkt, Hessian: f.hessian.value(), Globalization: f.globalization.value,
	}
	// Left to itself, the framework picks the same QP solver as a library user gets.
	if !f.qp.isDefault() || !f.relaxation.isDefault() || !f.scaling.isDefault() {
		s.QP = f.qp.value(f, kkt)
	}
	return s
}

// arguments returns the flags that were given, for another process. It leaves
// out the time limit, which a sweep passes on itself.
func (f *solverFlags) arguments(root *cobra.Command) (args []string) {
	root.PersistentFlags().VisitAll(func(flag *pflag.Flag) {
		if flag.Changed && flag.Name != "time-limit" {
			args = append(args, "--"+flag.Name+"="+flag.Value.String())
		}
	})
	return args
}
