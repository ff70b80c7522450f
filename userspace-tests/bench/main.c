// SPDX-License-Identifier: GPL-2.0
/* Measures whichever driver is loaded. scripts/measure/benchmarks.py boots the guests. */
#include <string.h>
#include <sys/resource.h>

#include "bench.h"

#define FD_LIMIT (1 << 17)

static const struct {
	const char *name;
	void (*run)(void);
} benchmarks[] = {
	{ "atomics", bench_atomics },
	{ "growth", bench_growth },
	{ "latency", bench_latency },
	{ "memory", bench_memory },
	{ "operations", bench_operations },
	{ "strangers", bench_strangers },
	{ "throughput", bench_throughput },
};

int main(int argc, char **argv)
{
	for (size_t i = 0; argc == 2 && i < ARRAY_SIZE(benchmarks); i++) {
		if (!strcmp(argv[1], benchmarks[i].name)) {
			MUST_SYS(setrlimit(RLIMIT_NOFILE, &(struct rlimit){ FD_LIMIT, FD_LIMIT }));
			benchmarks[i].run();
			return 0;
		}
	}
	fprintf(stderr, "usage: %s atomics|growth|latency|memory|operations|strangers|throughput\n", argv[0]);
	return 2;
}
