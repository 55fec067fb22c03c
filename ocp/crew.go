package ocp

import (
	"runtime"
	"sync"
)

// crew shares the stages among workers. Each stage has its own place for its
// results, so they do not depend on who computes them.
type crew struct {
	hands []hand
	group sync.WaitGroup
}

// hand is a worker with its share of the stages.
type hand struct {
	*worker
	first, end int
	job        func(w *worker, k int) error
	start      func() // made once, so that starting a goroutine allocates nothing
	err        error
	panicked   any
}

func newCrew(m *Model, l *layout, job func(w *worker, k int) error) *crew {
	size := 1
	if m.Parallel {
		size = min(runtime.GOMAXPROCS(0), m.Stages)
	}
	c := &crew{hands: make([]hand, size)}
	for i := range c.hands {
		h := &c.hands[i]
		*h = hand{worker: newWorker(m, l), first: i * (m.Stages + 1) / size, end: (i + 1) * (m.Stages + 1) / size, job: job}
		h.start = func() {
			defer c.group.Done()
			defer func() { h.panicked = recover() }()
			h.err = h.work()
		}
	}
	return c
}

func (h *hand) work() error {
	for k := h.first; k < h.end; k++ {
		if err := h.job(h.worker, k); err != nil {
			return err
		}
	}
	return nil
}

// run does the job on the stages 0 to N, and returns the error of the first that
// fails. A panic in the model's functions reaches the caller.
func (c *crew) run() error {
	if len(c.hands) == 1 {
		return c.hands[0].work()
	}
	c.group.Add(len(c.hands))
	for i := range c.hands {
		go c.hands[i].start()
	}
	c.group.Wait()
	for i := range c.hands {
		if h := &c.hands[i]; h.panicked != nil {
			panic(h.panicked)
		} else if h.err != nil {
			return h.err
		}
	}
	return nil
}
