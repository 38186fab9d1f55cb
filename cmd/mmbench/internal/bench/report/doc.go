// Package report holds the results of a benchmark run, and writes them as a
// table, JSON, CSV and charts. Start with [Report].
package report
