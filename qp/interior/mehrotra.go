package interior

import (
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/kktsolve"
)

const (
	// A step goes at least this share of the way to the boundary, and stays at
	// least the other share short of it.
	leastFraction, leastMargin = 0.995, 1e-6
	// shortPredictor is the length below which a predictor's second-order term
	// overstates what the step will meet, and is scaled down.
	shortPredictor = 0.1
	// The first centrality corrector pays when a factorisation costs as much as
	// correctorRatio solves, and each further one when that doubles.
	correctorRatio, maxCorrectors = 4, 3
	// longEnough is the step that needs none.
	longEnough = 0.9
)

// predictorCorrector takes Mehrotra's step.
func (s *Solver) predictorCorrector() error {
	if err := s.factor(); err != nil {
		return err
	}
	d := &s.step
	kernel.ScaleTo(s.aim, -1, s.t)
	if err := s.direct(d, len(s.t) > 0); err != nil {
		return err
	}
	d.primal, d.dual = room(s.t, d.dt, 1), room(s.z, d.dz, 1)
	switch {
	case s.crawls():
		s.restart()
		return nil
	case len(s.t) > 0:
		if err := s.correct(); err != nil {
			return err
		}
	}
	s.noteCrawl()
	s.lighten()
	s.move()
	return nil
}

// correct turns the predictor in s.step into the step to take. The better the
// predictor does, the nearer to zero the corrector aims, and the nearer to the
// boundary the step may go.
func (s *Solver) correct() error {
	d := &s.step
	gain := min(1, s.productAfter(d)/s.mu)
	target := gain * gain * gain * s.mu
	weight := min(d.primal, d.dual)
	if weight >= shortPredictor {
		weight = 1
	}
	// aim = (target − weight·dt·dz)/z − t
	vec.Fill(s.aim, target)
	kernel.Elementwise(kernel.Mul, d.dt, d.dt, d.dz)
	kernel.Axpy(s.aim, -weight, d.dt)
	kernel.Elementwise(kernel.Div, s.aim, s.aim, s.z)
	kernel.Axpy(s.aim, -1, s.t)
	if err := s.direct(d, false); err != nil {
		return err
	}
	d.primal, d.dual = room(s.t, d.dt, 2), room(s.z, d.dz, 2)
	if err := s.centre(target, s.correctors()); err != nil {
		return err
	}
	fraction := max(leastFraction, 1-max(gain, leastMargin))
	d.primal, d.dual = min(1, fraction*d.primal), min(1, fraction*d.dual)
	return nil
}

// productAfter returns the mean of t·z after the step d.
func (s *Solver) productAfter(d *direction) float64 {
	change := d.primal*kernel.Dot(d.dt, s.z) + d.dual*kernel.Dot(s.t, d.dz) + d.primal*d.dual*kernel.Dot(d.dt, d.dz)
	return max(0, s.mu+change/float64(len(s.t)))
}

// centre applies Gondzio's correctors to s.step while they lengthen it. Each
// looks further along the step, and pulls the products t·z that have strayed
// there back into a band around the target.
func (s *Solver) centre(target float64, correctors int) error {
	for range correctors {
		d := &s.step
		if min(d.primal, d.dual) >= longEnough {
			break
		}
		primal, dual := min(1, 1.5*d.primal+0.2), min(1, 1.5*d.dual+0.2)
		low, high := target/10, 10*target
		t, dt, dz, aim := s.t[:len(s.z)], d.dt[:len(s.z)], d.dz[:len(s.z)], s.aim[:len(s.z)]
		for k, z := range s.z {
			if product := (t[k] + primal*dt[k]) * (z + dual*dz[k]); product < low {
				aim[k] += (low - product) / z
			} else if product > high {
				aim[k] += max(high-product, -high) / z
			}
		}
		trial := &s.trial
		if err := s.direct(trial, false); err != nil {
			return err
		}
		trial.primal, trial.dual = room(s.t, trial.dt, 2), room(s.z, trial.dz, 2)
		before, after := min(1, d.primal)*min(1, d.dual), min(1, trial.primal)*min(1, trial.dual)
		if after > before {
			*d, *trial = *trial, *d
		}
		if after < 1.1*before {
			break
		}
	}
	return nil
}

// correctors returns the number of centrality correctors that an iteration can
// afford.
func (s *Solver) correctors() (count int) {
	direct, ok := s.kkt.(kktsolve.Direct)
	if !ok {
		return 0
	}
	factor, apply := direct.Work()
	for ratio := factor / (apply + 10*float64(len(s.t))); ratio > correctorRatio && count < maxCorrectors; ratio /= 2 {
		count++
	}
	return count
}
