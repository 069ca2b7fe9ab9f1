package testpostgres

import "syscall"

// attributes make a server stop with a test that panics or times out.
func attributes() *syscall.SysProcAttr { return &syscall.SysProcAttr{Pdeathsig: syscall.SIGQUIT} }
