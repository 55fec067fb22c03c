package sif

import (
	"math"
	"strings"
)

// vectorCard sets entries of the constants, ranges, bounds or starting point.
// A card that names no vector belongs to the first.
func (r *reader) vectorCard(c *card) {
	first, ok := r.firstVector[r.section]
	if !ok {
		first, r.firstVector[r.section] = c.f2, c.f2
	}
	switch {
	case c.f2 != "" && c.f2 != first:
		if first == "" {
			r.warn("vector %s is ignored, since an unnamed one comes first", quote(c.f2))
		}
	case r.section == inBounds:
		r.boundCard(c)
	case r.section == inStart:
		r.startCard(c)
	default:
		r.checkPlain(c)
		for _, p := range r.pairs(c, new([2]pair)) {
			r.setRightSide(p, c.array())
		}
	}
}

// setRightSide sets a group's constant or range.
func (r *reader) setRightSide(p pair, array bool) {
	switch constant := r.section == inConstants; {
	case isDefault(p.name) && constant:
		r.defaults.constant = r.coefficient(p)
	case isDefault(p.name):
		r.defaults.spread = r.limit(p)
	case constant:
		g, _ := lookup(r, &r.groups, r.name(p.name, array), "group")
		g.constant = optional(r.coefficient(p))
	default:
		g, _ := lookup(r, &r.groups, r.name(p.name, array), "group")
		g.spread = optional(r.limit(p))
	}
}

func (r *reader) boundCard(c *card) {
	p := pair{c.f3, c.f4, false}
	if strings.HasPrefix(c.code, "Z") {
		p = pair{c.f3, c.f5, true}
	}
	v := &r.defaults.variable
	if !isDefault(c.f3) {
		v, _ = lookup(r, &r.variables, r.name(c.f3, c.array()), "variable")
	}
	// The format keeps two rules of early MPS for a variable that is still in
	// [0, ∞): to free it below, or to bound it above by zero, gives (−∞, 0].
	lower, upper, _ := v.or(r.defaults.variable)
	nonNegative := lower == 0 && math.IsInf(upper, 1)
	v.line = int32(c.line)
	infinity := optional(math.Inf(1))
	switch c.code {
	case "LO", "XL", "ZL":
		v.lower = optional(r.limit(p))
	case "UP", "XU", "ZU":
		if v.upper = optional(r.limit(p)); nonNegative && v.upper == 0 {
			if v.lower == 0 && !isDefault(c.f3) {
				r.warn("an upper bound of zero removes the lower bound of zero: use FX to fix a variable")
			}
			v.lower = -infinity
		}
	case "FX", "XX", "ZX":
		v.lower = optional(r.limit(p))
		v.upper = v.lower
	case "FR", "XR", "ZR":
		v.lower, v.upper = -infinity, infinity
	case "MI", "XM", "ZM":
		if v.lower = -infinity; nonNegative {
			v.upper = 0
		}
	case "PL", "XP", "ZP":
		v.upper = infinity
	case "BV", "LI", "UI", "SC":
		r.fail("%s is an integer or semi-continuous variable, and those are not supported", quote(c.f3))
	default:
		r.failCode(c)
	}
}

// startCard sets starting values. Those of multipliers are checked and dropped.
func (r *reader) startCard(c *card) {
	kind := c.kind()
	if kind != "V" && kind != "M" {
		r.checkPlain(c)
	}
	for _, p := range r.pairs(c, new([2]pair)) {
		value := r.coefficient(p)
		name := r.name(p.name, c.array())
		v, _ := r.variables.find(name)
		g, _ := r.groups.find(name)
		switch {
		case isDefault(p.name):
			if kind != "M" {
				r.defaults.start = optional(value)
			}
		case v != nil && kind != "M":
			v.start = optional(value)
		case v == nil && g == nil:
			r.fail("%s is neither a variable nor a group", quote(string(name)))
		}
	}
}
