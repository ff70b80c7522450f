// SPDX-License-Identifier: MIT OR Apache-2.0
/* What a set and a wait cost through the C library, measured as ntsync-client's benchmark does. */

#include <stdio.h>

#include <ntsync-client.h>

#define BATCHES 20
#define ROUNDS 200

static int64_t now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * INT64_C(1000000000) + time.tv_nsec;
}

int main(void)
{
	int64_t cheapest = INT64_MAX;
	ntsync_handle event;

	if (ntsync_init() || ntsync_create_event(&event, NTSYNC_ACCESS_GENERIC_ALL, false, false)) {
		fprintf(stderr, "cannot create an event. %s\n", ntsync_init_error());
		return 1;
	}
	for (int batch = 0; batch < BATCHES; batch++) {
		int64_t start = now(), cost;

		for (int round = 0; round < ROUNDS; round++) {
			if (ntsync_set_event(event, NULL) || ntsync_wait(event, false, NULL))
				return 1;
		}
		cost = (now() - start) / ROUNDS;
		if (cost < cheapest)
			cheapest = cost;
	}
	printf("c-library %lld\n", (long long)cheapest);
	return 0;
}
