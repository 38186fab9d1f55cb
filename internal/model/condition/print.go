package condition

import (
	"strings"

	"github.com/mmgrid/mmgrid/geo"
)

var symbols = [...]string{And: " AND ", Or: " OR ", Less: " < ", AtMost: " <= ", Greater: " > ", AtLeast: " >= ", Like: " LIKE "}

// String returns a text that [Parse] makes the same tree of.
func (n *Node) String() string {
	var out strings.Builder
	n.print(&out)
	return out.String()
}

func (n *Node) print(out *strings.Builder) {
	switch {
	case n.Name != "":
		n.printTest(out, false)
	case n.Op == Not && (n.Terms[0].Op == In || n.Terms[0].Op == Like || n.Terms[0].Op == IsNull):
		n.Terms[0].printTest(out, true)
	case n.Op == Not:
		out.WriteString("NOT (")
		n.Terms[0].print(out)
		out.WriteByte(')')
	case len(n.Terms) == 0 && n.Op == And:
		out.WriteString("TRUE")
	case len(n.Terms) == 0:
		out.WriteString("FALSE")
	default:
		n.printJoin(out)
	}
}

func (n *Node) printJoin(out *strings.Builder) {
	for i, t := range n.Terms {
		if i > 0 {
			out.WriteString(symbols[n.Op])
		}
		if t.Op != Or || len(t.Terms) == 0 {
			t.print(out)
			continue
		}
		out.WriteByte('(')
		t.print(out)
		out.WriteByte(')')
	}
}

func (n *Node) printTest(out *strings.Builder, negated bool) {
	if isBare(n.Name) {
		out.WriteString(n.Name)
	} else {
		out.WriteString(quoted(n.Name, `"`))
	}
	not, equal := "", " = "
	if negated {
		not, equal = " NOT", " <> "
	}
	switch {
	case n.Op == IsNull:
		out.WriteString(" IS" + not + " NULL")
	case n.Op != In:
		out.WriteString(not + symbols[n.Op] + literal(n.Values[0]))
	case len(n.Values) == 1:
		out.WriteString(equal + literal(n.Values[0]))
	default:
		out.WriteString(not + " IN (" + literal(n.Values[0]))
		for _, v := range n.Values[1:] {
			out.WriteString(", " + literal(v))
		}
		out.WriteByte(')')
	}
}

func literal(v geo.Value) string {
	if v.Kind == geo.KindText {
		return quoted(v.Text, "'")
	}
	return v.String()
}

func quoted(text, quote string) string {
	return quote + strings.ReplaceAll(text, quote, quote+quote) + quote
}

// isBare reports whether a name needs no quotes.
func isBare(name string) bool { return wordLength(name) == len(name) && keyword(name) == "" }
