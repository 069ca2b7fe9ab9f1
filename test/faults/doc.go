// Package faults tests a store of real processes on loopback: under kills, stops,
// partitions, failing and wiped disks, flipped bits and a full index, under overload, and after the loss of its index.
//
// The tests build kofn, unless $KOFN names a binary.
package faults
