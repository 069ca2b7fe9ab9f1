// Package policy evaluates S3 bucket policies, for a store that is one account.
//
// A policy is understood whole or refused: every element, action, principal, operator
// and condition key that Parse accepts has the meaning that it has on AWS.
package policy

import (
	"slices"
	"strings"
	"unicode/utf8"
)

// Account is the ID of the store's only account.
const Account = "kofn"

// A Verdict is what a policy says of a request.
type Verdict int

// Deny outweighs Allow.
const (
	Silent Verdict = iota
	Allow
	Deny
)

// A Request is what a policy is asked about.
type Request struct {
	// Signed says that an access key made it. User is the name of that key, or "" for one of the owner's.
	Signed bool
	User   string
	// Action has no "s3:". Resource is BUCKET, or BUCKET/KEY.
	Action, Resource string
	// Value returns that of a condition key, if the request has one.
	Value func(Key) (string, bool)
	// NoPublic sets aside what the policy allows to everyone.
	NoPublic bool
}

// A Policy is a parsed one. Nil is none.
type Policy struct{ statements []statement }

type statement struct {
	deny bool
	// everyone includes callers with no key, and account is all that have one.
	everyone, account bool
	users             []string

	actions, resources patterns
	conditions         []condition
}

// patterns match what any of them does or, if negated, what none does.
type patterns struct {
	list    []string
	negated bool
}

func (p patterns) match(text string) bool {
	return slices.ContainsFunc(p.list, func(pattern string) bool { return glob(pattern, text) }) != p.negated
}

// Evaluate returns what the policy says of a request.
func (p *Policy) Evaluate(r Request) (verdict Verdict) {
	if p == nil {
		return Silent
	}
	action := strings.ToLower(r.Action)
	for i := range p.statements {
		s := &p.statements[i]
		// To allow the account is to leave the matter to its keys' own grants.
		named := s.everyone && (s.deny || !r.NoPublic) || r.Signed && (s.deny && s.account || slices.Contains(s.users, r.User))
		if !named || !s.actions.match(action) || !s.resources.match(r.Resource) ||
			slices.ContainsFunc(s.conditions, func(c condition) bool { return !c.holds(r.Value) }) {
			continue
		}
		if s.deny {
			return Deny
		}
		verdict = Allow
	}
	return verdict
}

// Open reports whether the policy allows anything to callers with no key.
func (p *Policy) Open() bool {
	return p != nil && slices.ContainsFunc(p.statements, func(s statement) bool { return s.everyone && !s.deny })
}

// Public is Open, less the statements that are confined to some networks. It is what S3's public access block means by the word.
func (p *Policy) Public() bool {
	return p != nil && slices.ContainsFunc(p.statements, func(s statement) bool {
		return s.everyone && !s.deny && !slices.ContainsFunc(s.conditions, func(c condition) bool { return c.confines })
	})
}

// glob matches text against a pattern in which * is any characters and ? any one. It takes time in proportion to the product of their lengths at worst.
func glob(pattern, text string) bool {
	var afterStar, retry string
	starred := false
	for text != "" {
		_, width := utf8.DecodeRuneInString(text)
		switch {
		case strings.HasPrefix(pattern, "*"):
			pattern = pattern[1:]
			afterStar, retry, starred = pattern, text, true
		case strings.HasPrefix(pattern, "?"):
			pattern, text = pattern[1:], text[width:]
		case strings.HasPrefix(pattern, text[:width]):
			pattern, text = pattern[width:], text[width:]
		case !starred:
			return false
		default:
			_, width = utf8.DecodeRuneInString(retry)
			retry = retry[width:]
			pattern, text = afterStar, retry
		}
	}
	return strings.Trim(pattern, "*") == ""
}
