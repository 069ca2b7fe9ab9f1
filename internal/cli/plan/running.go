package plan

import (
	"context"
	"errors"

	"github.com/kofn-io/kofn/internal/cli"
	"github.com/kofn-io/kofn/internal/cli/plan/sizing"
	"github.com/kofn-io/kofn/internal/cli/plan/whatif"
	"github.com/kofn-io/kofn/internal/input/manifest"
)

func (c *Command) checkLocation() error {
	if !c.FromCluster && (c.Location.IsCluster() || c.Location.IsDev()) {
		return errors.New("--kubeconfig, --context, --namespace, --admin and --dir say where to find a running store, and need --from-cluster")
	}
	return c.Location.Check()
}

// ask reads the running store, and applies the changes to a copy. As with kubectl,
// a namespace in the file counts if the flags give none.
func (c *Command) ask(ctx context.Context, changes *manifest.Set) (*whatif.Question, error) {
	if c.Location.Namespace == "" && !c.Location.IsDev() {
		c.Location.Namespace = changes.Namespace()
	}
	source, err := c.Location.Open()
	if err != nil {
		return nil, err
	}
	snapshot, err := source.Read(ctx)
	if err != nil {
		return nil, err
	}
	return whatif.Ask(snapshot, c.Store, changes)
}

func (c *Command) runFromCluster(ctx context.Context, std cli.Streams, changes *manifest.Set, options sizing.Options) error {
	question, err := c.ask(ctx, changes)
	if err != nil {
		return cli.BadInput(ctx, err)
	}
	return c.present(ctx, std, options, func(options sizing.Options) (planned, error) {
		answer, err := question.Answer(ctx, options)
		if err != nil {
			return planned{}, err
		}
		return planned{title: "a running store", stores: answer.Stores, list: List{answer.List, &answer.Summary}}, nil
	})
}
