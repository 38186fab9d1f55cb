package condition_test

import (
	"errors"
	"reflect"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/mmgrid/mmgrid/internal/model/condition"
	"github.com/mmgrid/mmgrid/internal/oracle"
)

var printed = map[string]string{
	`status='free' and battery>60.0`:                `status = 'free' AND battery > 60`,
	`a = 1 or b != 2 And not c <= -3e2`:             `a = 1 OR b <> 2 AND NOT (c <= -300)`,
	`(a = 1 or b = .5) and not (not c is not null)`: `(a = 1 OR b = 0.5) AND c IS NOT NULL`,
	`60 < Länge.m`:                                  `Länge.m > 60`,
	`"and" not in ('it''s', +2)`:                    `"and" NOT IN ('it''s', 2)`,
	`"a ""b""" not like '%\_'`:                      `"a ""b""" NOT LIKE '%\_'`,
	`x not between 1 and 2 and true`:                `NOT (x >= 1 AND x <= 2)`,
	`speed between 20kn and 50KM/H or false`:        `speed >= 10.3 AND speed <= 13.9`,
	`not true`:                                      `NOT (TRUE)`,
	`x = -0`:                                        `x = 0`,
}

func TestConditionsPrintInOneForm(t *testing.T) {
	for text, want := range printed {
		if n, err := condition.Parse(text); err != nil || n.String() != want {
			t.Errorf("%s parses as %v, %v; want %s", text, n, err, want)
		}
	}
}

// Each text has a ^ where its error is.
var refused = map[string]string{
	`^`:                   "at its end: expected an attribute's name",
	`status = ^free`:      "character 10 (\"free\"): expected a number or a text; a text needs single quotes, as in 'free'",
	`é ^== 1`:             "character 3",
	`a = 1 ^&& b = 2`:     "write AND in place of &",
	`a = ^null`:           "IS NULL",
	`a = ^True`:           "write 'True'",
	`a = ^'open`:          "never closed",
	`(a = 1^`:             "expected )",
	`a = 1^)`:             "expected AND, OR or the end",
	`a in (1,^)`:          "expected a number or a 'text'",
	`a like ^1`:           "expected a pattern",
	`fault ^code is null`: `after "fault"`,
	`a = ^1e999`:          "finite",
	`a = ^0x10`:           "decimal",
	`length > ^20kn`:      "only speed takes a unit",
	`speed > ^20knots`:    "kn, km/h, mph or m/s",
	`^"" = 1`:             "no name",
	`^1 = 1`:              "attribute's name",
	"^a = '\xff'":         "not UTF-8",

	strings.Repeat("(", 128) + "^" + strings.Repeat("(", 9999):        "nests more than 64",
	"^" + strings.Repeat("a=1 or ", condition.MaxTests) + "a=1":       "more than 1024 tests",
	"^a='" + strings.Repeat("x", condition.MaxTextLength+1) + "'":     "the limit is 4096",
	"^" + strings.Repeat("x", condition.MaxNameLength+1) + " is null": "the limit is 256",
	strings.Repeat(" ", condition.MaxLength) + "^a=1":                 "the limit is 1048576",
}

func TestAnErrorSaysWhereAndWhy(t *testing.T) {
	for marked, want := range refused {
		_, err := condition.Parse(strings.Replace(marked, "^", "", 1))
		if e, ok := errors.AsType[*condition.Error](err); !ok || e.Offset != strings.Index(marked, "^") || !strings.Contains(e.Message, want) {
			t.Errorf("%.40s gives %#v, want %q", marked, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for text := range printed {
		f.Add(text)
	}
	for text := range refused {
		f.Add(strings.Replace(text[:min(len(text), 300)], "^", "", 1))
	}
	f.Fuzz(func(t *testing.T, text string) {
		n, err := condition.Parse(text)
		if e, ok := errors.AsType[*condition.Error](err); ok && e.Offset >= 0 && e.Offset <= len(text) {
			return
		} else if err != nil {
			t.Fatalf("%q gives %#v", text, err)
		}
		if again, err := condition.Parse(n.String()); err != nil || !reflect.DeepEqual(n, again) {
			t.Fatalf("%q prints as %q, which parses as %v, %v", text, n, again, err)
		}
	})
}

func FuzzLike(f *testing.F) {
	for _, pattern := range []string{"", "%", "_", "a%", "%a", "%é_", "a%a", "%a_b%a", `\%`, `a\`, "%%_%", `%\_%`} {
		for _, text := range []string{"", "a", "é", "aa", "aéb", "aaébaa", "%", `a\`, "a_\n"} {
			f.Add(pattern, text)
		}
	}
	f.Fuzz(func(t *testing.T, pattern, text string) {
		if !utf8.ValidString(pattern) || !utf8.ValidString(text) || len(pattern) > 100 {
			return
		}
		if got := condition.NewPattern(pattern).Matches(text); got != oracle.Like(pattern).MatchString(text) {
			t.Fatalf("%q LIKE %q is %v", text, pattern, got)
		}
	})
}
