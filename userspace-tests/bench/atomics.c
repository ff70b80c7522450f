// SPDX-License-Identifier: GPL-2.0
/*
 * Shows each operation to plugin/atomics.c twice: made by one thread, and then by another thread
 * on another CPU, with other objects of the same device. The figure is the plugin's line for the second.
 */
#include "operations.h"
#include "plugin/marks.h"

#define CPUS 2
#define REPETITIONS 64

#define MARK(mark) asm volatile("nopl %c0(%%rax)" : : "i"(mark) : "memory")

static int auto_event(void)
{
	return new_auto_event();
}

static int empty_sem(void)
{
	return new_sem(0);
}

static int free_mutex(void)
{
	return new_mutex();
}

static int set_manual_event(void)
{
	return MUST(nt_create_event(device, true, true));
}

static int the_device(void)
{
	return device;
}

static void set_and_wait_alertably(const int *events)
{
	struct ntsync_wait_args wait = nt_wait_args(events, 1, SCENE_OWNER, NT_FOREVER);

	wait.alert = events[1];
	set_event(events[0]);
	CHECK(nt_ioctl(device, NTSYNC_IOC_WAIT_ANY, &wait) == 0);
}

static void set_last_and_wait(const int *events)
{
	set_event(events[NTSYNC_MAX_WAIT_COUNT - 1]);
	wait_for_last(events);
}

static const struct operation {
	const char *name;
	void (*run)(const int *objects);
	int (*create)(void);
} operations[] = {
	{ "event_set", set_first, set_manual_event },
	{ "event_set_wait", set_and_wait, auto_event },
	{ "sem_release_wait", release_and_wait, empty_sem },
	{ "mutex_lock_unlock", lock_and_unlock, free_mutex },
	{ "poll_miss", poll_in_vain, auto_event },
	{ "alertable", set_and_wait_alertably, auto_event },
	{ "wait_any_64", set_last_and_wait, auto_event },
	{ "wait_all_8", wait_for_all, set_manual_event },
	{ "create_close", create_and_close, the_device },
	{ "ping_pong", ping, auto_event },
};

struct turn {
	const struct operation *operation;
	int cpu;
	int objects[NTSYNC_MAX_WAIT_COUNT];
};

static int64_t echo_on_cpu(void *data)
{
	struct turn *turn = data;

	pin_to_cpu(0, turn->cpu);
	return echo(turn->objects);
}

static int64_t take_turn(void *data)
{
	const struct turn *turn = data;

	pin_to_cpu(0, turn->cpu);
	for (int i = 0; i < REPETITIONS; i++) {
		MARK(MARK_BEGIN);
		turn->operation->run(turn->objects);
		MARK(MARK_END);
	}
	MARK(MARK_REPORT);
	return 0;
}

static void show(int index)
{
	static struct turn turns[CPUS];
	const struct operation *operation = &operations[index];

	/* One thread makes them by turns, as wineserver would, so they are neighbours in memory. */
	for (int i = 0; i < NTSYNC_MAX_WAIT_COUNT * CPUS; i++)
		turns[i % CPUS].objects[i / CPUS] = operation->create();
	for (int cpu = 0; cpu < CPUS; cpu++) {
		turns[cpu].operation = operation;
		turns[cpu].cpu = cpu;
		if (operation->run == ping)
			spawn(0, echo_on_cpu, &turns[cpu]);
		FINISH(spawn(0, take_turn, &turns[cpu]));
	}
	report(index * CPUS + 1, "%s", operation->name);
}

void bench_atomics(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(operations); i++)
		run_scene(show, i);
}
