// Package request is one question, whoever asks it: the command line, an HTTP
// client or another node of a cluster.
//
//	name=value pairs ─Parse→ Request ─Answerer→ Rows ─render→ text
//
// [Commands] is the one table of questions and their parameters, from which
// flags, HTTP parameters and the OpenAPI document are all made. A [Request] is
// plain data that survives JSON. A [Row] holds names, never an engine's IDs,
// and rows come in the order of [Request.Compare], so the answers of shards
// that hold different objects can be put together by [Request.Merge].
//
// Start with request.go, then commands.go.
package request
