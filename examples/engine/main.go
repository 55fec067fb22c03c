// Engine is linear MPC of a diesel engine's air path: the positions of the
// exhaust-gas valve and the turbine vanes set the air flow and the manifold
// pressure.
//
// The plant is a look-alike. The limits and the weights are those of Ferreau's
// thesis (Heidelberg, 2006), but its identified model was never published, so the
// matrices and set points here are made up.
//
// The example shows how to limit the rate of a control, by making the control a
// state and its change the decision. It also caps the work in a sample: the online
// method then stops at the solution of a nearby QP, and goes on in the next sample.
package main

import (
	"context"
	"io"
	"log"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/examples/internal/figure"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/ocp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/online"
)

const period, samples = 0.05, 180

func main() { figure.Main("engine.png", run) }

// model has the state (air flow, pressure, valve, vanes), with the first two
// measured from an operating point. The controls move the last two.
func model() ocp.LinearModel {
	inf := math.Inf(1)
	return ocp.LinearModel{
		A: mat.NewDense(4, 4, []float64{
			0.85, 0.02, -0.30, 0.12,
			0.01, 0.93, -0.08, 0.22,
			0, 0, 1, 0,
			0, 0, 0, 1,
		}),
		B:       mat.NewDense(4, 2, []float64{-0.30, 0.12, -0.08, 0.22, 1, 0, 0, 1}),
		Horizon: 10,
		Q:       mat.NewDiagDense(4, []float64{2, 2, 0, 0}),
		R:       mat.NewDiagDense(2, []float64{1, 1}),
		X:       ocp.Range{Lower: []float64{-inf, -inf, 0, 10}, Upper: []float64{inf, inf, 100, 70}},
		U:       ocp.Range{Lower: []float64{-10, -5}, Upper: []float64{3.3, 5}},
	}
}

// setPoint returns the wanted state in sample k. The positions have no weight.
func setPoint(k int) []float64 {
	return [][]float64{{-40, 60, 0, 0}, {30, 150, 0, 0}, {-90, 20, 0, 0}}[3*k/samples]
}

// closedLoop runs a controller on its own model, and returns the states.
func closedLoop(out *log.Logger, name string, m ocp.LinearModel) ([][]float64, error) {
	controller, err := ocp.NewLinearMPC(m)
	if err != nil {
		return nil, err
	}
	x, capped, cost := []float64{-40, 60, 41, 35}, 0, 0.0
	var xs [][]float64
	for k := range samples {
		target := setPoint(k)
		if err := controller.Track(target, []float64{0, 0}); err != nil {
			return nil, err
		}
		u, status, err := controller.Step(context.Background(), x)
		if err != nil {
			return nil, err
		}
		if status == nlp.IterationLimit {
			capped++
		}
		miss := floats.Distance(x[:2], target[:2], 2)
		xs, cost = append(xs, slices.Clone(x)), cost+period*(miss*miss+floats.Dot(u, u)/2)

		var free, forced mat.VecDense
		free.MulVec(m.A, mat.NewVecDense(4, x))
		forced.MulVec(m.B, mat.NewVecDense(2, u))
		floats.AddTo(x, free.RawVector().Data, forced.RawVector().Data)
		for j := range x { // the actuators have end stops
			x[j] = min(max(x[j], m.X.Lower[j]), m.X.Upper[j])
		}
	}
	out.Printf("%s: cost %.0f, %d samples cut short, ending at %.1f", name, cost, capped, x[:2])
	return xs, nil
}

func run(w io.Writer, file string) error {
	out := log.New(w, "", 0)
	limited := model()
	limited.QP, limited.Settings = new(online.Solver), qp.Settings{MaxIterations: 5}

	times := floats.Span(make([]float64, samples), 0, period*(samples-1))
	panels := []figure.Panel{
		{Label: "air flow"}, {Label: "pressure"},
		{Label: "valve (%)", Limits: []float64{0, 100}}, {Label: "vanes (%)", Limits: []float64{10, 70}},
	}
	for i, m := range []ocp.LinearModel{model(), limited} {
		name := []string{"exact", "5 changes"}[i]
		xs, err := closedLoop(out, name, m)
		if err != nil {
			return err
		}
		for j := range panels {
			panels[j].Series = append(panels[j].Series, figure.Series{Name: name, Wide: i == 0, T: times, Y: figure.Column(xs, j)})
			name = ""
		}
	}
	var targets [][]float64
	for k := range samples {
		targets = append(targets, setPoint(k))
	}
	for j := range 2 {
		panels[j].Series = append(panels[j].Series, figure.Series{Style: figure.Dashed, T: times, Y: figure.Column(targets, j)})
	}
	return figure.Save(file, "An engine look-alike under linear MPC", "time (s)", panels...)
}
