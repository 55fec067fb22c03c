package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/internal/format/plain"
	"github.com/sqpkit/sqpkit/internal/format/summary"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

func printHeading(w io.Writer, source string, spec *nlp.Spec) {
	n, m := spec.Dims()
	sense := "minimise"
	if spec.Maximize {
		sense = "maximise"
	}
	printf(w, "%s: %s over %s and %s\n", plain.Printable(cmp.Or(spec.Name, source)), sense, count(n, "variable"), count(m, "row"))
}

const mostListed = summary.MostListed

func count(n int, noun string) string { return plain.Count(n, noun) }

func isQP(spec *nlp.Spec) bool { return summary.IsQP(spec) }

// flagWords word a summary's advice for the command line.
var flagWords = summary.Words{
	Tolerance: "--tolerance", MaxIterations: "--max-iterations", MaxInnerIterations: "--max-inner-iterations", TimeLimit: "--time-limit",
	QP: "--qp", Globalization: "--globalization", TrustRegion: "--globalization trust", Hessian: "--hessian",
	Point: "a result saved by --out", Start: "--warm-start", Check: `"sqp check"`, More: "--out or --json",
	Undefined: "\n\"sqp eval\" shows the undefined values as null.",
}

// printSummary describes a result in the problem's own names.
func printSummary(w io.Writer, spec *nlp.Spec, r *framework.Result) {
	shown := summary.Result{
		Point: r.Point, Status: r.Status, Reason: r.Reason, Objective: r.Objective, Residuals: r.Residuals, SecondOrder: r.SecondOrder,
		C: r.C, Certificate: r.Certificate, Ray: r.Ray, Conflict: r.Conflict,
		Iterations: r.Iterations, InnerIterations: r.InnerIterations, Evaluations: r.Evaluations.Objective, Elapsed: r.Elapsed,
	}
	printf(w, "\n%s", shown.Text(spec, &flagWords))
}

// explain adds the cure to an error that a choice of building blocks caused.
func explain(err error, flags *solverFlags) error {
	switch {
	case errors.Is(err, qp.ErrNonconvex) && !flags.qp.isDefault():
		return fmt.Errorf("%w: try --qp auto in place of %s", err, flags.qp.name)
	case errors.Is(err, errors.ErrUnsupported):
		return fmt.Errorf("%w: --qp %s with --kkt %s does not suit this problem, so try auto for each", err, flags.qp.name, flags.kkt.name)
	}
	return err
}
