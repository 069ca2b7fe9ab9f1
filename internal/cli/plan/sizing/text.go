package sizing

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
)

// WriteText prints the stores' plans for a terminal.
func WriteText(w io.Writer, stores []Store) error {
	out := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	facts := func(facts []Fact) {
		for _, fact := range facts {
			fmt.Fprintf(out, "  %s\t%s\n", fact.Label, fact.Text)
		}
	}
	for i, store := range stores {
		if i > 0 {
			fmt.Fprintln(out)
		}
		fmt.Fprintln(out, store.Title())
		facts(store.Facts())
		for _, object := range store.Classes {
			class := store.Describe(object)
			fmt.Fprintf(out, "\nClass %s: %s\n", class.Name, class.Verdict)
			facts(class.Facts)
			if table := class.Options; len(table.Rows) > 0 {
				fmt.Fprintf(out, "\n  %s:\n    %s\n", table.Caption, strings.ToUpper(strings.Join(table.Header, "\t")))
				for _, row := range table.Rows {
					mark := " "
					if row.Chosen {
						mark = "*"
					}
					fmt.Fprintf(out, "  %s %s\n", mark, strings.Join(row.Cells, "\t"))
				}
			}
		}
	}
	return out.Flush()
}
