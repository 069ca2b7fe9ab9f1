package dev

import (
	"os/exec"
	"testing"
)

func TestAShellReadsAWordBackAsItWas(t *testing.T) {
	for _, text := range []string{"./data", "", "my data", "it's", `"\`, "~", "$HOME", "`echo`", "*", "a;b", "#", "two\nlines\n", "é", "http://[::1]:9000"} {
		got, err := exec.CommandContext(t.Context(), "sh", "-c", "printf '<%s>' "+shellWord(text)).Output()
		if err != nil || string(got) != "<"+text+">" {
			t.Errorf("%q came back as %q: %v", text, got, err)
		}
	}
	if got := shellWord("./data"); got != "./data" {
		t.Errorf("a plain word became %s", got)
	}
}
