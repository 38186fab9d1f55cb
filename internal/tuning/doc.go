// Package tuning lets this module's tests and experiments override what an
// engine chooses for itself, without a public option. No setting changes an answer.
//
//	options := engine.Options{}
//	tuning.Of(&options).FragmentRows = 8
//
// Start with [Settings].
package tuning
