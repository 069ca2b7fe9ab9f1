package codec_test

import (
	"fmt"
	"log"

	"github.com/kofn-io/kofn/pkg/dataplane/codec"
)

func ExampleCode_Decode() {
	code := codec.Code{N: 5, K: 3}
	shards := [][]byte{[]byte("any "), []byte("3 of"), []byte(" 5 !"), make([]byte, 4), make([]byte, 4)}
	if err := code.Encode(shards); err != nil {
		log.Fatal(err)
	}
	shards[0], shards[1] = nil, nil
	if err := code.Decode(shards, 0, code.K-1); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s%s%s\n", shards[0], shards[1], shards[2])
	// Output: any 3 of 5 !
}
