package alerts

import "encoding/json"

// object is a part of Grafana's dashboard model, which has no published Go types.
type object = map[string]any

// dashboard returns the panels as JSON for Grafana to import.
func dashboard() ([]byte, error) {
	source := object{"type": "prometheus", "uid": "${datasource}"}
	const width, height = 12, 8
	var panels []object
	for i, panel := range graphs() {
		var targets []object
		for j, query := range panel.Queries {
			targets = append(targets, object{"refId": string(rune('A' + j)), "expr": query.Expr, "legendFormat": query.Legend})
		}
		panels = append(panels, object{
			"id": i + 1, "type": "timeseries", "title": panel.Title, "description": panel.Description, "datasource": source, "targets": targets,
			"gridPos":     object{"x": i % 2 * width, "y": i / 2 * height, "w": width, "h": height},
			"fieldConfig": object{"defaults": object{"unit": panel.Unit, "min": 0}},
		})
	}
	const onTimeRangeChange = 2
	variable := func(label, selector string) object {
		return object{"name": label, "type": "query", "datasource": source, "refresh": onTimeRangeChange, "query": "label_values(" + selector + ", " + label + ")"}
	}
	text, err := json.MarshalIndent(object{
		"uid": "kofn", "title": "kofn", "schemaVersion": 39, "refresh": "30s", "time": object{"from": "now-6h", "to": "now"}, "panels": panels,
		"templating": object{"list": []object{
			{"name": "datasource", "type": "datasource", "query": "prometheus"},
			variable("namespace", "kofn_store_condition"),
			variable("store", `kofn_store_condition{namespace="$namespace"}`),
		}},
	}, "", "  ")
	return append(text, '\n'), err
}
