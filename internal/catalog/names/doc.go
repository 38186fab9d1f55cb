// Package names gives IDs to objects that go by a text. An ID is never issued
// twice, yet memory follows the names in use, not all there ever were.
//
// Going from an ID to its text takes no lock, since queries order ties by name
// and updates check every named ID.
//
// Start with dictionary.go. release.go and pin.go say when a name is freed.
package names
