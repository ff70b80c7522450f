// SPDX-License-Identifier: GPL-2.0
/* A process in a memory cgroup: what it pins is charged, and the limit gives a clean ENOMEM. */
#include <sys/mman.h>
#include <sys/resource.h>

#include "cgroup.h"
#include "scene.h"

#define HEADROOM (256 * 1024)
/* Far more than fit, if each is charged even a few words. */
#define TOO_MANY 65536

static int channel;

static int64_t prepare(void *unused)
{
	(void)unused;
	MUST_SYS(setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 2 * TOO_MANY, 2 * TOO_MANY }));
	/* At the limit a page fault would be retried for ever. */
	MUST_SYS(mlockall(MCL_CURRENT));
	return write_file("/proc/self/oom_score_adj", "-1000");
}

static struct worker *confined_process(void)
{
	struct worker *process = worker_process(0);

	RUN(process, step_call(prepare, NULL));
	cgroup_add(process->tid);
	cgroup_limit_memory(cgroup_memory() + HEADROOM);
	return process;
}

static int64_t create_until_refused(void *unused)
{
	int result = 0;

	(void)unused;
	for (int i = 0; i < TOO_MANY && result >= 0; i++)
		result = i % 2 ? nt_create_channel(device, 1) : nt_create_sem(device, 0, 1);
	return result;
}

TEST(debug_memcg_at_its_limit_refuses_objects_and_still_signals)
{
	static uint32_t one = 1;
	int sem = new_sem(0), mutex = new_mutex();
	struct worker *process, *waiter, *lender, *sender;

	channel = new_channel();
	process = confined_process();
	RUN(process, step_wait(mutex));
	sender = BLOCKED(0, step_send(channel, 0));
	RUN(process, step_receive(channel));
	CHECK_EQ(TRY(process, step_call(create_until_refused, NULL)), -ENOMEM);

	waiter = BLOCKED(0, step_wait(sem));
	lender = BLOCKED(60, step_wait(mutex));
	CHECK_PRIO(process, 60);
	RUN(process, step_ioctl(sem, NTSYNC_IOC_SEM_RELEASE, &one));
	RUN(process, step_unlock(mutex));
	RUN(process, step_reply(channel));
	CHECK_EQ(FINISH(waiter), 0);
	CHECK_EQ(FINISH(lender), 0);
	CHECK_EQ(FINISH(sender), 0);
	CHECK_PRIO(process, 0);
}

static int64_t register_until_refused(void *unused)
{
	int result = 0;

	(void)unused;
	for (int tid = 1; tid <= TOO_MANY && !result; tid++)
		result = nt_register(channel, tid, tid);
	return result;
}

TEST(debug_memcg_is_charged_for_a_registry)
{
	channel = new_channel();
	CHECK_EQ(TRY(confined_process(), step_call(register_until_refused, NULL)), -ENOMEM);
	CHECK_EQ(nt_deregister(channel, 1), 0);
}
