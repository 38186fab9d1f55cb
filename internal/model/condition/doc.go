// Package condition is the language of conditions on attributes: a subset of SQL's WHERE
// clause and of OGC CQL2. It parses, builds and prints their syntax trees. Package values
// compiles and tests them.
//
//	condition = and {OR and}
//	and       = not {AND not}
//	not       = NOT not | "(" condition ")" | TRUE | FALSE | test
//	test      = name comparison literal | literal comparison name
//	          | name [NOT] IN "(" literal {"," literal} ")"
//	          | name [NOT] BETWEEN literal AND literal
//	          | name [NOT] LIKE text
//	          | name IS [NOT] NULL
//
// Start with node.go.
package condition
