package auto_test

import (
	"context"
	"fmt"
	"slices"
	"testing"

	"github.com/sqpkit/sqpkit/elastic"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/auto"
	"github.com/sqpkit/sqpkit/qp/interior"
)

// attentive is a user's back end that honours Done in every call, and loses its
// factors when it does.
type attentive struct {
	inner  kktsolve.NullSpace
	k      *kktsolve.System
	lost   bool
	stale  int    // calls that found a closed Done
	before func() // runs before each solve
}

func (a *attentive) interrupted() bool {
	if halt.Closed(a.k.Done) {
		a.lost = true
		a.stale++
	}
	return a.lost
}

func (a *attentive) Factor(k *kktsolve.System) error {
	if a.k, a.lost = k, false; a.interrupted() {
		return kktsolve.ErrInterrupted
	}
	return a.inner.Factor(k)
}

func (a *attentive) SolveTo(dst, rhs []float64) error {
	if a.before != nil {
		a.before()
	}
	if a.interrupted() {
		return kktsolve.ErrInterrupted
	}
	return a.inner.SolveTo(dst, rhs)
}

type attentiveUpdater struct{ *attentive }

func (a attentiveUpdater) Update(k *kktsolve.System) error { return a.Factor(k) }

type attentiveDirect struct{ *attentive }

func (a attentiveDirect) ApplyTo(dst, rhs []float64) {
	if a.SolveTo(dst, rhs) != nil {
		clear(dst)
	}
}

func (attentiveDirect) Work() (factor, apply float64) { return 1e6, 1 }

// eachRoute runs test on every way from a QP method to a user's back end.
func eachRoute(t *testing.T, test func(t *testing.T, s qp.Resolver, p *qp.Problem, kkt *attentive)) {
	for method, newMethod := range map[string]func(kktsolve.Solver) qp.Resolver{
		"elastic":  func(k kktsolve.Solver) qp.Resolver { return &elastic.Solver{KKT: k} },
		"scaled":   func(k kktsolve.Solver) qp.Resolver { return &qp.Scaled{Solver: &elastic.Solver{KKT: k}} },
		"interior": func(k kktsolve.Solver) qp.Resolver { return &qp.Scaled{Solver: &interior.Solver{KKT: k}} },
		"auto":     func(k kktsolve.Solver) qp.Resolver { return &auto.Solver{KKT: k} },
	} {
		for form := range 3 {
			for _, lowRank := range []bool{false, true} {
				a := new(attentive)
				kkt := []kktsolve.Solver{a, attentiveUpdater{a}, attentiveDirect{a}}[form]
				p := qptest.New(qptest.Planted, qptest.Definite, 12, 6, 1).Problem
				if lowRank {
					p.H = &nlp.LowRank{Diagonal: slices.Repeat([]float64{3}, 12), Terms: []nlp.OuterProduct{{U: slices.Clone(p.G)}}}
				}
				t.Run(fmt.Sprintf("%s/%T/%T", method, kkt, p.H), func(t *testing.T) { test(t, newMethod(kkt), p, a) })
			}
		}
	}
}

func TestEndedContextDoesNotReachTheNextCall(t *testing.T) {
	eachRoute(t, func(t *testing.T, s qp.Resolver, p *qp.Problem, kkt *attentive) {
		var r qp.Result
		for call, change := range []float64{0, 1e-3, 1e-3, 5, -20, 0} {
			p.G[call] += change
			ctx, cancel := context.WithCancel(t.Context())
			err := s.Resolve(ctx, &r, p, nil)
			cancel()
			if err != nil || r.Status != nlp.Optimal || kkt.stale > 0 {
				t.Fatalf("call %d: %v, after %d sights of an old Done (error %v)", call, r.Status, kkt.stale, err)
			}
		}
	})
}

func TestInterruptedSolveDoesNotSpoilTheNextCall(t *testing.T) {
	eachRoute(t, func(t *testing.T, s qp.Resolver, p *qp.Problem, kkt *attentive) {
		var r qp.Result
		for solves := range 8 {
			ctx, cancel := context.WithCancel(t.Context())
			kkt.before = func() {
				if solves--; solves < 0 {
					cancel()
				}
			}
			p.G[0] += 1e-3
			err := s.Resolve(ctx, &r, p, nil)
			cancel()
			if kkt.before = nil; err == nil {
				err = s.Resolve(t.Context(), &r, p, nil)
			}
			if err != nil || r.Status != nlp.Optimal {
				t.Fatalf("%v (error %v)", r.Status, err)
			}
		}
	})
}
