// Package columnar reads the rows of a Parquet file as text.
//
// Each value is spelled as a CSV file would have it: a timestamp in ISO 8601, a
// decimal with its point, a geometry in hexadecimal, a list as a JSON array.
// Pages are measured before they are decoded, so that memory is bounded whatever
// sizes a file claims.
package columnar
