package nlp

// SumOfSquares is optional. It is a [Problem] whose objective is ½‖r(x)‖², for
// residuals r with the Jacobian R, or a loss of that kind such as a robust one.
// The Gauss–Newton model takes RᵀR for ∇²f. That needs no second derivatives, is
// never indefinite, and far from a solution is often the better guide.
//
// A solver uses the model, with Levenberg–Marquardt damping, where it helps, and
// the problem's Hessian or a quasi-Newton model elsewhere. It never accepts a
// solution on its word alone.
type SumOfSquares interface {
	// GaussNewton returns sigma·RᵀR + Σ w[i]·∇²cᵢ(x), both triangles. A problem
	// without second derivatives leaves out the sum. One that maximises the
	// negative of a sum of squares gives −RᵀR for RᵀR. The result must stay valid
	// until the next call of GaussNewton, which may overwrite it.
	//
	// [errors.ErrUnsupported] says that the objective has no such form.
	GaussNewton(x []float64, sigma float64, w []float64) (Operator, error)
}
