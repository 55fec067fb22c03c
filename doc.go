// Package sqpkit maps the module, which solves smooth nonlinear programs
//
//	minimise f(x)  subject to  cLower ≤ c(x) ≤ cUpper,  xLower ≤ x ≤ xUpper
//
// by sequential quadratic programming. State a problem, and call
// [github.com/sqpkit/sqpkit/framework.Solve].
//
// # Stating a problem
//
//	nlp       the Problem interface, operators, statuses and residuals
//	model     formulas, with exact derivatives
//	fit       least squares and curve fits, with standard errors
//	ocp       optimal control and model predictive control
//	cutest    SIF, QPS and MPS files
//	ampl      .nl files, from Pyomo, JuMP and AMPL
//	gonumopt  problems stated for gonum's optimize
//	problems  built-in problems with known answers
//
// # Solving it
//
// Each layer uses only those below it, and can be used alone or replaced.
//
//	framework    the SQP loop, over filter's test of trial points
//	qp/auto      the choice among the QP methods
//	elastic      the elastic primal active-set method
//	qp/interior  the interior-point method
//	qp/dual      the dual active-set method, for hot starts
//	qp/online    the parametric method, for deadlines
//	qp           the QP, the interface of its solvers, and scaling
//	schur        working-set changes on top of any KKT solver
//	kktsolve     the KKT system and its back ends; kkttest checks your own
//
// Packages cutest/sweep and cutest/profile compare solvers on sets of problems,
// and cmd/sqp is the command.
//
// # Conventions
//
// Zero values and nil settings give the defaults. Outcomes, such as
// infeasibility or a time limit, are statuses; errors mean bad input. A solver
// keeps its workspace between calls, and serves one goroutine at a time. Structs
// may gain fields, so name the fields in a literal.
package sqpkit
