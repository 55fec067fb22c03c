package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/sqpkit/sqpkit/framework"
)

// logKind is a way to show progress.
type logKind uint8

const (
	autoLog  logKind = iota // the table, unless the result is JSON
	tableLog                // a line per outer iteration
	jsonLog                 // a JSON record per outer iteration
	debugLog                // and one per inner iteration
	noLog
)

func logKinds() []option[logKind] {
	return []option[logKind]{{"auto", autoLog}, {"table", tableLog}, {"json", jsonLog}, {"debug", debugLog}, {"none", noLog}}
}

// attachLog sends progress to standard error, but for a table that leads up to
// the summary.
func (v *solveVerb) attachLog(cmd *cobra.Command, s *framework.Settings) {
	switch kind := v.log.value; {
	case kind == jsonLog:
		s.Logger = newLogger(cmd.ErrOrStderr(), zap.InfoLevel)
	case kind == debugLog:
		s.Logger = newLogger(cmd.ErrOrStderr(), zap.DebugLevel)
	case kind == tableLog && v.json:
		observe(s, newTable(cmd.ErrOrStderr()))
	case kind != noLog && !v.json:
		observe(s, newTable(cmd.OutOrStdout()))
	}
}

func newLogger(w io.Writer, level zapcore.Level) *zap.Logger {
	return zap.New(zapcore.NewCore(zapcore.NewJSONEncoder(zap.NewProductionEncoderConfig()), zapcore.AddSync(w), level))
}

// observe adds a function to those that see each iterate.
func observe(s *framework.Settings, see func(*framework.Iteration)) {
	earlier := s.Callback
	s.Callback = func(it *framework.Iteration) bool {
		see(it)
		return earlier == nil || earlier(it)
	}
}

// newTable returns a function that prints a line per iterate.
func newTable(w io.Writer) func(*framework.Iteration) {
	const linesPerHeading = 25
	lines := 0
	return func(it *framework.Iteration) {
		if lines%linesPerHeading == 0 {
			printf(w, "\n%5s %15s %8s %8s %8s %8s %8s %8s %6s  %s\n",
				"iter", "objective", "primal", "dual", "compl", "step", "length", "shift", "inner", "kind")
		}
		lines++
		r := it.Residuals
		printf(w, "%5d %15.8e %8.1e %8.1e %8.1e ", it.Index, it.Objective, r.Primal, r.Dual, r.Complementarity)
		if it.Step == framework.StartStep {
			printf(w, "%33s  %v\n", "", it.Step)
		} else {
			printf(w, "%8.1e %8.2g %8.2g %6d  %s\n", it.StepNorm, it.StepLength, it.Shift, it.InnerIterations, kind(it))
		}
	}
}

// kind names a step, with its barrier parameter if it has one.
func kind(it *framework.Iteration) string {
	if it.Barrier > 0 {
		return fmt.Sprintf("%v %.1e", it.Step, it.Barrier)
	}
	return it.Step.String()
}
