package main

import (
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/kofn-io/kofn/internal/cli/bench"
	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/test/expect"
)

func setKeys(t *testing.T) {
	t.Setenv("AWS_ACCESS_KEY_ID", testkit.AccessKey)
	t.Setenv("AWS_SECRET_ACCESS_KEY", testkit.SecretKey)
	t.Setenv("AWS_SESSION_TOKEN", "")
}

func TestBenchRefusesFlagsThatMakeNoSense(t *testing.T) {
	setKeys(t)
	for flags, want := range map[string]string{
		"--trace log --rate 5":        "--rate cannot go with --trace",
		"--trace log --size 1Mi":      "--size cannot go with --trace",
		"--trace log --speed 0":       "--speed must be",
		"--trace missing.log":         "missing.log",
		"--trace=":                    "--trace needs",
		"--speed 2":                   "--speed needs --trace",
		"--size 1 --sizes 2:1":        "--size or --sizes",
		"--put --writes 5":            "--put or --writes",
		"--put --zipf 1":              "only writes",
		"--writes 101":                "from 0 to 100",
		"--zipf -1":                   "--zipf must be",
		"--sizes 20Ki":                "such as 20Ki:70",
		"--sizes 1,5Mi:3":             "such as 20Ki:70",
		"--sizes big:1":               "not a size",
		"--sizes 1:1,2:1 --objects 1": "as many objects",
	} {
		got := invoke(t, "", append([]string{"bench", "--endpoint", "http://127.0.0.1:1"}, strings.Fields(flags)...)...)
		if got.code != 2 || !strings.Contains(got.message, want) {
			t.Errorf("%s: got %+v, want %q", flags, got, want)
		}
	}
}

func TestBenchMeasuresKofnDev(t *testing.T) {
	setKeys(t)
	d := testkit.NewDev(t, sixNodes+classYAML("hot", "1m")+"  default: true\n")
	d.Start()
	// The bucket is made and deleted by each run, which fails if an object is left in it.
	run := func(flags ...string) string {
		got := invoke(t, "", append([]string{"bench", "--endpoint", d.S3}, flags...)...)
		if got.code != 0 {
			t.Fatalf("%s: %+v", flags, got)
		}
		return got.stdout
	}
	measure := func(flags ...string) (result bench.Result) {
		expect.NoError(t, json.Unmarshal([]byte(run(append(flags, "-o", "json")...)), &result))
		return result
	}

	if r := measure("--put", "--size=1Ki", "--objects=2", "--for=100ms"); r.Method != http.MethodPut || r.Size != 1024 || r.Writes != nil {
		t.Errorf("--put: %+v", r)
	}
	const lines = `: \d+ requests in .*\nlatency: .*\n`
	for flags, want := range map[string]string{
		"--size=1Ki": `^GET of 1 KiB` + lines + `$`,
		"--sizes=1Ki:70,100Ki:30 --writes=50 --zipf=0.8": `^GET of .* on average` + lines + `PUT of .* on average` + lines + `$`,
	} {
		if text := run(append(strings.Fields(flags), "--objects=4", "--for=200ms")...); !regexp.MustCompile(want).MatchString(text) {
			t.Errorf("%s: got\n%s", flags, text)
		}
	}

	log := filepath.Join(t.TempDir(), "log.csv")
	expect.NoError(t, os.WriteFile(log, []byte(`time_ms,operation,key,size,offset
0,GET,video,1000,17000000
10,PUT,video,300,0
20,GET,page,3000,0
30,PUT,page,3000,0
40,DELETE,page,0,0
50,PUT,empty,0,0
`), 0o600))
	r := measure("--trace", log, "--speed=2")
	if r.Method != http.MethodGet || r.Requests != 2 || r.Size != 2000 || r.Skipped != 1 || r.Writes == nil || r.Writes.Requests != 3 || r.Writes.Size != 1100 {
		t.Errorf("once: %+v, with writes %+v", r, r.Writes)
	}
	if r := measure("--trace", log, "--for=160ms"); r.Requests != 6 || r.Writes.Requests != 8 {
		t.Errorf("in a loop: %+v, with writes %+v", r, r.Writes)
	}
}
