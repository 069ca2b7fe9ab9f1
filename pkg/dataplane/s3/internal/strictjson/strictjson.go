// Package strictjson reads the JSON of policies, in which a member that was lost or
// misread could widen access. Names are matched exactly, and may not repeat.
package strictjson

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"unicode/utf8"
)

// Object returns the members of an object.
func Object(data []byte) (map[string]json.RawMessage, error) {
	if !json.Valid(data) || !utf8.Valid(data) {
		return nil, errors.New("it is not valid JSON")
	}
	d := json.NewDecoder(bytes.NewReader(data))
	if open, _ := d.Token(); open != json.Delim('{') {
		return nil, errors.New("it is not a JSON object")
	}
	members := map[string]json.RawMessage{}
	for d.More() {
		token, err := d.Token()
		name, _ := token.(string)
		var value json.RawMessage
		if err := errors.Join(err, d.Decode(&value)); err != nil {
			return nil, err
		}
		if members[name] != nil {
			return nil, fmt.Errorf("it has %q twice", name)
		}
		members[name] = value
	}
	return members, nil
}

// List returns the elements of an array, or any other value as the only one.
func List(value json.RawMessage) (elements []json.RawMessage) {
	if !bytes.HasPrefix(value, []byte("[")) || json.Unmarshal(value, &elements) != nil {
		return []json.RawMessage{value}
	}
	return elements
}

// Text returns a string, or how a number or a Boolean is written.
func Text(value json.RawMessage) (text string, ok bool) {
	if len(value) == 0 {
		return "", false
	}
	switch value[0] {
	case '"':
		err := json.Unmarshal(value, &text)
		return text, err == nil
	case '{', '[', 'n':
		return "", false
	}
	return string(value), true
}

// Texts returns one Text, or a list of at least one.
func Texts(value json.RawMessage) (texts []string, ok bool) {
	for _, element := range List(value) {
		text, ok := Text(element)
		if !ok {
			return nil, false
		}
		texts = append(texts, text)
	}
	return texts, len(texts) > 0
}
