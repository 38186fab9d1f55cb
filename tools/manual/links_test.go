package manual

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

var (
	codeBlock   = regexp.MustCompile("(?ms)^```.*?^```")
	codeSpan    = regexp.MustCompile("`[^`]*`")
	link        = regexp.MustCompile(`\]\(([^)]*)\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)$`)
	punctuation = regexp.MustCompile(`[^\pL\pN _-]`)
)

// prose returns a page without its code blocks.
func prose(root fs.FS, page string) (string, error) {
	text, err := fs.ReadFile(root, page)
	return codeBlock.ReplaceAllString(string(text), ""), err
}

// resolve returns why a link of the page leads nowhere, or nil. An anchor is spelled
// as GitHub spells it: the heading in lower case, with hyphens and no punctuation.
func resolve(root fs.FS, page, target string) error {
	file, anchor, hasAnchor := strings.Cut(target, "#")
	if file != "" {
		page = path.Join(path.Dir(page), file)
	}
	if !hasAnchor {
		_, err := fs.Stat(root, page)
		return err
	}
	text, err := prose(root, page)
	if err != nil {
		return err
	}
	for _, h := range heading.FindAllStringSubmatch(text, -1) {
		words := punctuation.ReplaceAllString(strings.ToLower(h[1]), "")
		if strings.Join(strings.Fields(words), "-") == anchor {
			return nil
		}
	}
	return fmt.Errorf("%s has no such heading", page)
}

// relativeLinks returns the targets of a page's links and images, apart from URLs.
func relativeLinks(t *testing.T, root fs.FS, page string) (targets []string) {
	t.Helper()
	text, err := prose(root, page)
	if err != nil {
		t.Fatal(err)
	}
	for _, l := range link.FindAllStringSubmatch(codeSpan.ReplaceAllString(text, ""), -1) {
		if !strings.Contains(l[1], "://") {
			targets = append(targets, l[1])
		}
	}
	return targets
}

func TestEveryLinkOfTheManualResolves(t *testing.T) {
	root := os.DirFS("../..")
	pages := []string{"README.md"}
	err := fs.WalkDir(root, "docs", func(name string, _ fs.DirEntry, err error) error {
		if path.Ext(name) == ".md" {
			pages = append(pages, name)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, page := range pages {
		for _, target := range relativeLinks(t, root, page) {
			if err := resolve(root, page, target); err != nil {
				t.Errorf("%s links to %s: %v", page, target, err)
			}
		}
	}
}

func TestBrokenLinksAreFound(t *testing.T) {
	const page = "docs/a.md"
	root := fstest.MapFS{
		"b.md": {Data: []byte("## The `Dir`, again\n```\n# comment\n```\n")},
		page: {Data: []byte("# Top\n[x](#top) [`x`](../b.md#the-dir-again) [x](../docs) [x](https://example.com) `f[T](x)`\n" +
			"![x](b.md) [x](#bottom) [x](../b.md#comment) [x](c.md#top)\n")},
	}
	broken := slices.DeleteFunc(relativeLinks(t, root, page), func(target string) bool {
		return resolve(root, page, target) == nil
	})
	if want := []string{"b.md", "#bottom", "../b.md#comment", "c.md#top"}; !slices.Equal(broken, want) {
		t.Errorf("the broken links are %q, want %q", broken, want)
	}
}
