package schur

import (
	"errors"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/refine"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/kktsolve"
)

const (
	// maxRefinements bounds the corrections of a bordered solve. Each costs two
	// passes, and borders that need more are better replaced by fresh factors.
	maxRefinements = 3
	// accurate is the relative residual or correction that ends refinement. It
	// lies between rounding and the tightest tolerances that the QP methods meet.
	accurate = 1e-11
	// assumedRatio is the cost of a factorisation, in solves, for a back end
	// that does not count its work: about that of a sparse one with modest fill.
	assumedRatio = 20
)

// Solver adds [kktsolve.Updater] to a back end. It is itself a
// [kktsolve.Solver]. The zero value is ready to use.
type Solver struct {
	// KKT is the back end; nil means [kktsolve.Auto]. If it is an Updater, it
	// receives the changes itself, unless it answers [errors.ErrUnsupported].
	// After changing KKT, call Factor.
	KKT kktsolve.Solver

	direct  kktsolve.Direct  // KKT, if it has a bare pass
	current *kktsolve.System // the caller's system
	base    kktsolve.System  // a copy of the system that KKT holds
	offer   kktsolve.System  // a copy of the one that KKT is asked to update to
	failure error            // of KKT's last Factor or Update
	updated bool             // whether those came from its own Update

	borders    []border
	bordered   []bool // by index
	pending    []int  // indices that need a new border
	complement qr
	budget     budget

	product           kktsolve.Product
	refiner           refine.Loop
	rhs, pass, masked []float64
	small, t          []float64 // one entry per border
}

// Factor implements [kktsolve.Solver].
func (s *Solver) Factor(k *kktsolve.System) error {
	if s.KKT == nil {
		s.KKT = new(kktsolve.Auto)
	}
	s.direct, _ = s.KKT.(kktsolve.Direct)
	s.current, s.updated = k, false
	for _, b := range s.borders {
		s.bordered[b.index] = false
	}
	s.borders, s.complement.rows = s.borders[:0], s.complement.rows[:0]
	s.budget = budget{}
	snapshot(&s.base, k)
	s.failure = s.KKT.Factor(&s.base)
	return s.failure
}

// Update implements [kktsolve.Updater].
func (s *Solver) Update(k *kktsolve.System) error {
	if s.current == nil {
		return s.Factor(k)
	}
	s.current, s.base.Done = k, k.Done
	if native, ok := s.KKT.(kktsolve.Updater); ok && len(s.borders) == 0 {
		snapshot(&s.offer, k)
		if err := native.Update(&s.offer); !errors.Is(err, errors.ErrUnsupported) {
			s.failure, s.updated = err, true
			return err
		}
	}
	if s.failure == nil && !s.updated && s.follow() {
		return nil
	}
	return s.Factor(k)
}

// snapshot copies k, which its owner will change while the back end keeps dst.
func snapshot(dst, k *kktsolve.System) {
	sigma, d, free, working := dst.Sigma[:0], dst.D[:0], dst.Free[:0], dst.Working[:0]
	sigma, d = append(sigma, k.Sigma...), append(d, k.D...)
	free, working = append(free, k.Free...), append(working, k.Working...)
	*dst = *k
	dst.Sigma, dst.D, dst.Free, dst.Working = sigma, d, free, working
}

// follow brings the borders up to date with the current system. It gives up
// if that would not pay, or if the system may not be definite.
func (s *Solver) follow() bool {
	n, m := s.base.Dims()
	s.bordered = vec.Resize(s.bordered, n+m)
	stale := 0
	for k := range s.borders {
		if b := &s.borders[k]; s.changeAt(b.index) != b.change {
			s.bordered[b.index] = false
			stale++
		}
	}
	s.pending = s.pending[:0]
	s.findChanges(0, s.base.Free, s.current.Free, s.base.Sigma, s.current.Sigma)
	s.findChanges(n, s.base.Working, s.current.Working, s.base.D, s.current.D)
	if stale+len(s.pending) == 0 {
		return true
	}
	order := len(s.borders) - stale + len(s.pending)
	if order > maxBorders || !s.budget.allows(s.direct, n+m, order, len(s.pending), stale) {
		return false
	}
	s.reserve(n + m)
	for k := len(s.borders) - 1; k >= 0; k-- {
		if !s.bordered[s.borders[k].index] && !s.removeBorder(k) {
			return false
		}
	}
	for _, i := range s.pending {
		if !s.addBorder(i) {
			return false
		}
	}
	return true
}

// findChanges adds to pending the variables, or rows, that need a border.
func (s *Solver) findChanges(offset int, was, is []bool, old, diagonal []float64) {
	for i, in := range is {
		if (in != was[i] || in && diagonal[i] != old[i]) && !s.bordered[offset+i] {
			s.pending = append(s.pending, offset+i)
		}
	}
}

func (s *Solver) reserve(size int) {
	s.rhs, s.pass = vec.Resize(s.rhs, size), vec.Resize(s.pass, size)
	s.masked = vec.Resize(s.masked, size)
	s.small, s.t = vec.Resize(s.small, maxBorders), vec.Resize(s.t, maxBorders)
}

// SolveTo implements [kktsolve.Solver]. If the borders prove too inaccurate it
// factorises, and so it may return any error that Factor does.
func (s *Solver) SolveTo(dst, rhs []float64) error {
	k := s.current
	if k == nil {
		return errors.New("schur: SolveTo needs a call of Factor first")
	}
	if errors.Is(s.failure, kktsolve.ErrInterrupted) && !halt.Closed(k.Done) {
		s.failure = s.Factor(k) // the interruption was an earlier caller's
	}
	if s.failure != nil {
		return s.failure
	}
	// The back end holds one of the copies, and these hints change between calls.
	s.base.Accuracy, s.base.Done = k.Accuracy, k.Done
	s.offer.Accuracy, s.offer.Done = k.Accuracy, k.Done
	if len(s.borders) > 0 {
		if s.refinedSolve(dst, rhs) {
			return nil
		}
		if err := s.Factor(k); err != nil {
			return err
		}
	}
	err := s.KKT.SolveTo(dst, rhs)
	if errors.Is(err, kktsolve.ErrInterrupted) {
		s.failure = err // the back end may have lost its factors
	}
	return err
}

// Traits implements [kktsolve.Describer] with the traits of the back end.
func (s *Solver) Traits() kktsolve.Traits {
	if s.KKT == nil {
		return new(kktsolve.Auto).Traits()
	}
	return kktsolve.TraitsOf(s.KKT)
}

// refinedSolve solves through the borders, and reports whether it reached the
// accuracy that the system asks for.
func (s *Solver) refinedSolve(dst, rhs []float64) bool {
	tolerance := max(accurate, s.current.Accuracy)
	s.mask(s.masked, rhs)
	goal := tolerance * kernel.MaxAbs(s.masked)
	residual := func(dst, x, b []float64) bool {
		s.findResidual(dst, b, x)
		return kernel.MaxAbs(dst) <= goal
	}
	// An error of the back end comes again from the factorisation that follows.
	converged, _ := s.refiner.Solve(dst, s.masked, refine.Formula{Apply: s.borderedSolve, Residual: residual, Tolerance: tolerance, Steps: maxRefinements})
	return converged
}

// mask copies src to dst, with zeros outside the current system.
func (s *Solver) mask(dst, src []float64) {
	copy(dst, src)
	for _, members := range [...][]bool{s.current.Free, s.current.Working} {
		for i, in := range members {
			if !in {
				dst[i] = 0
			}
		}
		dst = dst[len(members):]
	}
}

// borderedSolve is one unrefined solve with the bordered system.
func (s *Solver) borderedSolve(dst, rhs []float64) error {
	if err := s.apply(dst, rhs); err != nil {
		return err
	}
	small, t := s.small[:len(s.borders)], s.t[:len(s.borders)]
	for k := range s.borders {
		b := &s.borders[k]
		small[k] = -b.dot(dst)
		if b.kind == entered {
			small[k] += rhs[b.index]
		}
	}
	s.complement.solve(t, small)
	copy(s.rhs, rhs)
	for k := range s.borders {
		s.borders[k].addTo(s.rhs, -t[k])
	}
	err := s.apply(dst, s.rhs)
	for k := range s.borders {
		switch b := &s.borders[k]; b.kind {
		case entered:
			dst[b.index] = t[k]
		case left:
			dst[b.index] = 0
		}
	}
	return err
}

// apply stores K₀⁻¹·rhs in dst, as cheaply as the back end can.
func (s *Solver) apply(dst, rhs []float64) error {
	if s.direct == nil {
		return s.KKT.SolveTo(dst, rhs)
	}
	s.direct.ApplyTo(dst, rhs)
	return nil
}
