// Package fit solves nonlinear least-squares problems,
//
//	minimise Σ ρ(√wᵢ·rᵢ(x))  subject to  bounds on x and on c(x),
//
// where the loss ρ is the square unless a robust one is named, and says how well the
// data determine the parameters x.
//
// [Curve] fits a curve to two slices in one call. [Solve] takes a [Problem], with any
// weights, loss, Jacobian, bounds and constraints. [Result.Uncertainty] gives standard
// errors, the covariance and confidence intervals.
//
// A fit with no constraints but bounds, whose Jacobian is dense or has few columns, is
// solved by the Levenberg–Marquardt method on QR factors. Any other goes to package
// framework, as an [nlp.SumOfSquares].
package fit
