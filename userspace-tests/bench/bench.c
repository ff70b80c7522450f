// SPDX-License-Identifier: GPL-2.0
#include "bench.h"

/* Long enough for the kernel to finish freeing what a scene leaves behind. */
#define REST_BETWEEN_SCENES (50 * MSEC)

void run_scene(void (*scene)(int parameter), int parameter)
{
	pid_t child = MUST_SYS(fork());

	if (!child) {
		pin_to_cpu(0, 0);
		set_prio(0, SCENE_PRIO);
		device = MUST(nt_open());
		scene(parameter);
		_exit(0);
	}
	CHECK_EQ(exit_status_of(child), 0);
	sleep_ns(REST_BETWEEN_SCENES);
}

bool has_extensions(void)
{
	int probe = MUST(nt_open());
	int channel = nt_create_channel(probe, 1);

	close(probe);
	if (channel == -ENOTTY)
		return false;
	close(MUST(channel));
	return true;
}

static int compare_samples(const void *left, const void *right)
{
	uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;

	return (a > b) - (a < b);
}

void sort_samples(uint64_t *samples, size_t count)
{
	qsort(samples, count, sizeof(*samples), compare_samples);
}

uint64_t median_of(uint64_t *samples, size_t count)
{
	sort_samples(samples, count);
	return samples[count / 2];
}

_Noreturn int64_t take_forever(void *fd)
{
	const int object = *(int *)fd;
	const uint32_t self = gettid();

	for (;;)
		take(object, self);
}
