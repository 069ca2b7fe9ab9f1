package records

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestPagesAddUpToANaiveListing(t *testing.T) { onEachEngine(t, listInPages) }

func listInPages(t *testing.T, x *Index, _ func() *Index) {
	ctx := t.Context()
	word := func(least, most int) *rapid.Generator[string] {
		return rapid.StringOfN(rapid.RuneFrom([]rune("a/0\x00é")), least, most, -1)
	}
	keys := map[string]bool{}
	for i := range 400 {
		keys[word(1, 6).Example(i)] = true
	}
	for _, bucket := range []string{"b", "b0", "b-"} { // Neighbours in the index must not leak in.
		if err := x.CreateBucket(ctx, bucket); err != nil && bucket != "b" {
			t.Fatal(err)
		}
		for key := range keys {
			view, err := x.Look(ctx, bucket, key)
			if err == nil {
				err = x.Update(ctx, view, nil, func(*Object) (*Object, error) { return &Object{}, nil })
			}
			if err != nil {
				t.Fatal(err)
			}
			if bucket != "b" {
				break
			}
		}
	}
	rapid.Check(t, func(t *rapid.T) {
		q := Query{Bucket: "b", Prefix: word(0, 2).Draw(t, "prefix"), Delimiter: word(0, 2).Draw(t, "delimiter"), Limit: rapid.IntRange(3, 200).Draw(t, "limit")}
		want := map[string]bool{}
		for key := range keys {
			if rest, ok := strings.CutPrefix(key, q.Prefix); ok {
				if before, _, found := strings.Cut(rest, q.Delimiter); found && q.Delimiter != "" {
					key = q.Prefix + before + q.Delimiter
				}
				want[key] = true
			}
		}
		var got []string
		for more := true; more; {
			page, err := x.ListObjects(ctx, q)
			if err != nil {
				t.Fatal(err)
			}
			names := page.Prefixes
			for _, o := range page.Entries {
				names = append(names, o.Key)
			}
			if len(names) > q.Limit || page.Truncated && len(names) != q.Limit {
				t.Fatalf("a page of %d, truncated: %v", len(names), page.Truncated)
			}
			slices.Sort(names)
			got, more, q.After = append(got, names...), page.Truncated, page.Next
		}
		if want := slices.Sorted(maps.Keys(want)); !slices.Equal(got, want) {
			t.Fatalf("got %q, want %q", got, want)
		}
	})
}
