package mover

import (
	"encoding/binary"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// These forms live only in this process's scratch files, which have checksums.

func appendText(b []byte, text string) []byte {
	return append(binary.AppendUvarint(b, uint64(len(text))), text...)
}

func cutText(b []byte) (text string, rest []byte) {
	length, used := binary.Uvarint(b)
	return string(b[used:][:length]), b[used:][length:]
}

func appendRef(b []byte, ref records.Ref) []byte {
	b = binary.BigEndian.AppendUint32(append(b, ref.Version[:]...), uint32(ref.Part))
	var order []byte
	if ref.Order != (records.Version{}) {
		order = ref.Order[:]
	}
	return appendText(appendText(appendText(b, ref.Bucket), ref.Key), string(order))
}

func cutRef(b []byte) (ref records.Ref, rest []byte) {
	ref.Version, b = records.Version(b), b[len(ref.Version):]
	ref.Part = int(binary.BigEndian.Uint32(b))
	ref.Bucket, b = cutText(b[4:])
	ref.Key, b = cutText(b)
	order, b := cutText(b)
	copy(ref.Order[:], order)
	return ref, b
}
