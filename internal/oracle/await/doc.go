// Package await bounds the waits of tests, so that a fault is a failure that says
// what was awaited, and not a hang. The bounds are far beyond what a slow and busy
// machine needs: no test asserts a speed with them.
package await
