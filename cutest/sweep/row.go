package sweep

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/sqpkit/sqpkit/internal/format/textfile"
)

// Row is the outcome of one case. A number that is unknown is NaN.
type Row struct {
	Solver string
	Key
	Classification  string
	Variables, Rows int

	Status Status
	Solved bool // optimal, and confirmed by the residuals

	Objective   float64
	Residual    float64 // the largest of the three
	Iterations  int
	Evaluations int // of the objective
	Seconds     float64
	Message     string
}

// Status is the name of an [nlp.Status], or one of the constants.
type Status string

// The ways in which a case can end without a result.
const (
	Refused Status = "refused" // the reader or the solver turned it down
	Crashed Status = "crashed" // a panic, a signal, or output that is no result
	Hung    Status = "hung"    // no answer, well after the time limit
)

// cell ties a column of the table to a field of a row.
type cell struct {
	column string
	format func() string
	parse  func(text string) (ok bool)
}

func (r *Row) cells() []cell {
	return []cell{
		textCell("solver", &r.Solver), textCell("problem", &r.Problem), textCell("params", &r.Params),
		textCell("classification", &r.Classification), intCell("variables", &r.Variables), intCell("rows", &r.Rows),
		textCell("status", (*string)(&r.Status)), boolCell("solved", &r.Solved),
		floatCell("objective", &r.Objective, 12), floatCell("residual", &r.Residual, 3),
		intCell("iterations", &r.Iterations), intCell("evaluations", &r.Evaluations), floatCell("seconds", &r.Seconds, 6),
		textCell("message", &r.Message),
	}
}

// textCell puts an apostrophe before text that a spreadsheet would run as a
// formula. It also keeps each row on one line.
func textCell(column string, field *string) cell {
	return cell{column, func() string {
		text := textfile.Printable(*field)
		if trimmed := strings.TrimSpace(text); trimmed != "" && strings.ContainsRune("=+-@'", rune(trimmed[0])) {
			return "'" + text
		}
		return text
	}, func(text string) bool {
		*field = strings.TrimPrefix(text, "'")
		return true
	}}
}

func intCell(column string, field *int) cell {
	return cell{column, func() string { return strconv.Itoa(*field) }, func(text string) bool {
		var err error
		*field, err = strconv.Atoi(strings.TrimSuffix(text, ".0")) // as data frames save it
		return err == nil
	}}
}

func boolCell(column string, field *bool) cell {
	return cell{column, func() string { return strconv.FormatBool(*field) }, func(text string) bool {
		var err error
		*field, err = strconv.ParseBool(text)
		return err == nil
	}}
}

// floatCell leaves the cell empty for a number that is not finite.
func floatCell(column string, field *float64, digits int) cell {
	return cell{column, func() string {
		if *field-*field != 0 {
			return ""
		}
		return fmt.Sprintf("%.*g", digits, *field)
	}, func(text string) (ok bool) {
		if *field, ok = textfile.ParseFloat(text); text == "" {
			*field = math.NaN()
		}
		return ok || text == ""
	}}
}
