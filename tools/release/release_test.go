package main

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"
	"testing/fstest"
)

// enterModule moves the test into a module with one program and one dependency.
func enterModule(t *testing.T) {
	t.Helper()
	module := make(fstest.MapFS)
	for name, text := range map[string]string{
		"go.mod":             "module m\ngo 1.26\nrequire example.com/dep v0.0.0\nreplace example.com/dep => ./dep\n",
		"cmd/mmgrid/main.go": `package main; import _ "example.com/dep"; var version = "dev"; func main() { print(version) }`,
		"dep/go.mod":         "module example.com/dep\n",
		"dep/license.go":     "package dep",
		"dep/COPYING":        "theirs",
		"LICENSE":            "ours",
		"README.md":          "readme",
		"docs/cli.md":        "manual",
	} {
		module[name] = &fstest.MapFile{Data: []byte(text)}
	}
	t.Chdir(t.TempDir())
	if err := os.CopyFS(".", module); err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestAnArchiveUnpacksToAStampedProgramAndIsRepeatable(t *testing.T) {
	if _, err := exec.LookPath("tar"); err != nil || runtime.GOOS == "windows" {
		t.Skip("needs tar and a system whose archive it reads")
	}
	enterModule(t)
	for _, out := range []string{"dist", "again"} {
		if err := release("v1.2.3", out, []string{runtime.GOOS + "/" + runtime.GOARCH}); err != nil {
			t.Fatal(err)
		}
	}
	folder := "mmgrid_v1.2.3_" + runtime.GOOS + "_" + runtime.GOARCH
	file := folder + ".tar.gz"
	if output, err := exec.Command("tar", "-xzf", "dist/"+file).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	if output, err := exec.Command(folder + "/mmgrid").CombinedOutput(); err != nil || string(output) != "v1.2.3" {
		t.Errorf("the program printed %q, error %v", output, err)
	}
	sums := fmt.Sprintf("%x  %s\n", sha256.Sum256([]byte(read(t, "dist/"+file))), file)
	for name, want := range map[string]string{
		"dist/SHA256SUMS":                            sums,
		"again/SHA256SUMS":                           sums,
		folder + "/LICENSE":                          "ours",
		folder + "/docs/cli.md":                      "manual",
		folder + "/licences/example.com/dep/COPYING": "theirs",
	} {
		if got := read(t, name); got != want {
			t.Errorf("%s holds %q, want %q", name, got, want)
		}
	}
}

func TestAZipHoldsItsMembersUnderOneFolder(t *testing.T) {
	archive, err := packZip("top", []member{{"mmgrid.exe", 0o755, []byte("MZ")}})
	if err != nil {
		t.Fatal(err)
	}
	files, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	if err != nil {
		t.Fatal(err)
	}
	if data, err := fs.ReadFile(files, "top/mmgrid.exe"); err != nil || string(data) != "MZ" {
		t.Errorf("read %q, error %v", data, err)
	}
}

func TestABadVersionOrTargetIsNamed(t *testing.T) {
	for _, c := range []struct{ version, target, want string }{
		{"", "linux/amd64", "-version"},
		{"v1 beta", "linux/amd64", "v1 beta"},
		{"../v1", "linux/amd64", "../v1"},
		{"v1", "linux", "SYSTEM/ARCHITECTURE"},
	} {
		if err := release(c.version, t.TempDir(), []string{c.target}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: %v", c, err)
		}
	}
}
