// Package predict answers questions about where objects will be. The grid's
// forecast proposes candidates for a window, and package motion tests each exactly.
//
// Start with [Question].
package predict
