// Package columnar reads Parquet: the first rows as text (file.go), and then the columns
// that are needed as vectors (blocks.go).
//
// As text, each value is spelled as a CSV file would have it: a timestamp in ISO 8601, a
// decimal with its point, a geometry in hexadecimal, a list as a JSON array.
// Pages are measured before they are decoded, so that memory is bounded whatever
// sizes a file claims.
package columnar
