// Package frozen holds a program to what its releases offered.
//
// A test describes the program's flags or routes as facts, one a line. Each
// release left its own list in the test's testdata/released, and every line of
// every list must still be true. So a fact may be added, but none may go or change.
//
// A new release writes its lists with
//
//	MMGRID_FREEZE=COMMIT go test -run Released ./...
package frozen
