// Package ocp solves optimal control problems, once or in closed loop.
//
// A [Model] states
//
//	minimise   ∫₀ᵀ L(x, u) dt + Σₖ ℓₖ(xₖ, uₖ) + φ(x_N)
//	subject to ẋ = f(x, u)
//
// with limits on the states, the controls, and functions of them along the path
// and at its ends. [New] turns it into a nonlinear program by multiple shooting.
// The horizon is cut into N stages with a constant control uₖ on each. The state
// xₖ at the start of each stage is a variable too, and the rows
//
//	Gₖ(xₖ, uₖ) − xₖ₊₁ = 0
//
// join the stages, where Gₖ is the classical Runge–Kutta method. Its derivatives
// are those of the method itself, so they are exact whatever the step size.
//
// Stages meet only in those rows, and linearly. So they can be evaluated in
// parallel, the Hessian is block diagonal, which [Problem.BFGS] preserves, and
// [Riccati] solves the KKT systems in O(N). See [Rose, 7.3].
//
// Model predictive control solves such a problem at every sample, from the
// measured state, and applies the first control. [NonlinearMPC] does so with one
// set of derivatives and one QP per sample, and [LinearMPC] with one hot-started QP.
package ocp
