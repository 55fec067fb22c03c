//go:build !linux

package main

func fitMemoryCap() {}
