package request

import (
	"errors"
	"fmt"
	"strings"
)

// ErrTooLarge is wrapped by the error of an answer with more rows than allowed.
var ErrTooLarge = errors.New("the answer is too large")

// An Error says that a request is invalid: wrong usage on the command line,
// status 400 over HTTP. Its text spells parameters as flags.
type Error struct {
	flags, plain string
}

func (e *Error) Error() string { return e.flags }

// Plain returns the text with parameters spelled as HTTP has them, without dashes.
func (e *Error) Plain() string { return e.plain }

// invalid makes an Error. Parameters are named in the format, as --name, and
// never in args, so that Plain leaves the user's own text alone.
func invalid(format string, args ...any) *Error {
	return &Error{
		flags: fmt.Sprintf(format, args...),
		plain: fmt.Sprintf(strings.ReplaceAll(format, "--", ""), args...),
	}
}

func unknownKind(kind Kind) *Error { return invalid("there is no query %q", kind) }
