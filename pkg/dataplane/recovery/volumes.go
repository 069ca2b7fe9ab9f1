package recovery

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// callTimeout bounds each call to a node.
const callTimeout = 30 * time.Second

// A volume is what one node says of itself.
type volume struct {
	node     int
	identity chunk.Identity
	err      error
}

func (v volume) belongsTo(store string) bool {
	return v.err == nil && v.identity == chunk.Identity{Store: store, Node: v.node}
}

func (v volume) String() string {
	switch {
	case v.err != nil:
		return v.err.Error()
	case v.identity.Store == "":
		return fmt.Sprintf("chunk node %d has a new volume", v.node)
	default:
		return fmt.Sprintf("chunk node %d has volume %d of store %s", v.node, v.identity.Node, v.identity.Store)
	}
}

func describe(volumes []volume) string {
	var text strings.Builder
	for _, v := range volumes {
		fmt.Fprintf(&text, "\n  %v", v)
	}
	return text.String()
}

func (s Store) identify(ctx context.Context, config *records.Config) []volume {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	volumes := make([]volume, len(config.Nodes))
	var all sync.WaitGroup
	for node := range volumes {
		all.Go(func() {
			v := &volumes[node]
			client, err := s.dial(config, "", node)
			if v.node, v.err = node, err; err == nil {
				defer client.Close()
				v.identity, v.err = client.Identify(ctx)
			}
		})
	}
	all.Wait()
	return slices.DeleteFunc(volumes, func(v volume) bool { return config.Nodes[v.node].Retired() })
}

// ownerOf returns the store that the volumes are from. current is the ID that the
// empty index has; a volume that was lost along with the index has taken it too.
func ownerOf(volumes []volume, current string) (string, error) {
	var others []string
	for _, v := range volumes {
		if store := v.identity.Store; store != "" && store != current && !slices.Contains(others, store) {
			others = append(others, store)
		}
	}
	switch len(others) {
	case 0:
		return current, nil
	case 1:
		return others[0], nil
	default:
		return "", fmt.Errorf("the volumes are from %d different stores; detach those that do not belong:%s", len(others), describe(volumes))
	}
}
