package manual

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/test/expect"
)

var (
	comment   = regexp.MustCompile(`(?m)(^|\s)#.*`)
	separator = regexp.MustCompile(`\n|;|&&| \| | -- |\$\(`)
	// prelude is a prompt, and variables that are set for one command.
	prelude  = regexp.MustCompile(`^\s*(\$ )?(\w+=\S*\s+)*`)
	kofnName = regexp.MustCompile(`^(go run \./cmd/|kubectl[ -]|\S*/)?kofn(-(linux|darwin)-\w+)? `)
	flagName = regexp.MustCompile(`^[\[(]?(--[a-z][a-z0-9-]*|-[a-zA-Z])`)
	word     = regexp.MustCompile(`^[a-z][a-z0-9-]*$`)
)

// commandLines returns each simple command in some shell text.
func commandLines(script string) (lines []string) {
	for _, line := range separator.Split(comment.ReplaceAllString(strings.ReplaceAll(script, "\\\n", " "), ""), -1) {
		lines = append(lines, prelude.ReplaceAllString(line, ""))
	}
	return lines
}

// A checker knows what exists from the Makefile, and from the binary's own help.
type checker struct {
	t        *testing.T
	makefile string
	helps    map[string]string
	checked  int
}

func newChecker(t *testing.T) *checker {
	makefile, err := os.ReadFile(filepath.Join(root, "Makefile"))
	expect.NoError(t, err)
	return &checker{t: t, makefile: string(makefile), helps: map[string]string{}}
}

func (c *checker) help(command string) string {
	if c.helps[command] == "" {
		out, err := testkit.Command(c.t.Context(), append(strings.Fields(command)[1:], "--help")...).CombinedOutput()
		if err != nil {
			c.t.Fatalf("%s --help: %v\n%s", command, err, out)
		}
		_, c.helps[command], _ = strings.Cut(string(out), "Usage:")
	}
	return c.helps[command]
}

func (c *checker) check(line string) error {
	if targets, ok := strings.CutPrefix(line, "make "); ok {
		for target := range strings.FieldsSeq(targets) {
			if word.MatchString(target) && !strings.Contains(c.makefile, "\n"+target+":") {
				return fmt.Errorf("the Makefile has no target %s", target)
			}
		}
	}
	if !kofnName.MatchString(line) {
		return nil
	}
	c.checked++
	command, args := "kofn", strings.Fields(kofnName.ReplaceAllString(line, ""))
	for ; len(args) > 0 && word.MatchString(args[0]) && strings.Contains(c.help(command), " [command]\n"); args = args[1:] {
		if !strings.Contains(c.help(command), "\n  "+args[0]+" ") {
			return fmt.Errorf("%s has no command %s", command, args[0])
		}
		command += " " + args[0]
	}
	for _, arg := range args {
		if flag := flagName.FindStringSubmatch(arg); flag != nil && !regexp.MustCompile(`(?m)^ +(-\w, )?`+flag[1]+`[, \[]`).MatchString(c.help(command)) {
			return fmt.Errorf("%s has no flag %s", command, flag[1])
		}
	}
	return nil
}

func TestCommandsExist(t *testing.T) {
	c := newChecker(t)
	for _, p := range pages(t) {
		scripts := slices.Clone(p.spans)
		for _, b := range p.blocks {
			scripts = append(scripts, b.text)
		}
		for _, line := range commandLines(strings.Join(scripts, "\n")) {
			if err := c.check(line); err != nil {
				t.Errorf("%s: %s: %v", p.path, line, err)
			}
		}
	}
	if t.Logf("%d kofn command lines were checked", c.checked); c.checked == 0 {
		t.Error("the manual shows no command")
	}

	for script, says := range map[string]string{
		"kofn plann -f FILE":                        "no command plann",
		"$ A=b bin/kofn recover undo":               "no command undo",
		"kubectl exec x -- /kofn fsck \\\n --deepe": "no flag --deepe",
		"cat x | go run ./cmd/kofn dev [--dem]":     "no flag --dem",
		"kubectl kofn plan -Z":                      "no flag -Z",
		"make build instal IMAGE=a":                 "no target instal",
	} {
		if !slices.ContainsFunc(commandLines(script), func(line string) bool { return strings.Contains(fmt.Sprint(c.check(line)), says) }) {
			t.Errorf("%q did not fail with %q", script, says)
		}
	}
}
