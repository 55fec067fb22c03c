package main

/*
#cgo pkg-config: ipopt
#include <stdint.h>
#include <stdlib.h>
#include <IpStdCInterface.h>

Bool evalF(int, double*, Bool, double*, UserDataPtr);
Bool evalG(int, double*, Bool, int, double*, UserDataPtr);
Bool evalGradF(int, double*, Bool, double*, UserDataPtr);
Bool evalJacG(int, double*, Bool, int, int, int*, int*, double*, UserDataPtr);
Bool evalH(int, double*, Bool, double, int, double*, Bool, int, int*, int*, double*, UserDataPtr);
Bool iterated(int, int, double, double, double, double, double, double, double, double, int, UserDataPtr);
*/
import "C"

import (
	"errors"
	"fmt"
	"math"
	"runtime/cgo"
	"slices"
	"strconv"
	"strings"
	"time"
	"unsafe"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/command/jsondoc"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// session is one solve, as the callbacks see it.
type session struct {
	problem  nlp.Differentiable
	limits   nlp.Limits
	sense    float64 // −1 when maximising, since Ipopt only minimises
	deadline time.Time

	jacobian, hessian pattern
	iterations        int
	evaluations       jsondoc.Evaluations
}

// pattern lists the entries of a matrix that Ipopt is given.
type pattern struct {
	rows, cols []C.int
	at         []int // each entry's place among the matrix's values
	stored     int   // the number of those
}

func newPattern(op nlp.Operator, err error, lowerOnly bool) (pattern, error) {
	if err != nil {
		return pattern{}, err
	}
	a := nlp.EntriesOf(op)
	if a == nil {
		return pattern{}, errors.New("the problem offers products only, and Ipopt needs entries")
	}
	p := pattern{stored: len(a.Ind)}
	for i := range a.Rows {
		for at := a.Ptr[i]; at < a.Ptr[i+1] && (!lowerOnly || a.Ind[at] <= i); at++ {
			p.rows, p.cols, p.at = append(p.rows, C.int(i)), append(p.cols, C.int(a.Ind[at])), append(p.at, at)
		}
	}
	return p, nil
}

// solve runs Ipopt. As for sqp, the time counts all set-up.
func solve(p nlp.Problem, limit time.Duration, options []string) (*jsondoc.Result, error) {
	begin, spec := time.Now(), p.Spec()
	s, err := newSession(p, &spec)
	if err != nil {
		return nil, err
	}
	if limit > 0 {
		s.deadline = begin.Add(limit)
	}
	if s.hessian.stored < 0 {
		options = append(options, "hessian_approximation=limited-memory")
	}
	point, status, err := s.run(spec.Start, options)
	seconds := time.Since(begin).Seconds()
	if err != nil {
		return nil, err
	}
	e, err := jsondoc.Evaluate(p, point.X, point.Y)
	if err != nil {
		return nil, err
	}
	for j := range point.Z {
		if e.XLower[j] == e.XUpper[j] { // Ipopt removes a fixed variable, and gives it no multiplier
			point.Z[j] = e.Gradient[j] - e.JTY[j]
		}
	}
	r := jsondoc.NewResult(&spec, status, point)
	r.Objective, r.Residuals = e.Objective, jsondoc.ResidualsOf(e.Residuals(point.Y, point.Z))
	r.Iterations, r.Evaluations, r.Seconds = s.iterations, s.evaluations, seconds
	return r, nil
}

// newSession learns the patterns from one evaluation at the start.
func newSession(p nlp.Problem, spec *nlp.Spec) (*session, error) {
	limits, err := spec.Limits()
	if err != nil {
		return nil, err
	}
	s := &session{problem: nlp.Complete(p), limits: limits, sense: 1}
	if spec.Maximize {
		s.sense = -1
	}
	n, m := spec.Dims()
	x := make([]float64, n)
	for j := range x {
		x[j] = vec.Clamp(spec.Start[j], limits.XLower[j], limits.XUpper[j])
	}
	if m > 0 {
		jacobian, err := s.problem.Jacobian(x)
		if s.jacobian, err = newPattern(jacobian, err, false); err != nil {
			return nil, err
		}
	}
	hessian, err := s.problem.Hessian(x, 1, slices.Repeat([]float64{1}, m))
	if errors.Is(err, errors.ErrUnsupported) {
		s.hessian.stored = -1
		return s, nil
	}
	s.hessian, err = newPattern(hessian, err, true)
	return s, err
}

func (s *session) run(start []float64, options []string) (qp.Point, nlp.Status, error) {
	n, m := len(start), len(s.limits.CLower)
	if m > 0 && len(s.jacobian.at) == 0 { // the C interface insists on an entry
		s.jacobian = pattern{rows: []C.int{0}, cols: []C.int{0}}
	}
	problem := C.CreateIpoptProblem(
		C.int(n), pointer(s.limits.XLower), pointer(s.limits.XUpper), C.int(m), pointer(s.limits.CLower), pointer(s.limits.CUpper),
		C.int(len(s.jacobian.rows)), C.int(len(s.hessian.rows)), 0,
		C.Eval_F_CB(C.evalF), C.Eval_G_CB(C.evalG), C.Eval_Grad_F_CB(C.evalGradF), C.Eval_Jac_G_CB(C.evalJacG), C.Eval_H_CB(C.evalH))
	if problem == nil {
		return qp.Point{}, 0, errors.New("the problem's dimensions were refused")
	}
	defer C.FreeIpoptProblem(problem)
	for _, option := range options {
		if !setOption(problem, option) {
			return qp.Point{}, 0, fmt.Errorf("option %q was refused", option)
		}
	}
	C.SetIntermediateCallback(problem, C.Intermediate_CB(C.iterated))
	handle := cgo.NewHandle(s)
	defer handle.Delete()
	p := qp.Point{X: slices.Clone(start), Y: make([]float64, m), Z: make([]float64, n)}
	upper := make([]float64, n)
	//nolint:gocritic // the complaint is about the pointer check that cgo generates
	status, err := statusOf(C.IpoptSolve(problem, pointer(p.X), nil, nil, pointer(p.Y), pointer(p.Z), pointer(upper), C.UserDataPtr(&handle)))
	// Ipopt's Lagrangian is f + λᵀc − z_Lᵀx + z_Uᵀx.
	floats.Scale(-s.sense, p.Y)
	floats.Sub(p.Z, upper)
	floats.Scale(s.sense, p.Z)
	return p, status, err
}

func pointer(v []float64) *C.double {
	if len(v) == 0 {
		return nil
	}
	return (*C.double)(&v[0])
}

// wholeSuffixes end the names of Ipopt's common options that take whole numbers.
var wholeSuffixes = []string{"_iter", "_iters", "_level", "_order", "_percent", "_soc", "_steps", "_history", "_trigger", "_resets", "mumps_scaling", "permuting_scaling"}

// setOption takes an option's type from its value. Ipopt complains on standard
// output about a wrong guess, so whole numbers are real unless the name says
// otherwise.
func setOption(problem C.IpoptProblem, option string) bool {
	name, value, _ := strings.Cut(option, "=")
	key, text := C.CString(name), C.CString(value)
	defer C.free(unsafe.Pointer(key))
	defer C.free(unsafe.Pointer(text))
	number, err := strconv.ParseFloat(value, 64)
	if err != nil {
		return C.AddIpoptStrOption(problem, key, text) != no
	}
	whole := number == math.Trunc(number)
	named := slices.ContainsFunc(wholeSuffixes, func(suffix string) bool { return strings.HasSuffix(name, suffix) })
	if (!whole || !named) && C.AddIpoptNumOption(problem, key, C.double(number)) != no {
		return true
	}
	return whole && C.AddIpoptIntOption(problem, key, C.int(number)) != no
}

func statusOf(code C.enum_ApplicationReturnStatus) (nlp.Status, error) {
	switch code {
	case C.Solve_Succeeded:
		return nlp.Optimal, nil
	case C.Solved_To_Acceptable_Level, C.Feasible_Point_Found:
		return nlp.Acceptable, nil
	case C.Infeasible_Problem_Detected:
		return nlp.Infeasible, nil
	case C.Diverging_Iterates:
		return nlp.Unbounded, nil
	case C.Maximum_Iterations_Exceeded:
		return nlp.IterationLimit, nil
	case C.User_Requested_Stop, C.Maximum_CpuTime_Exceeded:
		return nlp.TimeLimit, nil
	case C.Invalid_Number_Detected:
		return nlp.EvaluationError, nil
	case C.Search_Direction_Becomes_Too_Small, C.Restoration_Failed, C.Error_In_Step_Computation:
		return nlp.Stalled, nil
	case C.Not_Enough_Degrees_Of_Freedom:
		return 0, errors.New("the problem has more equalities than free variables")
	}
	return 0, fmt.Errorf("the solve failed with code %d", int(code))
}
