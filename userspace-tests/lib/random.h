/* SPDX-License-Identifier: GPL-2.0 */
/* Seeded random numbers (SplitMix64), the same on every machine. */
#ifndef RANDOM_H
#define RANDOM_H

#include "check.h"

struct random {
	uint64_t state;
};

static inline uint64_t random_next(struct random *random)
{
	uint64_t bits = random->state += UINT64_C(0x9e3779b97f4a7c15);

	bits = (bits ^ bits >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
	bits = (bits ^ bits >> 27) * UINT64_C(0x94d049bb133111eb);
	return bits ^ bits >> 31;
}

/* An independent stream, for another thread. */
static inline struct random random_split(struct random *random)
{
	return (struct random){ random_next(random) };
}

static inline uint32_t random_below(struct random *random, uint32_t limit)
{
	return random_next(random) % limit;
}

/* Both ends are included. */
static inline int random_between(struct random *random, int low, int high)
{
	return low + (int)random_below(random, high - low + 1);
}

static inline bool random_percent(struct random *random, unsigned int percent)
{
	return random_below(random, 100) < percent;
}

/* An index into `weights`, each as likely as its weight. */
static inline unsigned int random_weighted(struct random *random, const unsigned int *weights,
					   unsigned int count)
{
	unsigned int total = 0, index = 0;

	for (unsigned int i = 0; i < count; i++)
		total += weights[i];
	for (unsigned int left = random_below(random, total); left >= weights[index]; index++)
		left -= weights[index];
	return index;
}

/* One of the values listed. */
#define RANDOM_OF(random, ...)						\
	({								\
		const int64_t values_[] = { __VA_ARGS__ };		\
		values_[random_below(random, ARRAY_SIZE(values_))];	\
	})

#endif
