package dev

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/kofn-io/kofn/internal/input/manifest"
	"github.com/kofn-io/kofn/internal/loop/control"
	"github.com/kofn-io/kofn/internal/run/role"
)

const pollEvery = 200 * time.Millisecond

// Run serves the store in a file until ctx ends, and applies the file again whenever it changes.
func Run(ctx context.Context, path string, options Options, out io.Writer) error {
	applied, _ := os.ReadFile(path) // Load reports what is wrong with it.
	set, err := manifest.Load(path)
	if err != nil {
		return InputError{err}
	}
	var mu sync.Mutex
	say := func(format string, args ...any) {
		mu.Lock()
		defer mu.Unlock()
		fmt.Fprintf(out, time.Now().Format(time.TimeOnly)+"  "+format+"\n", args...)
	}
	options.OnEvent = func(e control.Event) { say("%s: %s", cmp.Or(e.Class, "store"), e.Message) }
	mu.Lock() // The greeting comes first.
	s, err := Start(ctx, options, set)
	if err == nil {
		defer s.Close()
		err = s.greet(out)
	}
	mu.Unlock()
	if err != nil {
		return err
	}

	last, announced := applied, false
	for {
		select {
		case <-ctx.Done():
			say("stopping")
			return nil
		case <-time.After(pollEvery):
		}
		if !announced && s.Status().Ready() == nil {
			announced = true
			say("ready; edit %s to change the SLO", path)
		}
		// An editor may save in steps, so the file must read the same twice running.
		text, err := os.ReadFile(path)
		settled := err == nil && bytes.Equal(text, last)
		if last = text; !settled || bytes.Equal(text, applied) {
			continue
		}
		applied = text
		if set, err = manifest.Parse(path, text); err == nil {
			err = s.Apply(ctx, set)
		}
		if err != nil {
			say("the edit was refused, and the store keeps its spec:\n%v", err)
		} else {
			say("applied %s", path)
		}
	}
}

func (s *System) greet(out io.Writer) error {
	access, secret, given, err := s.Credentials()
	if err != nil {
		return err
	}
	store, at := s.Status().Store, s.Endpoints()
	fmt.Fprintf(out, "Store %s: %d chunk nodes in %s", store.Name, len(s.Status().nodes()), s.options.Dir)
	if store.Spec.Disk.Emulate {
		fmt.Fprintf(out, ", each slowed to emulate a disk of kind %s", store.Spec.Disk.Preset)
	}
	fmt.Fprintf(out, "\n  S3      %s\n  status  %s/status\n          kofn status --dir %s\n\n", at.S3, at.Admin, shellWord(s.options.Dir))
	if len(s.Status().Keys) > 0 {
		fmt.Fprintf(out, "Each CodedAccessKey has its pair in %s.\n", s.home.keysDir())
	}
	if given {
		fmt.Fprintf(out, "The keys are those in %s and %s.\n\n", role.AccessKeyVariable, role.SecretKeyVariable)
		return nil
	}
	fmt.Fprintf(out, "  export AWS_ENDPOINT_URL=%s AWS_REGION=us-east-1\n  export AWS_ACCESS_KEY_ID=%s AWS_SECRET_ACCESS_KEY=%s\n\n",
		shellWord(at.S3), shellWord(access), shellWord(secret))
	return nil
}

var plainWord = regexp.MustCompile(`^[\w./:@+-]+$`)

// shellWord quotes text, if a shell would not take it as it is.
func shellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
