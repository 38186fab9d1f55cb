// Package command is the command line of mmbench. It is a package so that the
// peers module can run it with indexes that the product does not depend on.
//
// catalog.go lists the indexes.
package command
