package main

import (
	"io"
	"strings"
	"testing"
)

func TestAllThatIsLinkedIsPermissive(t *testing.T) {
	modules, err := linkedModules()
	if err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	if err := write(&out, modules); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"Go standard library: BSD-3-Clause", "======== go.etcd.io/etcd/server/v3 ", "-------- NOTICE"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("the notices lack %q", want)
		}
	}
}

func TestOtherLicencesAreRefused(t *testing.T) {
	const mit = "Permission is hereby granted,\nfree of charge"
	for name, m := range map[string]module{
		"copyleft":     {"LICENSE": "GNU AFFERO GENERAL\nPUBLIC LICENSE. Parts: " + mit},
		"copied in":    {"LICENSE": mit, "third_party/COPYING": "GNU General Public License"},
		"unknown":      {"LICENSE.md": "All rights reserved."},
		"only notices": {"NOTICE": mit},
	} {
		if err := write(io.Discard, map[string]module{name: m}); err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("%s: got %v, want an error that names the module", name, err)
		}
	}
}
