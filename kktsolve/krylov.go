package kktsolve

import (
	"errors"

	"github.com/sqpkit/sqpkit/internal/linalg/krylov"
	"github.com/sqpkit/sqpkit/nlp"
)

// Preconditioner makes approximate inverses of KKT systems for [Krylov].
//
// A problem's Jacobian or Hessian may implement it. The preconditioner then
// travels with the problem, and no settings are needed.
type Preconditioner interface {
	// Precondition returns an operator of order n+m that approximates the
	// inverse of k. It need be neither symmetric nor definite. Its arguments
	// are zero outside the system, and what it stores there is ignored. The
	// operator is used until the next call of Precondition, which may reuse it.
	// It may be a [Certifier].
	//
	// Besides the problem's own Hessian, k.H may be nil or a quasi-Newton
	// model. Answer [errors.ErrUnsupported] to go without a preconditioner;
	// any other error is passed on to the caller of Factor.
	Precondition(k *System) (nlp.Operator, error)
}

// Certifier is an operator from a [Preconditioner] that may know its system to be
// definite, which spares [Krylov] the search for negative curvature.
type Certifier interface {
	// Definite returns true only if the system is definite.
	Definite() bool
}

// Krylov is the matrix-free back end. It only multiplies by H, A and Aᵀ, and
// stops as soon as the residual is within [System.Accuracy].
//
// It minimises the residual over a Krylov space. With a preconditioner it runs
// flexible GMRES, in cycles that are as short as converge well, or MINRES if those prove
// slow and the preconditioner is symmetric and definite. Without one it equilibrates
// the system from a few random products and runs MINRES, fully reorthogonalised
// if the system is small. A large, ill-conditioned system needs a
// preconditioner, and is otherwise answered with [ErrSingular].
//
// Unless the system is marked [System.Convex], Factor searches for negative
// curvature by projected conjugate gradients, and answers it with
// [ErrIndefinite]. The search is complete for up to 50 degrees of freedom;
// beyond that, it can miss curvature that is only slightly negative, and
// without a preconditioner any that only long solves would show.
//
// The zero value is ready to use.
type Krylov struct {
	// Preconditioner, if not nil, takes the place of any that A or H offers.
	Preconditioner Preconditioner

	iteration krylovIteration
	curvature curvatureTest
	verdict   error
}

// Traits implements [Describer].
func (*Krylov) Traits() Traits { return Traits{Iterative: true} }

// Factor implements [Solver].
func (s *Krylov) Factor(k *System) error {
	s.curvature.forget()
	s.iteration.effort = 0
	return s.Update(k)
}

// Update implements [Updater]. It keeps what Factor learnt about the curvature.
func (s *Krylov) Update(k *System) error {
	s.iteration.k = nil
	s.verdict = s.prepare(k)
	return s.verdict
}

func (s *Krylov) prepare(k *System) error {
	if err := k.check(); err != nil {
		return err
	}
	if overdetermined(k) {
		s.iteration.k = k
		return ErrSingular
	}
	preconditioner := s.Preconditioner
	if preconditioner == nil {
		preconditioner = offeredPreconditioner(k)
	}
	if err := s.iteration.prepare(k, preconditioner); err != nil {
		return err
	}
	inverse := s.iteration.inverse
	if c, ok := inverse.(Certifier); ok && c.Definite() {
		return nil
	}
	s.curvature.projected = false
	slow := inverse == nil && s.iteration.size > krylov.MaxFullBasis
	if err := s.curvature.check(k, preconditioner, slow); err != nil || !s.curvature.projected || inverse == nil {
		return err
	}
	return s.iteration.prepare(k, preconditioner) // the projections have used it since
}

// SolveTo implements [Solver].
func (s *Krylov) SolveTo(dst, rhs []float64) error {
	if err := checkSolve(s.iteration.k, dst, rhs); err != nil {
		return err
	}
	if s.verdict != nil {
		return s.verdict
	}
	return s.iteration.solveTo(dst, rhs)
}

// overdetermined reports whether k has more hard rows than free variables. They
// are then dependent, which an iteration would take very long to find out.
func overdetermined(k *System) bool {
	freedom := count(k.Free)
	for i, working := range k.Working {
		if working && k.D[i] == 0 {
			freedom--
		}
	}
	return freedom < 0
}

// offeredPreconditioner returns the preconditioner of A or else of H, or nil.
func offeredPreconditioner(k *System) Preconditioner {
	if p, ok := k.A.(Preconditioner); ok {
		return p
	}
	p, _ := k.H.(Preconditioner)
	return p
}

// precondition returns p's approximate inverse of k, or nil if there is none.
func precondition(p Preconditioner, k *System) (nlp.Operator, error) {
	if p == nil {
		return nil, nil
	}
	inverse, err := p.Precondition(k)
	if errors.Is(err, errors.ErrUnsupported) {
		return nil, nil
	}
	return inverse, err
}
