package expr

import "fmt"

// Values evaluates some nodes without compiling them, in one pass over the graph.
func (g *Graph) Values(roots []Node, x, params []float64) ([]float64, error) {
	used, value := g.reach(roots...), make([]float64, len(g.nodes))
	for i, n := range g.nodes {
		switch {
		case !used[i]:
		case n.op == opConst:
			value[i] = n.k
		case n.op == opVar && int(n.k) < len(x):
			value[i] = x[int(n.k)]
		case n.op == opParam && int(n.k) < len(params):
			value[i] = params[int(n.k)]
		case n.op == opVar, n.op == opParam:
			return nil, fmt.Errorf("an expression uses a variable or parameter beyond the %d and %d that there are", len(x), len(params))
		case n.op == opIf:
			value[i] = choose(value[n.a], value[n.b], value[n.c])
		default:
			value[i] = n.op.Apply(value[n.a], value[n.b])
		}
	}
	values := make([]float64, len(roots))
	for k, r := range roots {
		values[k] = value[r]
	}
	return values, nil
}
