// Package manual holds the test that every relative link and anchor of README.md and
// docs resolves. It has no other code.
package manual
