// Package tags keeps the words that objects carry, both ways round.
//
// From an object to its words there is a table that readers use without a lock:
// a search asks it of each candidate, and gets all the object's words as of one
// instant. From a word to its objects there is one Roaring bitmap a word, so that
// a question about a rare tag starts from those objects rather than from a place.
// A writer waits for neither kind of reader.
package tags
