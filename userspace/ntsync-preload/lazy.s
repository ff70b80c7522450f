# SPDX-License-Identifier: MIT OR Apache-2.0
# `std` comes compiled to have its imports bound as the library loads, and a start calls none of these.
# The linker's --wrap sends their calls here, so each is bound at its first. ntsyncctl's build script reads the lists.
.file "lazy.s"

.macro bind_lazily names:vararg
	.irp name, \names
		.section .text.lazy.\name, "ax", @progbits
		.globl __wrap_\name
		.hidden __wrap_\name
		__wrap_\name: jmp __real_\name@PLT
	.endr
.endm

bind_lazily __xpg_strerror_r abort calloc clock_gettime clock_nanosleep fork fstat64 getcwd lseek64
bind_lazily memmove mmap64 munmap open64 posix_memalign readlink realloc realpath stat64 write

.section .note.GNU-stack, "", @progbits
