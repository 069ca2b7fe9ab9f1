package manual

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"strings"
	"testing"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	"github.com/yuin/goldmark/text"

	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/test/expect"
)

const root = "../.."

func TestMain(m *testing.M) { testkit.Main(m) }

// A page is what can be checked of one Markdown file.
type page struct {
	path    string
	blocks  []block
	spans   []string
	links   []string
	anchors map[string]bool
}

// A block is fenced or indented code. Its info is what follows the opening fence.
type block struct {
	line       int
	info, text string
}

// pages returns the README and then all of docs/.
func pages(t *testing.T) []*page {
	t.Helper()
	var all []*page
	tree := os.DirFS(root)
	for _, top := range []string{"README.md", "docs"} {
		expect.NoError(t, fs.WalkDir(tree, top, func(name string, _ fs.DirEntry, err error) error {
			if err != nil || path.Ext(name) != ".md" {
				return err
			}
			source, err := fs.ReadFile(tree, name)
			all = append(all, parsePage(name, source))
			return err
		}))
	}
	return all
}

func parsePage(name string, source []byte) *page {
	p := &page{path: name, anchors: map[string]bool{}}
	addBlock := func(node ast.Node, info string) {
		if lines := node.Lines(); lines.Len() > 0 {
			p.blocks = append(p.blocks, block{bytes.Count(source[:lines.At(0).Start], []byte("\n")) + 1, info, string(lines.Value(source))})
		}
	}
	document := goldmark.New(goldmark.WithExtensions(extension.Table)).Parser().Parse(text.NewReader(source))
	walk(document, func(node ast.Node) {
		switch node := node.(type) {
		case *ast.FencedCodeBlock:
			info := ""
			if node.Info != nil {
				info = string(node.Info.Value(source))
			}
			addBlock(node, info)
		case *ast.CodeBlock:
			addBlock(node, "")
		case *ast.CodeSpan:
			p.spans = append(p.spans, strings.ReplaceAll(plainText(node, source), "\n", " "))
		case *ast.Link:
			p.links = append(p.links, string(node.Destination))
		case *ast.Image:
			p.links = append(p.links, string(node.Destination))
		case *ast.Heading:
			p.addAnchor(plainText(node, source))
		}
	})
	return p
}

func walk(node ast.Node, visit func(ast.Node)) {
	visit(node)
	for child := node.FirstChild(); child != nil; child = child.NextSibling() {
		walk(child, visit)
	}
}

func plainText(node ast.Node, source []byte) string {
	var plain []byte
	walk(node, func(node ast.Node) {
		if words, ok := node.(*ast.Text); ok {
			plain = append(plain, words.Value(source)...)
		}
	})
	return string(plain)
}

var punctuation = regexp.MustCompile(`[^\pL\pN _-]`)

// addAnchor names a heading as GitHub does.
func (p *page) addAnchor(heading string) {
	base := strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(heading), ""), " ", "-")
	anchor := base
	for i := 1; p.anchors[anchor]; i++ {
		anchor = fmt.Sprint(base, "-", i)
	}
	p.anchors[anchor] = true
}
