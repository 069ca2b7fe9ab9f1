package manual

import (
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path"
	"slices"
	"testing"
)

func follow(from *page, link string) error {
	target, err := url.Parse(link)
	if err != nil || target.IsAbs() {
		return err
	}
	to := from
	if target.Path != "" {
		name := path.Join(path.Dir(from.path), target.Path)
		if _, err := fs.Stat(os.DirFS(root), name); err != nil || target.Fragment == "" {
			return err
		}
		source, err := fs.ReadFile(os.DirFS(root), name)
		if err != nil {
			return err
		}
		to = parsePage(name, source)
	}
	if !to.anchors[target.Fragment] {
		return fmt.Errorf("%s has no such heading", to.path)
	}
	return nil
}

func TestLinksResolve(t *testing.T) {
	all := pages(t)
	for i, p := range all {
		for _, link := range p.links {
			if err := follow(p, link); err != nil {
				t.Errorf("%s: %s: %v", p.path, link, err)
			}
		}
		if i > 0 && !slices.Contains(all[0].links, p.path) {
			t.Errorf("the README does not list %s", p.path)
		}
	}
}

func TestBrokenLinksAreCaught(t *testing.T) {
	p := parsePage("docs/x.md", []byte("# What `k` can't do\n[a](#what-k-cant-do) [b](../README.md#kofn) [c](#what) [d](../README.md#nowhere) ![e](gone.svg) [f](../../x)"))
	for i, link := range p.links {
		if err := follow(p, link); (err == nil) != (i < 2) {
			t.Errorf("%s: got %v", link, err)
		}
	}
	if len(p.links) != 6 {
		t.Errorf("found the links %q", p.links)
	}
}
