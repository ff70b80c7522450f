/* SPDX-License-Identifier: GPL-2.0 */
/* The three kinds of object that a wait can take, for cases that hold for each. */
#ifndef OBJECTS_H
#define OBJECTS_H

#include "scene.h"

struct object_kind {
	const char *name;
	/* Creates one that nobody can take. */
	int (*create)(void);
	/* Lets exactly one wait take it. */
	void (*offer)(int object);
	bool (*is_on_offer)(int object);
};

extern const struct object_kind object_kinds[3];

/* Calls `check` for every kind of wait on every kind of object. */
void for_each_wait_and_object(void (*check)(enum wait_kind wait, const struct object_kind *kind));

#endif
