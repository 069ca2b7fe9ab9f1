//go:build !linux

package testpostgres

import "syscall"

func attributes() *syscall.SysProcAttr { return new(syscall.SysProcAttr) }
