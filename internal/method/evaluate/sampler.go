package evaluate

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/sqpkit/sqpkit/internal/check/callback"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/nlp"
)

// ErrLimit unwinds a step once the evaluations have run out.
var ErrLimit = errors.New("the limit on evaluations has been reached")

// Options say how a problem may be called.
type Options struct {
	MaxEvaluations int             // of the objective, and of the constraints; zero is no limit
	Workers        int             // that evaluate the probes of finite differences
	Done           <-chan struct{} // interrupts finite differences, once the start has its own
}

// functions is a set of a problem's functions.
type functions uint8

const (
	objective functions = 1 << iota
	constraints
)

// sampler gets the values of a problem's functions, with one call for each point.
type sampler struct {
	Options
	counter *counter
	all     functions     // that the problem has
	joint   nlp.Evaluator // nil once it proves absent
	// direct bypasses the memo. A solver that is given derivatives seldom returns to a point.
	direct  bool
	stop    <-chan struct{} // Done, once it applies
	reached bool            // the limit has refused a call

	memo memo
	jobs []job
	x    []float64
}

// job is the evaluation of the k-th point of a batch.
type job struct {
	k, slot int
	key     key
	called  functions
}

func (s *sampler) reset(c *counter, m int, o Options) {
	s.Options, s.counter, s.all, s.joint, s.direct, s.reached = o, c, objective, nil, false, false
	if s.stop = nil; m > 0 {
		s.all |= constraints
	}
	s.joint, _ = c.Problem.(nlp.Evaluator)
	s.memo.reset(1 + m)
}

// sample evaluates the wanted functions at x. It stores the constraints, if wanted, in c.
// They are not evaluated where a wanted objective is undefined.
func (s *sampler) sample(c, x []float64, want functions) (f float64, err error) {
	want &= s.all
	if s.direct {
		if !s.allows(want, 1) {
			s.reached = true
			return 0, ErrLimit
		}
		var r record
		s.count(s.call(&s.counter.witness, &r, &f, c, x, want))
		return f, r.err
	}
	slot := s.memo.find(keyOf(x))
	r, values := &s.memo.records[slot], s.memo.row(slot)
	if missing := r.missing(want, values[0]); missing != 0 {
		if !s.allows(missing, 1) {
			s.reached = true
			return 0, ErrLimit
		}
		called := s.call(&s.counter.witness, r, &values[0], values[1:], x, missing)
		if s.joint != nil && errors.Is(r.err, errors.ErrUnsupported) && s.counter.count.Objective == 0 {
			s.joint, r.have = nil, 0
			called = s.call(&s.counter.witness, r, &values[0], values[1:], x, missing)
		}
		s.count(called)
	}
	if want&r.have&constraints != 0 {
		copy(c, values[1:])
	}
	return values[0], r.err
}

// missing returns the wanted functions that are still to be called at a point with objective f.
func (r *record) missing(want functions, f float64) functions {
	if r.err != nil || want&r.have&objective != 0 && f-f != 0 {
		return 0
	}
	return want &^ r.have
}

// call evaluates the wanted functions for r. It changes nothing else, so that workers can share it.
func (s *sampler) call(w *callback.Witness, r *record, f *float64, c, x []float64, want functions) (called functions) {
	var err error
	if w.Before(x); s.joint != nil {
		callback.Blank(c)
		*f, err = s.joint.ObjectiveAndConstraints(c, x)
		r.err = w.After(x, err)
		if r.have = s.all; r.err != nil && !errors.Is(r.err, errors.ErrUnsupported) {
			r.err = fmt.Errorf("objective and constraints: %w", r.err)
		}
		return s.all
	}
	if r.err = nil; want&objective != 0 {
		called = objective
		*f, err = s.counter.Objective(x)
		if err = w.After(x, err); err != nil {
			r.err = fmt.Errorf("objective: %w", err)
		}
	}
	if r.have |= called; r.missing(want, *f) != 0 {
		called |= constraints
		callback.Blank(c)
		if err = w.After(x, s.counter.Constraints(c, x)); err != nil {
			r.err = fmt.Errorf("constraints: %w", err)
		}
	}
	r.have |= called
	return called
}

func (s *sampler) count(called functions) {
	if called&objective != 0 {
		s.counter.count.Objective++
	}
	if called&constraints != 0 {
		s.counter.count.Constraints++
	}
}

// allows reports whether the limit leaves room for so many more calls of the functions.
func (s *sampler) allows(want functions, calls int) bool {
	count, room := &s.counter.count, s.MaxEvaluations-calls
	return s.MaxEvaluations == 0 || (want&objective == 0 || count.Objective <= room) && (want&constraints == 0 || count.Constraints <= room)
}

// prefetch evaluates a batch of points in n variables into the memo, as far as the limit
// allows. Which points those are does not depend on the number of workers.
func (s *sampler) prefetch(want functions, n, count int, point func(dst []float64, k int)) {
	want &= s.all
	s.x, s.jobs = vec.Resize(s.x, n), s.jobs[:0]
	for k := 0; k < count && s.allows(want, len(s.jobs)+1); k++ {
		point(s.x, k)
		slot := s.memo.find(keyOf(s.x))
		if r := &s.memo.records[slot]; !r.queued && r.missing(want, s.memo.row(slot)[0]) != 0 {
			r.queued, s.jobs = true, append(s.jobs, job{k: k, slot: slot, key: r.key})
		}
	}
	if workers := min(s.Workers, len(s.jobs)); workers > 1 {
		s.share(want, workers, point)
	} else {
		for k := range s.jobs {
			if !s.run(&s.counter.witness, &s.jobs[k], want, s.x, point) {
				break
			}
		}
	}
	for _, j := range s.jobs {
		s.memo.records[j.slot].queued = false
		s.count(j.called)
	}
}

// run does a job, with x as working space. It returns false after a fault or an interruption.
func (s *sampler) run(w *callback.Witness, j *job, want functions, x []float64, point func(dst []float64, k int)) (proceed bool) {
	r, values := &s.memo.records[j.slot], s.memo.row(j.slot)
	if r.key != j.key { // a later point of the batch has taken the slot
		return true
	} else if halt.Closed(s.stop) {
		return false
	}
	point(x, j.k)
	j.called = s.call(w, r, &values[0], values[1:], x, r.missing(want, values[0]))
	return r.err == nil || errors.Is(r.err, nlp.ErrUndefined)
}

// share does the jobs on several goroutines. A panic of the user's function goes on in the
// caller's, where it can be recovered.
func (s *sampler) share(want functions, workers int, point func(dst []float64, k int)) {
	var (
		group  sync.WaitGroup
		taken  atomic.Int64
		once   sync.Once
		raised func()
	)
	total := int64(len(s.jobs))
	for range workers {
		group.Go(func() {
			defer taken.Add(total) // after a fault, the others take no more
			defer func() {
				if v := recover(); v != nil {
					once.Do(func() { raised = func() { panic(v) } })
				}
			}()
			x, w := make([]float64, len(s.x)), new(callback.Witness)
			for k := taken.Add(1); k <= total; k = taken.Add(1) {
				if !s.run(w, &s.jobs[k-1], want, x, point) {
					return
				}
			}
		})
	}
	if group.Wait(); raised != nil {
		raised()
	}
}
