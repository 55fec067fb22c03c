// Package sensitivity differentiates the solution of a nonlinear program with
// respect to its parameters and its bounds.
//
// While the working set stays the same, a solution satisfies ∇f = Jᵀy + z with
// the working constraints at their bounds b. With L = f − yᵀc, differentiating
// those equations gives, on the free variables and the working rows,
//
//	[ ∇²L  Jᵀ ] [  dx ]   [ −∂∇L/∂θ·dθ     ]
//	[ J    0  ] [ −dy ] = [ db − ∂c/∂θ·dθ ]
//
// and the optimal value changes by ∂L/∂θ·dθ + (y, z)ᵀdb [NW06]. [New] factorises
// this matrix with any back end of package kktsolve. After that, one solve gives
// the derivative of the whole solution along one change of the data
// ([Analysis.Forward]), or of one function of the solution with respect to all
// the data ([Analysis.Adjoint]).
//
// The derivatives exist if the active constraints are independent, their
// multipliers are not zero, and the reduced Hessian is definite. [Degeneracy]
// says which of these fails.
package sensitivity
