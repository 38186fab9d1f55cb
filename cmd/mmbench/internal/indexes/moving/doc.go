// Package moving holds what the published predictive indexes share: the query with
// its exact test, window enlargement by bounds on velocity, and a page's list of objects.
package moving
