package nlp

import "strconv"

// Param picks one of a family of problems, such as a SIF file's or a built-in
// one, usually by its size.
type Param struct {
	Name  string
	Value float64
}

// String returns "NAME=VALUE", as the command takes it.
func (p Param) String() string { return p.Name + "=" + strconv.FormatFloat(p.Value, 'f', -1, 64) }
