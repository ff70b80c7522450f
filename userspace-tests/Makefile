# SPDX-License-Identifier: GPL-2.0
# Builds each folder of C files into a static program for the guest.
#
#   make NAME     NAME/*.c into build/tests/NAME
#   make NAME32   the same as a 32-bit client, into build/tests/NAME32
#
# CC64, CC32 and OUT serve to build for another architecture.

OUT := ../build/tests
PROGRAMS := $(filter-out lib,$(sort $(patsubst %/,%,$(dir $(wildcard */*.c)))))

CC64 = $(CC) -m64
CC32 = $(CC) -m32
CFLAGS ?= -O2 -g
override CFLAGS += -std=gnu11 -Wall -Wextra -Werror -pthread
override CPPFLAGS += -D_GNU_SOURCE -I../uapi -Ilib -MMD -MP

.PHONY: all
all: $(PROGRAMS) $(PROGRAMS:=32)

# objects FOLDER,BITS
objects = $(patsubst %.c,$(OUT)/objects$2/%.o,$(sort $(wildcard $1/*.c)))

# word_size BITS
define word_size
$(OUT)/objects$1/%.o: %.c Makefile
	@mkdir -p $$(@D)
	$$(CC$1) $$(CPPFLAGS) $$(CFLAGS) -c -o $$@ $$<

$(OUT)/objects$1/lib.a: $(call objects,lib,$1)
	$$(RM) $$@
	$$(AR) rcs $$@ $$^
endef

# program TARGET,FOLDER,BITS
define program
.PHONY: $1
$1: $(OUT)/$1
$(OUT)/$1: $(call objects,$2,$3) $(OUT)/objects$3/lib.a
	$$(CC$3) $$(CFLAGS) -static -o $$@ $$^ -lm
endef

$(foreach bits,64 32,$(eval $(call word_size,$(bits))))
$(foreach name,$(PROGRAMS),$(eval $(call program,$(name),$(name),64)))
$(foreach name,$(PROGRAMS),$(eval $(call program,$(name)32,$(name),32)))
# The former name of `reference`.
$(eval $(call program,model,reference,64))

-include $(wildcard $(OUT)/objects*/*/*.d)
