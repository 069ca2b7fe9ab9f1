package probe

import (
	"os"

	"golang.org/x/sys/unix"
)

func bypassCache(file *os.File) error {
	_, err := unix.FcntlInt(file.Fd(), unix.F_NOCACHE, 1)
	return err
}
