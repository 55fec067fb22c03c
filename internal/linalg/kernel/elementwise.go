package kernel

// Operation is one of the four that [Elementwise] applies.
type Operation int

// The generator numbers them alike.
const (
	Add Operation = iota
	Sub
	Mul
	Div
)

// Elementwise stores x[i] op y[i] in each dst[i]. x and y are at least as long as
// dst, and either may be dst. The results are the same on every instruction set.
func Elementwise(op Operation, dst, x, y []float64) {
	best.elementwise(op, dst, x[:len(dst):len(x)], y[:len(dst):len(y)])
}

func elementwiseGo(op Operation, dst, x, y []float64) {
	x, y = x[:len(dst)], y[:len(dst)]
	switch op {
	case Add:
		for i := range dst {
			dst[i] = x[i] + y[i]
		}
	case Sub:
		for i := range dst {
			dst[i] = x[i] - y[i]
		}
	case Mul:
		for i := range dst {
			dst[i] = x[i] * y[i]
		}
	case Div:
		for i := range dst {
			dst[i] = x[i] / y[i]
		}
	}
}
