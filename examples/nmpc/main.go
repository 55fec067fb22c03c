// Nmpc swings up a pendulum on a cart and balances it, by nonlinear MPC with one
// set of derivatives and one QP per sample. The pendulum is knocked half-way through.
// For comparison, a second controller solves each sample's problem to the end.
package main

import (
	"context"
	"io"
	"log"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/examples/internal/figure"
	"github.com/sqpkit/sqpkit/examples/internal/simulate"
	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/ocp"
)

const (
	period, stages, samples = 0.05, 30, 160
	track, strongest        = 1.5, 12
)

func main() { figure.Main("nmpc.png", run) }

// dynamics has the state (position, angle from upright, and their rates). The
// control is the cart's acceleration.
func dynamics(dst, x, u []float64) {
	const gravity, length = 9.81, 0.8
	sin, cos := math.Sincos(x[1])
	dst[0], dst[1], dst[2], dst[3] = x[2], x[3], u[0], (gravity*sin-u[0]*cos)/length
}

func stateCost(x []float64) float64 {
	return 2*x[0]*x[0] + 10*x[1]*x[1] + 0.1*x[2]*x[2] + 0.1*x[3]*x[3]
}

func cost(_ int, x, u []float64) float64 { return stateCost(x) + 0.05*u[0]*u[0] }

func model() ocp.Model {
	inf := math.Inf(1)
	return ocp.Model{
		States: 4, Controls: 1, Stages: stages, Time: stages * period,
		Dynamics:  ocp.Func{Value: func(dst []float64, _ int, x, u []float64) { dynamics(dst, x, u) }},
		Integrand: ocp.Cost{Value: cost},
		FinalCost: ocp.Cost{Value: func(_ int, x, _ []float64) float64 { return stateCost(x) }},
		X:         ocp.Range{Lower: []float64{-track, -inf, -inf, -inf}, Upper: []float64{track, inf, inf, inf}},
		U:         ocp.Range{Lower: []float64{-strongest}, Upper: []float64{strongest}},
		Guess:     func(k int, x, _ []float64) { x[1] = math.Pi * (1 - float64(k)/stages) },
	}
}

// closedLoop returns the state and the control of each sample, side by side.
func closedLoop(out *log.Logger, name string, iterations int) ([][]float64, error) {
	p, err := ocp.New(model())
	if err != nil {
		return nil, err
	}
	controller, err := ocp.NewNonlinearMPC(p, &framework.Settings{MaxIterations: iterations})
	if err != nil {
		return nil, err
	}
	var history [][]float64
	x, total, begin := []float64{0, math.Pi, 0, 0}, 0.0, time.Now()
	for k := range samples {
		if k == samples/2 {
			x[3] += 2
		}
		u, _, err := controller.Step(context.Background(), x)
		if err != nil {
			return nil, err
		}
		history, total = append(history, slices.Concat(x, u)), total+period*cost(k, x, u)
		simulate.Advance(dynamics, x, u, period)
	}
	out.Printf("%s: final angle %.2f, cost %.1f, %v per sample", name, math.Abs(x[1]), total, time.Since(begin)/samples)
	return history, nil
}

func run(w io.Writer, file string) error {
	out := log.New(w, "", 0)
	times := floats.Span(make([]float64, samples), 0, period*(samples-1))
	panels := []figure.Panel{
		{Label: "angle (rad)"}, {Label: "position (m)", Limits: []float64{-track, track}},
		{Label: "acceleration (m/s²)", Limits: []float64{-strongest, strongest}},
	}
	for i, name := range []string{"converged", "1 iteration"} {
		history, err := closedLoop(out, name, []int{100, 1}[i])
		if err != nil {
			return err
		}
		panels[0].Series = append(panels[0].Series, figure.Series{Name: name, Wide: i == 0, T: times, Y: figure.Column(history, 1)})
		panels[1].Series = append(panels[1].Series, figure.Series{Wide: i == 0, T: times, Y: figure.Column(history, 0)})
		panels[2].Series = append(panels[2].Series, figure.Series{Style: figure.Steps, Wide: i == 0, T: times, Y: figure.Column(history, 4)})
	}
	return figure.Save(file, "Swinging up a pendulum by nonlinear MPC", "time (s)", panels...)
}
