package loop

import (
	"fmt"
	"strings"

	"github.com/kofn-io/kofn/pkg/planner"
)

// A table prints as Markdown.
type table struct{ text strings.Builder }

func newTable(headings ...string) *table {
	t := new(table)
	t.row(headings...)
	t.text.WriteString(strings.Repeat("|---", len(headings)) + "|\n")
	return t
}

func (t *table) row(cells ...string) { t.text.WriteString("| " + strings.Join(cells, " | ") + " |\n") }
func (t *table) print()              { fmt.Print("\n", &t.text, "\n") }

func ms(seconds float64) string    { return fmt.Sprintf("%.1f ms", 1000*seconds) }
func percent(share float64) string { return fmt.Sprintf("%.0f%%", 100*share) }

func words(p planner.ClassPlan) string {
	return fmt.Sprintf("%v, %v, fan-out %d", p.Code, p.Strategy.Policy, p.Strategy.Fanout)
}

func signed(share float64) string {
	return strings.Replace(fmt.Sprintf("%+.0f%%", 100*share), "-", "−", 1)
}

// show prints a row at once, since a table takes long.
func (t *table) show(cells ...string) {
	fmt.Println("| " + strings.Join(cells, " | ") + " |")
	t.row(cells...)
}
