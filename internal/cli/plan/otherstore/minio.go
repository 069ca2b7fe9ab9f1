package otherstore

import (
	"fmt"
	"slices"
	"strings"

	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/units"
)

const (
	minioSmallestSet, minioLargestSet = 4, 16
	// minioBlock is the bytes of an object that are coded as one unit.
	minioBlock = 1 << 20
)

// minio is one server pool, with a server for each failure domain.
type minio struct{ *store }

func (minio) traits() traits {
	return traits{
		title: "MinIO", placement: erasureSets, noGroups: "MinIO keeps each object in one erasure set",
		quorumRule: "MinIO needs k drives of a set, or k+1 if half are parity",
		leftOut:    []string{"the reading of each object's metadata from the drives of its set", "seeks between the blocks of one shard"},
	}
}

func (m minio) check() error {
	if len(m.Classes) > 2 {
		return fmt.Errorf("there are %d classes, and MinIO has two: STANDARD and REDUCED_REDUNDANCY", len(m.Classes))
	}
	return m.checkStandard(m.traits().title)
}

// setSizes returns the sizes that divide the drives, and take as many of each server that they use.
func (m minio) setSizes() (sizes []int) {
	for n := min(minioSmallestSet, m.Nodes); n <= minioLargestSet && m.Nodes%m.domains == 0; n++ {
		if m.Nodes%n == 0 && (n%m.domains == 0 || m.domains%n == 0) {
			sizes = append(sizes, n)
		}
	}
	return sizes
}

func (m minio) codes() (codes []planner.Code) {
	for _, n := range m.setSizes() {
		for parity := range n/2 + 1 {
			codes = append(codes, planner.Code{N: n, K: n - parity, Groups: 1})
		}
	}
	return codes
}

func (m minio) limits() string {
	sizes := m.setSizes()
	if len(sizes) == 0 {
		return fmt.Sprintf("MinIO needs equal erasure sets of %d to %d drives, spread evenly over equal servers, and %d drives on %s give none",
			minioSmallestSet, minioLargestSet, m.Nodes, units.Count(m.domains, "server"))
	}
	return fmt.Sprintf("MinIO can make erasure sets of %s from %s, with at most half of a set as parity",
		strings.ReplaceAll(strings.Trim(fmt.Sprint(sizes), "[]"), " ", " or "), units.Count(m.Nodes, "drive"))
}

func (m minio) perDomain(code planner.Code) int { return divideUp(code.N, m.domains) }

func (minio) writeQuorum(code planner.Code) int { return max(code.K, code.N/2+1) }

func (m minio) advice() []advice {
	usualParity := func(c planner.Code) int { return min(c.N/2, 4) }
	return []advice{{
		applies: func(class int) bool { return class == 0 },
		met:     func(c planner.Code) bool { return c.N-c.K >= usualParity(c) },
		warning: func(c planner.Code) string {
			return fmt.Sprintf("EC:%d is below MinIO's default for sets of %d, which is EC:%d.", c.N-c.K, c.N, usualParity(c))
		},
	}, {
		met: func(c planner.Code) bool { return c.N == slices.Max(m.setSizes()) },
		warning: func(planner.Code) string {
			return fmt.Sprintf("Left alone, MinIO would choose sets of %d, and its makers advise against overriding that.", slices.Max(m.setSizes()))
		},
	}}
}

func (minio) settings(code planner.Code, _ planner.SLO) []setting {
	block := divideUp(minioBlock, int64(code.K))
	return []setting{{Code: code, asks: code.K, opening: block, block: block, quorum: code.K}}
}

func (minio) describe(class int, s setting) (selectedBy, reads string) {
	selectedBy = "default, as storage class STANDARD"
	if class > 0 {
		selectedBy = "x-amz-storage-class: REDUCED_REDUNDANCY on each upload"
	}
	return selectedBy, fmt.Sprintf("%s, 1 MiB of the object at a time", units.Count(s.K, "shard"))
}

func (m minio) files(plan []setting) []File {
	var env strings.Builder
	n := plan[0].N
	fmt.Fprintf(&env, "# For a new pool of %s, each with %s. The set size cannot be changed later.\n",
		units.Count(m.domains, "server"), units.Count(m.Nodes/m.domains, "drive"))
	if m.domains < m.Nodes && m.topologyKey != hostLabel {
		env.WriteString("# If a failure domain has several servers, order MINIO_VOLUMES so that the domains take turns.\n")
	}
	fmt.Fprintf(&env, "MINIO_ERASURE_SET_DRIVE_COUNT=%d\nMINIO_STORAGE_CLASS_STANDARD=EC:%d\n", n, plan[0].parity())
	if len(plan) == 1 && n > 1 {
		env.WriteString("# The same again, so that no client can ask for less.\n")
	}
	if n > 1 {
		fmt.Fprintf(&env, "MINIO_STORAGE_CLASS_RRS=EC:%d\n", plan[len(plan)-1].parity())
	}
	return []File{{"minio.env", env.String()}}
}
