// Release builds the programs for each supported system, and writes an archive
// for each and a SHA256SUMS file into dist. Run it at the top of a clone:
//
//	go run ./tools/release -version v1.2.3
//
// An archive holds the programs, the manual, and the licences of the code in
// them. One source tree and one Go version always give the same bytes.
package main
