package s3

import "strings"

// A Route is what the tests know of one.
type Route struct {
	Name, Method, Subresources string
	OnBucket, OnObject, Copies bool
}

func Routes() (all []Route) {
	for _, r := range routes {
		subresources, copies := strings.CutSuffix(r.subresources, copying)
		all = append(all, Route{r.name, r.method, subresources, r.level == onBucket, r.level == onObject, copies})
	}
	return all
}

// Actions returns the names by which policies are asked about the routes.
func Actions() (names []string) {
	for _, r := range append(routes, route{action: getObject}) {
		names = append(names, r.action.on(target{}), r.action.on(target{version: "null"}))
	}
	return names
}

var ParseCORS = parseCORS
