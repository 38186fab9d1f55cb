// Package geoparquet writes a table as GeoParquet 1.1: Parquet whose last column holds
// each row's geometry as WKB, and whose metadata says so.
//
// It streams, holding one row group at a time. Start with [Writer].
package geoparquet
