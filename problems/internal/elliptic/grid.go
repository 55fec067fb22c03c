package elliptic

// pair holds a value for each of the two equations, or unknowns, at a point.
type pair struct{ y, w float64 }

func (p *pair) add(weight float64, q pair) { p.y, p.w = p.y+weight*q.y, p.w+weight*q.w }

// grid is one level of the multigrid hierarchy. Its functions are stored with a
// border of zeros. The next grid has half the side, rounded down, so its points
// need not be among these: transfers interpolate linearly between the two.
type grid struct {
	side     int
	x, rhs   []pair
	terms    []pair    // a and b
	diagonal []float64 // of K
	between  []position
	line     []pair // workspace: one row of the next grid
}

// position places a point of a line between two points of the coarser line,
// which are numbered from the boundary.
type position struct {
	before int
	share  float64 // of the way to the point after
}

func newGrid(side int) grid {
	size := (side + 2) * (side + 2)
	g := grid{
		side: side, x: make([]pair, size), rhs: make([]pair, size), terms: make([]pair, size),
		diagonal: make([]float64, size), between: make([]position, side), line: make([]pair, side/2+2),
	}
	for j := range g.between {
		along := (j + 1) * (side/2 + 1)
		g.between[j] = position{along / (side + 1), float64(along%(side+1)) / float64(side+1)}
	}
	return g
}

// row returns row i of f with its two border points. Rows −1 and side are border.
func (g *grid) row(f []pair, i int) []pair { return f[(i+1)*(g.side+2):][:g.side+2] }

// takeReaction sets K's diagonal from the reaction, which rhs holds.
func (g *grid) takeReaction() {
	for at, r := range g.rhs {
		g.diagonal[at] = 4*coupling(g.side) + r.y
	}
}

// stabilise raises b where the smoother would diverge. An error in y at one point returns to it
// through its neighbour's w, times that one's a and its own b. That gain is large where a point's state and
// control are both held, next to a point where neither is. It uses x as workspace.
func (g *grid) stabilise() {
	const mostGain = 0.25 // sixteen times the most that equal coefficients give
	c := coupling(g.side)
	clear(g.x)
	for i := range g.side {
		terms, x, diagonal := g.row(g.terms, i), g.row(g.x, i), g.diagonal[(i+1)*(g.side+2):]
		for j := 1; j <= g.side; j++ {
			x[j].y = terms[j].w / (terms[j].y*terms[j].w + diagonal[j]*diagonal[j])
		}
	}
	for i := range g.side {
		terms, diagonal := g.row(g.terms, i), g.diagonal[(i+1)*(g.side+2):]
		x, above, below := g.row(g.x, i), g.row(g.x, i-1), g.row(g.x, i+1)
		for j := 1; j <= g.side; j++ {
			a, least := terms[j].y, c*c/mostGain*(x[j-1].y+x[j+1].y+above[j].y+below[j].y)/4
			if k := diagonal[j]; a*(least-terms[j].w) > k*k {
				terms[j].w = least - k*k/a
			}
		}
	}
}

// smooth makes red-black Gauss–Seidel sweeps. Each half sweep follows one row
// behind the last, so that together they pass through memory once.
func (g *grid) smooth() {
	for front := range g.side + 2*sweeps - 1 {
		for half := range 2 * sweeps {
			if i := front - half; i >= 0 && i < g.side {
				g.relax(i, 1+(i+half)%2)
			}
		}
	}
}

// relax solves the two equations at every other point of row i.
func (g *grid) relax(i, first int) {
	x, c := g.row(g.x, i), coupling(g.side)
	above, below := g.row(g.x, i-1)[:len(x)], g.row(g.x, i+1)[:len(x)]
	rhs, terms, diagonal := g.row(g.rhs, i)[:len(x)], g.row(g.terms, i)[:len(x)], g.diagonal[(i+1)*len(x):][:len(x)]
	for j := first; j < len(x)-1; j += 2 {
		r := rhs[j].y + c*((x[j-1].w+x[j+1].w)+(above[j].w+below[j].w))
		s := rhs[j].w + c*((x[j-1].y+x[j+1].y)+(above[j].y+below[j].y))
		a, b, k := terms[j].y, terms[j].w, diagonal[j]
		inverse := 1 / (a*b + k*k)
		x[j] = pair{(b*r + k*s) * inverse, (k*r - a*s) * inverse}
	}
}

// restrictResidual makes the residual the right-hand side of the coarse grid.
// After smooth it is zero at the points that were relaxed last.
func (g *grid) restrictResidual(coarse *grid) {
	clear(coarse.rhs)
	c, line := coupling(g.side), g.line
	for i := range g.side {
		clear(line)
		x, above, below := g.row(g.x, i), g.row(g.x, i-1), g.row(g.x, i+1)
		rhs, terms, diagonal := g.row(g.rhs, i), g.row(g.terms, i), g.diagonal[(i+1)*len(x):]
		for j := 1 + i%2; j <= g.side; j += 2 {
			r := rhs[j].y + c*((x[j-1].w+x[j+1].w)+(above[j].w+below[j].w)) - terms[j].y*x[j].y - diagonal[j]*x[j].w
			s := rhs[j].w + c*((x[j-1].y+x[j+1].y)+(above[j].y+below[j].y)) - diagonal[j]*x[j].y + terms[j].w*x[j].w
			g.between[j-1].spread(line, pair{r, s})
		}
		g.spreadLine(coarse, coarse.rhs, i, line)
	}
}

// average stores in dst, on the coarse grid, the local means of f.
func (g *grid) average(coarse *grid, dst, f []pair) {
	clear(dst)
	line := g.line
	for i := range g.side {
		clear(line)
		for j, v := range g.row(f, i)[1 : g.side+1] {
			g.between[j].spread(line, v)
		}
		g.spreadLine(coarse, dst, i, line)
	}
}

// spread is the transpose of interpolation at p.
func (p position) spread(line []pair, v pair) {
	line[p.before].add(1-p.share, v)
	line[p.before+1].add(p.share, v)
}

// spreadLine shares a line of sums from row i between two coarse rows of dst,
// weighted by the ratio of the cells' areas. Borders get values that no one reads.
func (g *grid) spreadLine(coarse *grid, dst []pair, i int, line []pair) {
	p, area := g.between[i], coupling(coarse.side)/coupling(g.side)
	before, after := coarse.row(dst, p.before-1), coarse.row(dst, p.before)
	for j, v := range line {
		before[j].add(area*(1-p.share), v)
		after[j].add(area*p.share, v)
	}
}

// addInterpolated adds the coarse grid's solution to this one's.
func (g *grid) addInterpolated(coarse *grid) {
	line := g.line
	for i, p := range g.between {
		before, after := coarse.row(coarse.x, p.before-1), coarse.row(coarse.x, p.before)
		for j := range line {
			line[j] = pair{}
			line[j].add(1-p.share, before[j])
			line[j].add(p.share, after[j])
		}
		// The next half sweep overwrites the other points.
		for j, x := 2-i%2, g.row(g.x, i); j <= g.side; j += 2 {
			q := g.between[j-1]
			x[j].add(1-q.share, line[q.before])
			x[j].add(q.share, line[q.before+1])
		}
	}
}
