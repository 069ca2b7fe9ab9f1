//go:build e2e

package e2e

import (
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"github.com/kofn-io/kofn/test/expect"
)

// moverLine is the arguments of kubectl that run a command in the mover's pod, as the manual says to.
func moverLine(args ...string) []string {
	return slices.Concat([]string{"exec", "-i", "deploy/media-mover", "--", "/kofn"}, args,
		[]string{"--tls-dir", "/etc/kofn/tls", "--index", "media-index-0.media-index." + namespace + ".svc:2379"})
}

// inMover runs such a command, which must succeed and say something, and returns its standard output.
func inMover(t *testing.T, stdin, says string, args ...string) string {
	t.Helper()
	line := append([]string{"--kubeconfig", kubeconfig, "--namespace", namespace}, moverLine(args...)...)
	var stdout, stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), "kubectl", line...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(stdin), &stdout, &stderr
	if err := cmd.Run(); err != nil || !strings.Contains(stdout.String()+stderr.String(), says) {
		t.Fatalf("kofn %v: want %q, got %v:\n%.2000q\n%s", args, says, err, &stdout, &stderr)
	}
	return stdout.String()
}

// loseIndex empties all three members, and brings the index back from a backup and from the chunks' labels.
func (s *story) loseIndex(t *testing.T) {
	backup := inMover(t, "", "Saved", "backup", "-")
	late := &file{key: "written after the backup", data: s.files[len(s.files)-1].data}
	expect.NoError(t, late.put(t.Context(), s.client))
	s.files = append(s.files, late)

	// No member may start again while another still remembers it.
	var members []*corev1.Pod
	doomed := []string{"delete"}
	for i := range 3 {
		member := get[corev1.Pod](t, fmt.Sprint("pod/media-index-", i))
		members, doomed = append(members, member), append(doomed, "pvc/data-"+member.Name, "pod/"+member.Name)
	}
	kubectl(t, doomed...)
	awaitReplaced(t, members...)
	awaitStatus(t, 0, "FOREIGN VOLUME")

	inMover(t, backup, "Restored", "recover", "restore", "-")
	inMover(t, "", "Recovered", "recover", "rebuild")
	inMover(t, "", "The index is released", "recover", "release", "--discard")
	awaitWhole(t)
	expect.Success(t, func() error { return late.verify(t.Context(), s.client) })
	s.verifyAll(t)
	expect.Success(t, func() error { _, err := tryKubectl(moverLine("fsck", "--deep")...); return err })
}
