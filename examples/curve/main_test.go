package main

import (
	"testing"

	"github.com/sqpkit/sqpkit/examples/internal/figuretest"
)

func TestRun(t *testing.T) {
	figuretest.Run(t, run, "optimal, noise 0.59", "amplitude 9.552 ± 1.322", "elimination 0.144 ± 0.023", "absorption 1.228 ± 0.258")
}
