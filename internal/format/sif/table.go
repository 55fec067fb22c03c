package sif

const chunkSize = 1 << 12

// pile is an array that grows by chunks. A slice would leave several times its
// size in garbage, and so need far more memory before a limit refuses the file.
type pile[T any] struct {
	chunks [][]T
	len    int32
}

func (p *pile[T]) at(i int32) *T { return &p.chunks[i/chunkSize][i%chunkSize] }

// push adds an item and returns its index.
func (p *pile[T]) push(item T) int32 {
	if p.len%chunkSize == 0 {
		p.chunks = append(p.chunks, make([]T, 0, min(p.len, chunkSize)))
	}
	last := &p.chunks[len(p.chunks)-1]
	*last = append(*last, item)
	p.len++
	return p.len - 1
}

// table holds named items in the order of their declaration.
type table[T any] struct {
	index map[string]int32
	pile[T]
}

// find returns the named item, or nil. It is valid until the next declare.
func (t *table[T]) find(name []byte) (*T, int32) {
	if i, ok := t.index[string(name)]; ok {
		return t.at(i), i
	}
	return nil, -1
}

// declare returns the named item, which starts as initial if it is new.
func declare[T any](r *reader, t *table[T], name []byte, initial T) (*T, int32) {
	if item, i := t.find(name); item != nil {
		return item, i
	}
	switch {
	case len(name) == 0:
		r.fail("a name is missing")
	case len(name) > maxNameLength:
		r.failLimit(maxNameLength, "characters in a name")
	case t.index == nil:
		t.index = map[string]int32{}
	}
	if !r.spend(&r.used.names, 1, r.most.names, "variables, groups, elements and parameters") {
		spare := initial
		return &spare, -1
	}
	i := t.push(initial)
	t.index[string(name)] = i
	return t.at(i), i
}

// lookup returns the named item. If there is none, it fails and gives a spare.
func lookup[T any](r *reader, t *table[T], name []byte, kind string) (*T, int32) {
	item, i := t.find(name)
	switch {
	case item != nil:
		return item, i
	case len(name) == 0:
		r.fail("the name of the %s is missing", kind)
	default:
		r.fail("%s %s is not defined", kind, quote(string(name)))
	}
	return new(T), -1
}

// names returns the items' names, in order.
func (t *table[T]) names() []string {
	names := make([]string, t.len)
	for name, i := range t.index {
		names[i] = name
	}
	return names
}
