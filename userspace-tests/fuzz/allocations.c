// SPDX-License-Identifier: GPL-2.0
/*
 * Makes each call with its first allocation failing, then its second, and so on to its last. It
 * has to give ENOMEM and change nothing, or else do its whole job, boosts included.
 */
#include <poll.h>
#include <stdio.h>
#include <sys/eventfd.h>

#include "fuzz.h"
#include "harness.h"
#include "kernel_memory.h"

#define BOOST_PRIO 50
#define OWNER_ID 7
#define WIDE NTSYNC_MAX_WAIT_COUNT
/* Enough for the registry to grow several times. */
#define REGISTERED_THREADS 40

/* Both are new for each attempt, and so is the device: the driver has nothing cached for them. */
static struct worker *victim, *partner;
static int failing_allocation;
static bool got_that_far;
static unsigned int failures, refusals;

enum ending { REFUSED, RETURNED, SLEEPS };

static enum ending attempt(struct step step)
{
	bool sleeps, failed;

	fail_allocation(victim->tid, failing_allocation);
	START(victim, step);
	sleeps = worker_settles_asleep(victim);
	failed = allocation_did_fail(victim->tid);
	got_that_far |= failed;
	failures += failed;
	if (sleeps)
		return SLEEPS;
	if (FINISH(victim) != -ENOMEM) {
		MUST(FINISH(victim));
		return RETURNED;
	}
	CHECK(failed);
	refusals++;
	return REFUSED;
}

/* Whether the step succeeded; it must not sleep. */
static bool returns(struct step step)
{
	enum ending ending = attempt(step);

	CHECK(ending != SLEEPS);
	return ending == RETURNED;
}

/* Whether the step went to sleep; it must not succeed at once. */
static bool sleeps(struct step step)
{
	enum ending ending = attempt(step);

	CHECK(ending != RETURNED);
	return ending == SLEEPS;
}

static int lowest_free_fd(void)
{
	int fd = MUST_SYS(dup(device));

	close(fd);
	return fd;
}

static void check_makes_one_fd_or_none(struct step step)
{
	int next = lowest_free_fd();

	if (returns(step))
		CHECK_EQ(FINISH(victim), next);
	else
		CHECK_EQ(lowest_free_fd(), next);
}

static int64_t open_device(void *unused)
{
	(void)unused;
	return nt_open();
}

static void opening(unsigned int unused)
{
	(void)unused;
	check_makes_one_fd_or_none(step_call(open_device, NULL));
}

static void creating(unsigned int command)
{
	uint32_t args[] = { 1, 1 };

	check_makes_one_fd_or_none(step_ioctl(device, command, args));
}

/* The last object is a mutex that the partner owns; the rest are semaphores. */
static void wide_wait(unsigned int command)
{
	bool wants_all = command == NTSYNC_IOC_WAIT_ALL;
	int objects[WIDE], mutex = new_mutex();
	struct ntsync_wait_args args = nt_wait_args(objects, WIDE, OWNER_ID, NT_FOREVER);
	bool slept;

	for (int i = 0; i < WIDE - 1; i++)
		objects[i] = new_sem(wants_all);
	objects[WIDE - 1] = mutex;
	args.alert = new_auto_event();
	args.uring_fd = MUST_SYS(eventfd(0, 0));
	RUN(partner, step_wait(mutex));
	set_prio(victim->tid, BOOST_PRIO);

	slept = sleeps(step_ioctl(device, command, &args));
	CHECK_EQ(prio_of(partner->tid), slept ? BOOST_PRIO : 0);
	RUN(partner, step_unlock(mutex));
	CHECK_EQ(FINISH(victim), slept ? 0 : -ENOMEM);
	CHECK_EQ(nt_mutex_owner(mutex), slept ? OWNER_ID : 0);
	for (int i = 0; i < WIDE - 1; i++)
		CHECK_EQ(nt_sem_count(objects[i]), wants_all && !slept);
}

/* A wait that had failed to watch its last fd would sleep on. */
static void aggregate_wait(unsigned int count)
{
	struct ntsync_aggregate_source sources[NTSYNC_AGG_MAX];

	sources[0] = nt_object_source(new_channel());
	for (unsigned int i = 1; i < count; i++)
		sources[i] = nt_fd_source(MUST_SYS(eventfd(0, 0)), POLLIN);
	if (!sleeps(step_aggregate_sources(sources, count)))
		return;
	MUST_SYS(eventfd_write(sources[count - 1].fd, 1));
	CHECK_EQ(FINISH(victim), count - 1);
}

static void taking_a_mutex(unsigned int kind)
{
	int mutex = new_mutex();

	if (!returns(step_wait_as(kind, mutex))) {
		CHECK_EQ(nt_mutex_owner(mutex), 0);
		return;
	}
	set_prio(partner->tid, BOOST_PRIO);
	BLOCK(partner, step_wait(mutex));
	CHECK_EQ(prio_of(victim->tid), BOOST_PRIO);
	CHECK(returns(step_unlock(mutex)));
	MUST(FINISH(partner));
	CHECK_EQ(prio_of(victim->tid), 0);
}

static void taking_a_staged_boost(unsigned int kind)
{
	int event = new_auto_event();
	bool took;

	MUST(nt_set_pi(event, BOOST_PRIO));
	took = returns(step_wait_as(kind, event));
	CHECK_EQ(nt_signaled(event), !took);
	CHECK_EQ(prio_of(victim->tid), took ? BOOST_PRIO : 0);
}

/* This is the first that the driver hears of the owner's task, in a call that may not fail. */
static void claiming_by_unlock(unsigned int unused)
{
	int mutex = MUST(nt_create_mutex(device, victim->tid, 2));

	(void)unused;
	set_prio(partner->tid, BOOST_PRIO);
	BLOCK(partner, step_wait(mutex));
	CHECK(returns(step_unlock(mutex)));
	CHECK_EQ(prio_of(victim->tid), BOOST_PRIO);
	RUN(victim, step_unlock(mutex));
	MUST(FINISH(partner));
}

static void signalling(unsigned int command)
{
	struct ntsync_event_set_pi_args args = { .policy = SCHED_FIFO, .prio = BOOST_PRIO };
	int event = new_auto_event();

	BLOCK(partner, step_wait(event));
	CHECK(returns(step_ioctl(event, command, &args)));
	MUST(FINISH(partner));
	CHECK_EQ(prio_of(partner->tid), command == NTSYNC_IOC_EVENT_SET_PI ? BOOST_PRIO : 0);
}

static void sending(unsigned int prio)
{
	int channel = new_channel();

	if (!sleeps(step_send(channel, prio))) {
		CHECK_EQ(TRY(partner, step_try_receive(channel)), -EAGAIN);
		return;
	}
	RUN(partner, step_try_receive(channel));
	CHECK_EQ(prio_of(partner->tid), prio);
	RUN(partner, step_reply(channel));
	CHECK_EQ(FINISH(victim), 0);
}

static void receiving(unsigned int prio)
{
	int channel = new_channel();

	BLOCK(partner, step_send(channel, prio));
	if (!returns(step_receive(channel)))
		RUN(victim, step_try_receive(channel));
	CHECK_EQ(prio_of(victim->tid), prio);
	CHECK(returns(step_reply(channel)));
	CHECK_EQ(FINISH(partner), 0);
}

/* Whichever registrations fail, the partner's earlier one has to survive them. */
static void registering(unsigned int others)
{
	struct ntsync_channel_register_thread_args args = { .tid = partner->tid, .token = 1 };
	int channel = new_channel();
	bool is_registered = returns(step_ioctl(channel, NTSYNC_IOC_CHANNEL_REGISTER_THREAD, &args));

	for (unsigned int i = 0; i < others; i++) {
		args.tid++;
		returns(step_ioctl(channel, NTSYNC_IOC_CHANNEL_REGISTER_THREAD, &args));
	}
	BLOCK(partner, step_send(channel, 0));
	RUN(victim, step_receive(channel));
	CHECK_EQ(victim->request.thread_token, is_registered);
	RUN(victim, step_reply(channel));
	CHECK_EQ(FINISH(partner), 0);
}

#define TRIAL(function, variant) { #function "(" #variant ")", function, variant }

static const struct trial {
	const char *name;
	void (*run)(unsigned int variant);
	unsigned int variant;
} trials[] = {
	TRIAL(opening, 0),
	TRIAL(creating, NTSYNC_IOC_CREATE_SEM),
	TRIAL(creating, NTSYNC_IOC_CREATE_MUTEX),
	TRIAL(creating, NTSYNC_IOC_CREATE_EVENT),
	TRIAL(creating, NTSYNC_IOC_CREATE_CHANNEL),
	TRIAL(wide_wait, NTSYNC_IOC_WAIT_ANY),
	TRIAL(wide_wait, NTSYNC_IOC_WAIT_ALL),
	TRIAL(aggregate_wait, 2),
	TRIAL(aggregate_wait, NTSYNC_AGG_MAX),
	TRIAL(taking_a_mutex, KIND_ANY),
	TRIAL(taking_a_mutex, KIND_ALL),
	TRIAL(taking_a_mutex, KIND_AGGREGATE),
	TRIAL(taking_a_staged_boost, KIND_ANY),
	TRIAL(taking_a_staged_boost, KIND_ALL),
	TRIAL(taking_a_staged_boost, KIND_AGGREGATE),
	TRIAL(signalling, NTSYNC_IOC_EVENT_SET),
	TRIAL(signalling, NTSYNC_IOC_EVENT_PULSE),
	TRIAL(signalling, NTSYNC_IOC_EVENT_SET_PI),
	TRIAL(sending, 0),
	TRIAL(sending, BOOST_PRIO),
	TRIAL(receiving, 0),
	TRIAL(receiving, BOOST_PRIO),
	TRIAL(registering, REGISTERED_THREADS),
	TRIAL(claiming_by_unlock, 0),
};

static void run_trial(const struct trial *trial)
{
	set_context("%s, where allocation %d fails", trial->name, failing_allocation);
	got_that_far = false;
	device = MUST(nt_open());
	victim = worker_thread(0);
	partner = worker_thread(0);
	trial->run(trial->variant);
	worker_end(victim);
	worker_end(partner);
	MUST_SYS(close_range(device, ~0u, 0));
}

void fail_each_allocation(uint64_t seed)
{
	(void)seed;
	pin_to_cpu(0, 0);
	set_prio(0, DIRECTOR_PRIO);
	for (size_t i = 0; i < ARRAY_SIZE(trials); i++) {
		failing_allocation = 0;
		do {
			failing_allocation++;
			run_trial(&trials[i]);
		} while (got_that_far);
	}
	/* Or failslab is not working. */
	CHECK(refusals > 0);
	printf("%u allocations failed in turn, and %u calls gave ENOMEM\n", failures, refusals);
}
