// Command licenses writes the licences and notices of all code that is linked
// into kofn, and a count of each licence. It fails on one that it does not know
// to be permissive.
package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const program = "github.com/kofn-io/kofn/cmd/kofn"

func main() {
	log.SetFlags(0)
	modules, err := linkedModules()
	if err == nil {
		err = write(os.Stdout, modules)
	}
	if err != nil {
		log.Fatal(err)
	}
}

// A module has the texts that cover its linked packages, by their paths within it.
type module map[string]string

// linkedModules returns, by name and version, the modules in the binary of any platform.
func linkedModules() (map[string]module, error) {
	const format = `{{if .Standard}}Go standard library{{"\t"}}{{.Root}}{{else if not .Module.Main}}{{.Module.Path}} {{.Module.Version}}{{"\t"}}{{.Module.Dir}}{{end}}{{"\t"}}{{.Dir}}`
	modules := map[string]module{}
	for _, platform := range [][2]string{{"linux", "amd64"}, {"linux", "arm64"}, {"darwin", "amd64"}, {"darwin", "arm64"}} {
		list := exec.Command("go", "list", "-deps", "-f", format, program)
		list.Env, list.Stderr = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+platform[0], "GOARCH="+platform[1]), os.Stderr
		out, err := list.Output()
		if err != nil {
			return nil, fmt.Errorf("listing the packages of kofn: %w", err)
		}
		for line := range strings.Lines(string(out)) {
			fields := strings.Split(strings.TrimSuffix(line, "\n"), "\t")
			if len(fields) < 3 {
				continue // It is one of kofn's own.
			}
			if modules[fields[0]] == nil {
				modules[fields[0]] = module{}
			}
			if err := modules[fields[0]].collect(fields[1], fields[2]); err != nil {
				return nil, err
			}
		}
	}
	return modules, nil
}

var (
	licenceFile = regexp.MustCompile(`(?i)^(licen[cs]e|copying)([-.](txt|md|mit|bsd|apache)[-.0-9]*)?$`)
	noticeFile  = regexp.MustCompile(`(?i)^(notice|patents)(\.txt|\.md)?$`)
)

// collect reads the texts in a package's directory and in those above it, since code that was copied in keeps its own.
func (m module) collect(root, dir string) error {
	for ; strings.HasPrefix(dir, root); dir = filepath.Dir(dir) {
		entries, err := os.ReadDir(dir)
		if err != nil {
			return err
		}
		for _, entry := range entries {
			if name := entry.Name(); !entry.IsDir() && (licenceFile.MatchString(name) || noticeFile.MatchString(name)) {
				text, err := os.ReadFile(filepath.Join(dir, name))
				if err != nil {
					return err
				}
				m[strings.TrimPrefix(filepath.Join(dir, name), root+"/")] = string(text)
			}
		}
	}
	return nil
}

// licences names all that cover the module, joined as in SPDX.
func (m module) licences() (string, error) {
	var all []string
	for path, text := range m {
		if licenceFile.MatchString(filepath.Base(path)) {
			names := identify(text)
			if len(names) == 0 {
				return "", fmt.Errorf("%s is not a licence that is known to be permissive", path)
			}
			all = append(all, names...)
		}
	}
	if len(all) == 0 {
		return "", errors.New("it has no licence")
	}
	slices.Sort(all)
	return strings.Join(slices.Compact(all), " AND "), nil
}

// identify returns nothing for a text that has any copyleft terms.
func identify(text string) (names []string) {
	text = strings.ToLower(strings.Join(strings.Fields(text), " "))
	has := func(phrase string) bool { return strings.Contains(text, phrase) }
	if has("general public license") || has("mozilla public license") {
		return nil
	}
	if has("apache license") && has("version 2.0") {
		names = append(names, "Apache-2.0")
	}
	if has("permission is hereby granted, free of charge") {
		names = append(names, "MIT")
	}
	if has("distribute this software for any purpose with or without fee") {
		names = append(names, "ISC")
	}
	switch bsd := has("redistribution and use in source and binary forms"); {
	case bsd && has("endorse or promote"):
		names = append(names, "BSD-3-Clause")
	case bsd:
		names = append(names, "BSD-2-Clause")
	}
	return names
}

func write(out io.Writer, modules map[string]module) error {
	var summary, texts bytes.Buffer
	counts := map[string]int{}
	for _, name := range slices.Sorted(maps.Keys(modules)) {
		licences, err := modules[name].licences()
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		counts[licences]++
		fmt.Fprintf(&texts, "\n======== %s: %s\n", name, licences)
		for _, path := range slices.Sorted(maps.Keys(modules[name])) {
			fmt.Fprintf(&texts, "\n-------- %s\n\n%s\n", path, strings.TrimRight(modules[name][path], "\n"))
		}
	}
	fmt.Fprintf(&summary, "kofn contains code from these %d modules. Their licences are:\n\n", len(modules))
	for _, licences := range slices.Sorted(maps.Keys(counts)) {
		fmt.Fprintf(&summary, "%5d  %s\n", counts[licences], licences)
	}
	_, err := io.WriteString(out, summary.String()+texts.String())
	return err
}
