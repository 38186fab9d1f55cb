// Package private is the part of the engine's API that is not public: what it offers
// only to the front ends of this module. Unlike the overrides of package tuning, all of
// it is for production.
//
// The functions are in private.go here, and their bodies in private.go of package engine.
package private
