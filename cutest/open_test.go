package cutest_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sqpkit/sqpkit/cutest"
	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/nlp"
)

// nearestQPS is min x² + y² subject to x + 2y ≥ 5.
const nearestQPS = `NAME NEAREST
ROWS
 N  COST
 G  LINE
COLUMNS
 X  LINE  1
 Y  LINE  2
RHS
 B  LINE  5
QUADOBJ
 X  X  2
 Y  Y  2
ENDATA
`

const plainSIF = `NAME          PLAIN
VARIABLES
    X
GROUPS
 G  LINE      X         1.0
CONSTANTS
    PLAIN     LINE      5.0
ENDATA
`

func ExampleParse() {
	p, err := cutest.Parse("nearest.qps", []byte(nearestQPS))
	if err != nil {
		panic(err)
	}
	result, err := framework.Solve(context.Background(), p, nil)
	if err != nil {
		panic(err)
	}
	fmt.Printf("%v: %v = %.4f\n", result.Status, p.Spec().XNames, result.X)
	// Output: optimal: [X Y] = [1.0000 2.0000]
}

// The formats differ in where a row's constant goes, which shows the choice.
func TestOpenChoosesTheFormat(t *testing.T) {
	for _, c := range []struct {
		name, text string
		lower      float64
	}{
		{"a.QPS", nearestQPS, 5}, {"a.mps", nearestQPS, 5}, {"a.txt", nearestQPS, 5},
		{"a.sif", plainSIF, 0}, {"a.SIF", plainSIF, 0}, {"a", plainSIF, 0},
	} {
		path := filepath.Join(t.TempDir(), c.name)
		if err := os.WriteFile(path, []byte(c.text), 0o600); err != nil {
			t.Fatal(err)
		}
		if p, err := cutest.Open(path); err != nil || p.Spec().CLower[0] != c.lower {
			t.Errorf("%s: got %v, %v", c.name, p, err)
		}
	}
}

func TestQPSHasNoParameters(t *testing.T) {
	if _, err := cutest.Parse("a.qps", []byte(nearestQPS), nlp.Param{Name: "N", Value: 1}); err == nil || !strings.Contains(err.Error(), "cannot set N") {
		t.Errorf("got %v", err)
	}
}
