package schur_test

import (
	"errors"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/cutest"
	"github.com/sqpkit/sqpkit/elastic"
	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/kktsolve/kkttest"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/schur"
)

// Project (1, 2, 3) onto the plane x + y + z = 0, and again with z held at 0.
func Example() {
	k := &kktsolve.System{
		A:     qptest.Matrix([]float64{1, 1, 1}),
		Sigma: []float64{1, 1, 1}, D: []float64{0},
		Free: []bool{true, true, true}, Working: []bool{true},
	}
	s := schur.Solver{KKT: new(kktsolve.Sparse)}
	u, rhs := make([]float64, 4), []float64{1, 2, 3, 0}
	if err := errors.Join(s.Factor(k), s.SolveTo(u, rhs)); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("multiplier %.2f\n", -u[3])

	k.Free[2] = false
	if err := errors.Join(s.Update(k), s.SolveTo(u, rhs)); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n", u[:3])
	// Output:
	// multiplier -2.00
	// [-0.50 0.50 0.00]
}

// plain is a back end with no extras, which counts its factorisations.
type plain struct {
	inner   kktsolve.NullSpace
	factors int
}

func (p *plain) Factor(k *kktsolve.System) error { p.factors++; return p.inner.Factor(k) }

func (p *plain) SolveTo(dst, rhs []float64) error { return p.inner.SolveTo(dst, rhs) }

// rough is a direct back end whose bare pass is off by a factor.
type rough struct {
	plain
	factor float64
}

func (r *rough) ApplyTo(dst, rhs []float64) {
	_ = r.SolveTo(dst, rhs) // it follows a successful Factor
	floats.Scale(r.factor, dst)
}

func (*rough) Work() (factor, apply float64) { return 1e6, 1e3 }

func TestConformance(t *testing.T) {
	kkttest.Run(t, func() kktsolve.Solver { return &schur.Solver{KKT: new(plain)} })
}

// system returns p's system with all variables free and no working rows.
func system(p *qp.Problem) *kktsolve.System {
	n, m := p.Dims()
	return &kktsolve.System{
		H: p.H, A: p.A, Sigma: make([]float64, n), D: make([]float64, m),
		Free: slices.Repeat([]bool{true}, n), Working: make([]bool, m),
	}
}

// change makes one random change of any kind.
func change(k *kktsolve.System, random *rand.Rand) {
	j, i := random.IntN(len(k.Free)), random.IntN(len(k.Working))
	switch random.IntN(4) {
	case 0:
		k.Free[j] = !k.Free[j] || random.IntN(3) > 0
	case 1:
		k.Working[i] = !k.Working[i]
	case 2:
		k.Sigma[j] = float64(random.IntN(3))
	default:
		k.D[i] = float64(random.IntN(3)) / 10
	}
}

// follow makes random changes, and checks each verdict and solution against
// those of a fresh factorisation. It returns the number of definite systems.
func follow(t *testing.T, backEnd kktsolve.Solver, p *qp.Problem, steps int) (definite int) {
	t.Helper()
	random, k, s := rand.New(rand.NewPCG(1, 2)), system(p), &schur.Solver{KKT: backEnd}
	size := len(k.Free) + len(k.Working)
	rhs, got, want := make([]float64, size), make([]float64, size), make([]float64, size)
	for step := range steps {
		for range 1 + step%2 {
			change(k, random)
		}
		for i := range rhs {
			rhs[i] = random.NormFloat64()
		}
		var fresh kktsolve.NullSpace
		verdict := fresh.Factor(k)
		if err := s.Update(k); (err == nil) != (verdict == nil) {
			t.Fatalf("step %d: Update gives %v, but Factor %v", step, err, verdict)
		} else if err != nil {
			if again := s.SolveTo(got, rhs); !errors.Is(again, err) {
				t.Fatalf("step %d: SolveTo gives %v after %v", step, again, err)
			}
			continue
		}
		definite++
		if err := errors.Join(s.SolveTo(got, rhs), fresh.SolveTo(want, rhs)); err != nil {
			t.Fatal(err)
		}
		if d := floats.Distance(got, want, 2); d > 1e-9*floats.Norm(want, 2) {
			t.Fatalf("step %d: off by %g", step, d)
		}
	}
	return definite
}

func TestUpdatedSolvesEqualFreshOnes(t *testing.T) {
	p := qptest.New(qptest.Planted, qptest.Definite, 40, 15, 1).Problem
	backEnd := new(plain)
	if definite := follow(t, backEnd, p, 600); definite < 400 || backEnd.factors > 600-definite+definite/10 {
		t.Errorf("%d factorisations for %d definite systems", backEnd.factors, definite)
	}
	follow(t, new(kktsolve.Sparse), p, 300)
}

func TestInertiaIsTracked(t *testing.T) {
	p := qptest.New(qptest.Planted, qptest.Indefinite, 8, 6, 1).Problem
	if definite := follow(t, new(plain), p, 2000); definite < 200 || definite > 1800 {
		t.Errorf("%d of 2000 systems were definite, want many of both sorts", definite)
	}
}

// Refinement repairs a small error in the bare pass, and factorising a large one.
func TestInaccuratePass(t *testing.T) {
	p := qptest.New(qptest.Planted, qptest.Definite, 40, 15, 1).Problem
	slight, gross := &rough{factor: 1 + 1e-7}, &rough{factor: 1.5}
	follow(t, slight, p, 100)
	follow(t, gross, p, 100)
	if slight.factors > 20 || gross.factors < 50 {
		t.Errorf("%d and %d factorisations, want few and many", slight.factors, gross.factors)
	}
}

// byProducts hands a back end the entries that its caller does not have.
type byProducts struct {
	plain
	problem *qp.Problem
}

func (b *byProducts) Factor(k *kktsolve.System) error {
	explicit := *k
	explicit.H, explicit.A = b.problem.H, b.problem.A
	return b.plain.Factor(&explicit)
}

func TestBordersFromProducts(t *testing.T) {
	p := qptest.New(qptest.Planted, qptest.Definite, 40, 15, 1).Problem
	k, backEnd := system(qptest.ProductsOnly(p)), &byProducts{problem: p}
	s := &schur.Solver{KKT: backEnd}
	rhs := slices.Repeat([]float64{1}, 55)
	u, product := make([]float64, 55), make([]float64, 55)
	k.Free[3] = false
	first := s.Factor(k)
	k.Free[3], k.Working[0], k.Working[1] = true, true, true
	if err := errors.Join(first, s.Update(k), s.SolveTo(u, rhs)); err != nil {
		t.Fatal(err)
	}
	new(kktsolve.Product).MulTo(product, k, u)
	if !floats.EqualApprox(product[:42], rhs[:42], 1e-11) || backEnd.factors != 1 {
		t.Errorf("K·u = %v after %d factorisations", product, backEnd.factors)
	}
}

func TestManyChangesRefactorise(t *testing.T) {
	k, backEnd := system(qptest.New(qptest.Planted, qptest.Definite, 60, 5, 1).Problem), new(plain)
	s := &schur.Solver{KKT: backEnd}
	first := s.Factor(k)
	clear(k.Free[:40])
	if err := errors.Join(first, s.Update(k)); err != nil || backEnd.factors != 2 {
		t.Errorf("%d factorisations, want 2: %v", backEnd.factors, err)
	}
}

// Each border makes later updates dearer, until a factorisation is the better buy.
func TestBordersAreClearedOnceTheyCostMoreThanTheySave(t *testing.T) {
	k, backEnd := system(qptest.New(qptest.Planted, qptest.Definite, 120, 0, 1).Problem), &rough{factor: 1}
	s := &schur.Solver{KKT: backEnd}
	for j := range 110 {
		k.Free[j] = false
		if err := s.Update(k); err != nil {
			t.Fatal(err)
		}
	}
	if backEnd.factors != 2 {
		t.Errorf("%d factorisations, want 2", backEnd.factors)
	}
}

// The rows determine the first two variables, so every term of the pivot that
// fixes one of them is rounding error.
func TestFixingADeterminedVariableIsSingular(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 30 {
		a, b := random.Float64(), random.Float64()
		p := qptest.New(qptest.Planted, qptest.Definite, 4, 0, 1).Problem
		p.A = qptest.Matrix([]float64{1, a, b, 0.3}, []float64{b, -1, b * 0.7, 0.3 * 0.7}, []float64{a, 2, -b, -0.3})
		p.CLower = make([]float64, 3)
		k, s := system(p), &schur.Solver{KKT: new(plain)}
		copy(k.Working, []bool{true, true, true})
		if err := s.Factor(k); err != nil {
			t.Fatal(err)
		}
		k.Free[0] = false
		if err := s.Update(k); !errors.Is(err, kktsolve.ErrSingular) {
			t.Fatalf("got %v, want ErrSingular", err)
		}
	}
}

// Rows that contradict each other have multipliers of size 1/D, whose rounding
// errors stay in the residual however well the system is solved.
func TestHugeMultipliersNeedNoFactorisation(t *testing.T) {
	k := &kktsolve.System{
		A:     qptest.Matrix([]float64{0.3, 0.7, 1.1}, []float64{0.3, 0.7, 1.1}),
		Sigma: []float64{1, 1, 1}, D: []float64{1e-8, 1e-8},
		Free: []bool{true, true, true}, Working: []bool{true, true},
	}
	backEnd := new(plain)
	s, u := &schur.Solver{KKT: backEnd}, make([]float64, 5)
	first := s.Factor(k)
	k.Free[0] = false
	if err := errors.Join(first, s.Update(k), s.SolveTo(u, []float64{1, 2, 3, 1, 2})); err != nil {
		t.Fatal(err)
	}
	if row := 0.7*u[1] + 1.1*u[2]; math.Abs(row-1.5) > 1e-6 || backEnd.factors != 1 {
		t.Errorf("the rows are at %v after %d factorisations, want 1.5 after one", row, backEnd.factors)
	}
}

// BenchmarkChange times one change of the working set and one solve. It fixes and
// frees the variables that end on a bound, in turn, as an active-set method does.
func BenchmarkChange(b *testing.B) {
	for _, name := range []string{"CVXQP2_M", "AUG3DCQP"} {
		p := read(b, name)
		var r qp.Result
		if err := new(elastic.Solver).Solve(b.Context(), &r, p, nil); err != nil {
			b.Fatal(err)
		}
		var bounds []int
		for j, side := range r.Working.X {
			if side != qp.Free {
				bounds = append(bounds, j)
			}
		}
		for _, method := range []string{"refactor", "schur"} {
			b.Run(name+"/"+method, func(b *testing.B) {
				k, s := system(p), &schur.Solver{KKT: new(kktsolve.Sparse)}
				for i := range k.Working {
					k.Working[i], k.D[i] = true, 1e-10
				}
				copy(k.Sigma, slices.Repeat([]float64{1e-6}, len(k.Sigma)))
				update := s.Update
				if method == "refactor" {
					update = s.Factor
				}
				rhs := slices.Concat(p.G, p.CLower)
				u := make([]float64, len(rhs))
				for step := 0; b.Loop(); step++ {
					j := bounds[step%len(bounds)]
					k.Free[j] = !k.Free[j]
					if err := errors.Join(update(k), s.SolveTo(u, rhs)); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}

func read(b *testing.B, name string) *qp.Problem {
	folder := os.Getenv("SQPKIT_DATA")
	if folder == "" {
		b.Skip("SQPKIT_DATA is not set")
	}
	file, err := cutest.Open(filepath.Join(folder, "maros-meszaros", name+".QPS.gz"))
	if err != nil {
		b.Fatal(err)
	}
	spec := file.Spec()
	n, m := spec.Dims()
	origin := make([]float64, n)
	p := &qp.Problem{G: make([]float64, n), XLower: spec.XLower, XUpper: spec.XUpper, CLower: spec.CLower, CUpper: spec.CUpper}
	h, hErr := file.Hessian(origin, 1, make([]float64, m))
	a, aErr := file.Jacobian(origin)
	if err := errors.Join(file.Gradient(p.G, origin), hErr, aErr); err != nil {
		b.Fatal(err)
	}
	p.H, p.A = h, a
	return p
}
