// Package cutest reads the field's standard test problems: nonlinear programs
// in CUTEst's Standard Input Format (SIF), and linear and quadratic programs in
// MPS and QPS format. Each becomes an [nlp.Problem] with exact sparse first and
// second derivatives.
//
// Variables and rows keep the file's order. A limit of magnitude 1e19 or more
// is infinite. A SIF row keeps its constant inside c(x); an MPS row is Ax, with
// the right-hand side in its limits.
package cutest

import (
	"errors"
	"strings"

	"github.com/sqpkit/sqpkit/internal/check/claim"
	"github.com/sqpkit/sqpkit/internal/format/textfile"
	"github.com/sqpkit/sqpkit/nlp"
)

// inUse refuses a second solve while one is running.
type inUse = claim.Flag //nolint:unused // package claim calls its promoted method

var _ claim.Flagged = (*Problem)(nil)

// Problem is a problem from a file. It implements [nlp.Problem],
// [nlp.Gradienter], [nlp.Jacobianer], [nlp.Hessianer] and [nlp.SumOfSquares], and
// serves one goroutine at a time.
type Problem struct {
	inUse //nolint:unused // as above
	functions
	// Classification is a SIF file's code, such as "OOR2-AY-4-2", or empty.
	Classification string
	// Warnings lists doubtful places in the file, each as "file:line: cause".
	Warnings []string
}

// functions is what each format's reader gives.
type functions interface{ nlp.Differentiable }

// GaussNewton implements [nlp.SumOfSquares]. It is unsupported unless the objective's
// groups are all squares, and one of them is of a nonlinear function.
func (p *Problem) GaussNewton(x []float64, sigma float64, w []float64) (nlp.Operator, error) {
	if squares, ok := p.functions.(nlp.SumOfSquares); ok {
		return squares.GaussNewton(x, sigma, w)
	}
	return nil, errors.ErrUnsupported
}

// Open reads a SIF, QPS or MPS file, gzipped or not. The extension, in either
// case, gives the format; failing that, the content does. An error names the
// file, the line and the cause.
func Open(path string, params ...nlp.Param) (*Problem, error) {
	file, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	return parse(file, params)
}

// Parse is [Open] for a file that is in memory, under the given name.
func Parse(name string, data []byte, params ...nlp.Param) (*Problem, error) {
	file, err := textfile.New(name, data)
	if err != nil {
		return nil, err
	}
	return parse(file, params)
}

func parse(file *textfile.File, params []nlp.Param) (*Problem, error) {
	text, err := file.Text()
	if err != nil {
		return nil, err
	}
	if isSIF(file.Name, text) {
		return parseSIF(file.Name, text, params)
	}
	return parseQPS(file.Name, text, params)
}

// isSIF tells the formats apart. SIF extends MPS, so a file with neither's
// extension is SIF if it has a heading that MPS lacks.
func isSIF(name, text string) bool {
	switch textfile.Ext(name) {
	case ".sif":
		return true
	case ".mps", ".qps":
		return false
	}
	for _, line := range textfile.Lines(text) {
		if line == "" || line[0] <= ' ' || line[0] == '*' {
			continue
		}
		switch strings.ToUpper(strings.TrimSpace(line)) {
		case "VARIABLES", "GROUPS", "CONSTRAINTS", "CONSTANTS", "START POINT", "ELEMENT TYPE", "GROUP TYPE":
			return true
		}
	}
	return false
}
