package nlp

// Parametric is a problem whose functions depend on data θ, its parameters.
// Package sensitivity differentiates a solution with respect to them.
type Parametric interface {
	// ParamDerivatives returns the derivatives with respect to θ at x, with the
	// weights w of [Hessianer] and a sigma of 1. The result must stay valid until
	// the next call of ParamDerivatives, which may overwrite it.
	ParamDerivatives(x, w []float64) (ParamDerivatives, error)
}

// ParamDerivatives are a problem's derivatives with respect to k parameters θ.
// The matrices are only multiplied, and a nil one is zero.
type ParamDerivatives struct {
	// Objective is ∂f/∂θ, and its length is k.
	Objective []float64
	// Constraints is the m×k matrix ∂c/∂θ.
	Constraints Matrix
	// Gradient is the n×k matrix ∂(∇f + Σ w[i]·∇cᵢ)/∂θ.
	Gradient Matrix

	_ struct{} // literals must name their fields, so that more can be added
}
