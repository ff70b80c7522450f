/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A chain of ordinary threads. Each holds one mutex and is blocked on the next one's, except the
 * last, which computes until the chain is pulled.
 */
#ifndef CHAIN_H
#define CHAIN_H

#include <stdint.h>

struct chain;

/* Instants on the monotonic clock. */
struct pull {
	uint64_t asked;		/* the caller begins to wait for the first mutex */
	uint64_t released;	/* the last thread begins to unlock its own */
	uint64_t acquired;	/* the caller runs again */
};

struct chain *chain_new(int length);
/* Returns once every mutex is held and every thread but the last is blocked. */
void chain_form(struct chain *chain);
/* Takes the first mutex of a formed chain, which undoes the chain, and gives it back. */
struct pull chain_pull(struct chain *chain);

#endif
