package main

import (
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
		showTable(s, cmd.ErrOrStderr())
	case kind != noLog && !v.json:
		showTable(s, cmd.OutOrStdout())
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

// showTable prints a line per iterate.
func showTable(s *framework.Settings, w io.Writer) {
	table := framework.Table(w)
	observe(s, func(it *framework.Iteration) { table(it) })
}
