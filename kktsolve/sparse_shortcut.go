package kktsolve

// pivoting is a way to choose pivots.
type pivoting uint8

const (
	staticPivots          pivoting = iota // diagonal, with the signs of a quasi-definite matrix
	thresholdPivots                       // stable
	unsignedPivots                        // diagonal, with either sign
	reducedUnsignedPivots                 // on what is left by the first stage of an [ldl.Reduced]
	reducedThresholdPivots
)

func (p pivoting) isShortcut() bool { return p >= unsignedPivots }

func (p pivoting) isReduced() bool { return p >= reducedUnsignedPivots }

// shortcuts chooses among the pivots that are faster than threshold pivots on the whole
// matrix, but not always stable. It keeps an account for each, of the work that it has saved
// less the work that its failures and refinements have cost.
type shortcuts struct {
	accounts [reducedThresholdPivots + 1]account
	list     []pivoting
}

// account is the record of one shortcut.
type account struct {
	saving  float64 // the work that it saves in a factorisation
	balance float64 // in savings; while it is negative, the shortcut is not used
}

const (
	// maxBalance limits how long past results count, good or bad.
	maxBalance = 3
	// recovery is what an account gains in a factorisation without its shortcut.
	recovery = 0.25
	// failureCost takes back the saving, and adds the attempt and the risk of the next.
	failureCost = 2.5
	// thresholdOverhead is about the work by which threshold pivots exceed static ones, for each node.
	thresholdOverhead = 200
	// leastRest is the share of the nodes that a reduction must leave for unsigned pivots
	// to be worth a trial: what they save is on those, but they need refinement on all.
	leastRest = 0.35
)

func (a *account) add(savings float64) {
	a.balance = min(max(a.balance+savings, -maxBalance), maxBalance)
}

// reset forgets the past.
func (c *shortcuts) reset() { clear(c.accounts[:]) }

// candidates returns the shortcuts to try in turn on a matrix of the given size, of which a
// reduction leaves rest nodes.
func (c *shortcuts) candidates(size, rest int) []pivoting {
	c.list = c.list[:0]
	if rest < size && float64(rest) >= leastRest*float64(size) {
		c.offer(reducedUnsignedPivots, rest)
	}
	if rest < size {
		c.offer(reducedThresholdPivots, size-rest)
	}
	if len(c.list) == 0 {
		c.offer(unsignedPivots, size)
	}
	return c.list
}

// offer lists p, which spares the given number of nodes a search for pivots, if its account allows.
func (c *shortcuts) offer(p pivoting, nodes int) {
	a := &c.accounts[p]
	if a.saving = thresholdOverhead * float64(nodes); a.balance < 0 {
		a.add(recovery)
		return
	}
	a.add(1)
	c.list = append(c.list, p)
}

// charge holds extra work against p.
func (c *shortcuts) charge(p pivoting, work float64) { c.accounts[p].add(-work / c.accounts[p].saving) }

// fail notes that p's factors were of no use.
func (c *shortcuts) fail(p pivoting) { c.accounts[p].add(-failureCost) }
