package s3load

import (
	"bytes"
	"crypto/rand"
	"errors"
	"io"
	"sync"
)

// content is length bytes of noise from start on. It goes round at the noise's end, so it can be of any size.
type content struct {
	noise         []byte
	start, length int64
}

func newNoise(size int64) []byte {
	noise := make([]byte, size)
	rand.Read(noise)
	return noise
}

func (c content) slice(offset, length int64) content {
	return content{c.noise, (c.start + offset) % int64(len(c.noise)), length}
}

// take removes and returns up to limit of the first bytes.
func (c *content) take(limit int) []byte {
	piece := c.noise[c.start:]
	piece = piece[:min(int64(len(piece)), int64(limit), c.length)]
	*c = c.slice(int64(len(piece)), c.length-int64(len(piece)))
	return piece
}

func (c *content) Read(p []byte) (int, error) {
	if c.length == 0 {
		return 0, io.EOF
	}
	return copy(p, c.take(len(p))), nil
}

// reader prefers a bytes.Reader, which net/http sends together with the headers.
func (c content) reader() io.Reader {
	if rest := c.noise[c.start:]; int64(len(rest)) >= c.length {
		return bytes.NewReader(rest[:c.length])
	}
	return &c
}

var errWrongBytes = errors.New("the server returned wrong bytes")

// A comparer checks a stream against the bytes that it should be.
type comparer struct{ want content }

func (c *comparer) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		piece := c.want.take(len(rest))
		if len(piece) == 0 || !bytes.HasPrefix(rest, piece) {
			return 0, errWrongBytes
		}
		rest = rest[len(piece):]
	}
	return len(p), nil
}

var readBuffers = sync.Pool{New: func() any { return new([256 << 10]byte) }}

// ReadFrom reads in larger steps than io.Copy would, to leave the processor to the server.
func (c *comparer) ReadFrom(r io.Reader) (int64, error) {
	buffer, _ := readBuffers.Get().(*[256 << 10]byte)
	defer readBuffers.Put(buffer)
	return io.CopyBuffer(struct{ io.Writer }{c}, r, buffer[:])
}
