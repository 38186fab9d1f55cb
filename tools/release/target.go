package main

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const programs = "./cmd/..."

var licenceFile = regexp.MustCompile(`(?i)^(licen[cs]e|copying|notice)`)

// A target is a system to build for, in the terms of GOOS and GOARCH.
type target struct{ system, arch string }

// archive returns the target's archive and a name for it.
func (t target) archive(version string) (file string, archive []byte, err error) {
	built, err := t.build(version)
	if err != nil {
		return "", nil, err
	}
	manual, err := collect(os.DirFS("."), "", 0o644, "LICENSE", "README.md", "docs")
	if err != nil {
		return "", nil, err
	}
	licences, err := t.licences()
	if err != nil {
		return "", nil, err
	}
	folder := fmt.Sprintf("mmgrid_%s_%s_%s", version, t.system, t.arch)
	pack, extension := packTar, ".tar.gz"
	if t.system == "windows" {
		pack, extension = packZip, ".zip"
	}
	archive, err = pack(folder, slices.Concat(built, manual, licences))
	return folder + extension, archive, err
}

// build returns the programs.
func (t target) build(version string) ([]member, error) {
	dir, err := os.MkdirTemp("", "mmgrid-release")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	if _, err := t.goCommand("build", "-trimpath", "-ldflags=-s -w -X main.version="+version, "-o", dir, programs); err != nil {
		return nil, err
	}
	return collect(os.DirFS(dir), "", 0o755, ".")
}

// licences returns those of the other modules that the programs link.
func (t target) licences() ([]member, error) {
	listing, err := t.goCommand("list", "-deps", "-f", "{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}", programs)
	if err != nil {
		return nil, err
	}
	var all []member
	for _, line := range slices.Compact(slices.Sorted(strings.Lines(listing))) {
		module, dir, _ := strings.Cut(strings.TrimSpace(line), " ")
		entries, err := os.ReadDir(dir)
		if err != nil {
			return nil, err
		}
		var names []string
		for _, entry := range entries {
			if licenceFile.MatchString(entry.Name()) && filepath.Ext(entry.Name()) != ".go" {
				names = append(names, entry.Name())
			}
		}
		found, err := collect(os.DirFS(dir), path.Join("licences", module), 0o644, names...)
		if err != nil {
			return nil, err
		}
		all = append(all, found...)
	}
	return all, nil
}

// goCommand runs the go command for the target and returns what it prints.
func (t target) goCommand(args ...string) (string, error) {
	command := exec.Command("go", args...)
	command.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+t.system, "GOARCH="+t.arch)
	command.Stderr = os.Stderr
	output, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("go %s: %w", args[0], err)
	}
	return string(output), nil
}

// collect reads the files at or under the roots, to be archived under folder.
func collect(from fs.FS, folder string, mode fs.FileMode, roots ...string) ([]member, error) {
	var members []member
	for _, root := range roots {
		err := fs.WalkDir(from, root, func(name string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return err
			}
			data, err := fs.ReadFile(from, name)
			members = append(members, member{path.Join(folder, name), mode, data})
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return members, nil
}
