package controllers

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/kofn-io/kofn/internal/loop/control"
	"github.com/kofn-io/kofn/internal/run/role"
	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/test/expect"
)

// backendsVariable names a directory, and turns the test binary into the data
// planes of many stores. In a process of their own they do not count as the operator's memory.
const backendsVariable = "KOFN_TEST_BACKENDS"

const backendNodes = 6

// A backend is where the roles of one store listen.
type backend struct {
	Index, Prefix, Gateway string
	Nodes                  []role.Addresses
}

// redirect points a step at the backend, in place of pods that do not run.
func (b backend) redirect(in control.Input) control.Input {
	in.Index, in.IndexPrefix, in.Gateways, in.TLS, in.IndexTLS = []string{b.Index}, b.Prefix, []string{b.Gateway}, nil, nil
	for i := range in.Nodes {
		in.Nodes[i].Address, in.Nodes[i].Admin = b.Nodes[i].Listen, b.Nodes[i].Admin
	}
	return in
}

// startBackends returns a function that starts one more each time.
func startBackends(b *testing.B) func() backend {
	cmd := exec.CommandContext(b.Context(), os.Args[0])
	cmd.Env = append(os.Environ(), backendsVariable+"="+b.TempDir(), role.AccessKeyVariable+"="+testkit.AccessKey, role.SecretKeyVariable+"="+testkit.SecretKey)
	cmd.Stderr = os.Stderr
	requests, err := cmd.StdinPipe()
	expect.NoError(b, err)
	output, err := cmd.StdoutPipe()
	expect.NoError(b, err)
	expect.NoError(b, cmd.Start())
	b.Cleanup(func() { _ = cmd.Wait() }) // It has been killed.
	answers := json.NewDecoder(output)
	return func() (next backend) {
		_, err := io.WriteString(requests, "\n")
		expect.NoError(b, err)
		expect.NoError(b, answers.Decode(&next))
		return next
	}
}

// serveBackends starts a backend for each line of its input, and ends when that does. They share one etcd.
func serveBackends(dir string) error {
	start := func(r role.Role) role.Addresses {
		*r.Base() = role.Common{Listen: "127.0.0.1:0", Admin: "127.0.0.1:0", Plaintext: true}
		started := make(chan role.Addresses)
		go func() {
			log.Fatal(role.Run(context.Background(), r, slog.New(slog.DiscardHandler), nil, func(at role.Addresses) { started <- at }))
		}()
		return <-started
	}
	member := role.NewIndex()
	member.Dir, member.PeerListen, member.Quiet = filepath.Join(dir, "index"), "127.0.0.1:0", true
	index := start(member).Listen
	for store, lines := 0, bufio.NewScanner(os.Stdin); lines.Scan(); store++ {
		b := backend{Index: index, Prefix: fmt.Sprintf("/%d/", store)}
		for i := range backendNodes {
			node := role.NewChunk()
			node.Dir = filepath.Join(dir, fmt.Sprint(store, "-", i))
			b.Nodes = append(b.Nodes, start(node))
		}
		gateway, mover := role.NewGateway(), role.NewMover()
		gateway.Index = role.IndexAccess{Endpoints: []string{index}, Prefix: b.Prefix}
		mover.Index = gateway.Index
		start(mover)
		b.Gateway = start(gateway).Admin
		if err := json.NewEncoder(os.Stdout).Encode(b); err != nil {
			return err
		}
	}
	return nil
}
