// Package qptest generates seeded linear and quadratic programs with known
// outcomes, and checks a method's answers with arithmetic of its own.
package qptest

import (
	"fmt"
	"iter"
	"math/rand/v2"

	"github.com/sqpkit/sqpkit/internal/linalg/csr"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// Kind is a family of problems.
type Kind uint8

// The kinds.
const (
	Planted       Kind = iota // a solution with strict complementarity
	Degenerate                // more active limits than variables, many with zero multipliers
	RankDeficient             // active rows that are copies and sums of others
	BadlyScaled               // Planted, with rows and columns in units from 1e-3 to 1e3
	Infeasible                // one row contradicts a sum of others
	Unbounded                 // a feasible ray with no curvature and a negative slope
	SoftL1                    // soft rows, some violated, and a Diagonal
	SoftL2                    // the same under the other norm
)

// String returns the kind's name.
func (k Kind) String() string {
	return [...]string{"planted", "degenerate", "rank-deficient", "badly-scaled", "infeasible", "unbounded", "soft-l1", "soft-l2"}[k]
}

// Curvature is a family of Hessians.
type Curvature uint8

// The curvatures.
const (
	Definite     Curvature = iota
	Semidefinite           // of about half rank
	Linear                 // H is nil
	Indefinite             // with every variable bounded on both sides
)

// String returns the curvature's name.
func (c Curvature) String() string {
	return [...]string{"definite", "semidefinite", "linear", "indefinite"}[c]
}

// Case is a problem and what is known of its outcome.
type Case struct {
	Name    string
	Problem *qp.Problem
	Status  nlp.Status
	// Solution is a first-order point, if Status is Optimal. Unless the Hessian
	// is Indefinite it is a minimiser, and Objective is the minimum.
	Solution  qp.Point
	Objective float64
	Curvature Curvature
}

// Suite yields count problems of up to 30 variables and 30 rows for each of the
// kinds (all, if none is given) and each convex curvature that it allows.
func Suite(count int, kinds ...Kind) iter.Seq[*Case] {
	if len(kinds) == 0 {
		kinds = []Kind{Planted, Degenerate, RankDeficient, BadlyScaled, Infeasible, Unbounded, SoftL1, SoftL2}
	}
	return func(yield func(*Case) bool) {
		for _, kind := range kinds {
			for _, curvature := range []Curvature{Definite, Semidefinite, Linear} {
				if kind == Unbounded && curvature == Definite {
					continue
				}
				for seed := range uint64(count) {
					size := rand.New(rand.NewPCG(seed, 0))
					if !yield(New(kind, curvature, 2+size.IntN(29), 3+size.IntN(28), seed)) {
						return
					}
				}
			}
		}
	}
}

// New generates a problem with n ≥ 2 variables and m rows, of about five entries
// each. RankDeficient and Infeasible need m ≥ 3, and Unbounded needs a
// Semidefinite or Linear curvature.
func New(kind Kind, curvature Curvature, n, m int, seed uint64) *Case {
	g := generator{Rand: rand.New(rand.NewPCG(seed, uint64(kind))), kind: kind, curvature: curvature, n: n, m: m}
	c := &Case{
		Name:    fmt.Sprintf("%v/%v/%dx%d/%d", kind, curvature, n, m, seed),
		Problem: g.problem(), Status: nlp.Optimal, Curvature: curvature,
	}
	switch kind {
	case Infeasible:
		c.Status = nlp.Infeasible
	case Unbounded:
		c.Status = nlp.Unbounded
	default:
		c.Solution, c.Objective = g.point, objective(c.Problem, g.point.X)
	}
	return c
}

// ProductsOnly returns a copy of p whose operators have no entries to give.
func ProductsOnly(p *qp.Problem) *qp.Problem {
	q := *p
	if p.H != nil {
		q.H = nlp.Products{Forward: p.H.Mul}
	}
	if p.A != nil {
		q.A = nlp.Products{Forward: p.A.Mul, Transpose: p.A.MulTrans}
	}
	return &q
}

// Matrix returns the matrix with the given rows, without its zeros.
func Matrix(rows ...[]float64) *nlp.Sparse { return csr.FromRows(rows, len(rows[0])) }
