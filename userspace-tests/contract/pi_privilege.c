// SPDX-License-Identifier: GPL-2.0
/* A priority passed as an argument is cut to what the caller has a right to. */
#include <linux/capability.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include "boosts.h"
#include "namespaces.h"

static int event, channel;
static struct worker *consumer;

static void create_objects(void)
{
	event = new_auto_event();
	channel = new_channel();
	consumer = worker_thread(0);
}

static void check_cut(struct worker *caller, int asked, int granted)
{
	set_context("asking for %d", asked);
	BLOCK(consumer, step_wait(event));
	RUN(caller, step_set_pi(event, asked));
	CHECK_EQ(FINISH(consumer), 0);
	CHECK_PRIO(consumer, granted);

	RUN(caller, step_set_pi(event, asked));
	RUN(consumer, step_wait(event));
	CHECK_PRIO(consumer, granted);

	BLOCK(caller, step_send(channel, asked));
	RUN(consumer, step_receive(channel));
	CHECK_EQ(consumer->request.prio, granted);
	CHECK_PRIO(consumer, granted);
	RUN(consumer, step_reply(channel));
	CHECK_EQ(FINISH(caller), 0);
}

TEST(cut_to_nothing_still_signals_and_sends)
{
	create_objects();
	check_cut(AFTER(0, step_become_user(0)), 99, 0);
}

TEST(cut_to_the_limit)
{
	struct worker *user = AFTER(0, step_become_user(25));

	create_objects();
	check_cut(user, 99, 25);
	check_cut(user, 25, 25);
	check_cut(user, 24, 24);
}

TEST(cut_to_the_soft_limit_as_it_is_now)
{
	struct worker *user = AFTER(0, step_become_user(0));

	create_objects();
	MUST_SYS(setrlimit(RLIMIT_RTPRIO, &(struct rlimit){ 15, RLIM_INFINITY }));
	check_cut(user, 99, 15);
	MUST_SYS(setrlimit(RLIMIT_RTPRIO, &(struct rlimit){ 256, RLIM_INFINITY }));
	check_cut(user, 99, 99);
	MUST_SYS(setrlimit(RLIMIT_RTPRIO, &(struct rlimit){ RLIM_INFINITY, RLIM_INFINITY }));
	check_cut(user, 99, 99);
}

TEST(cut_to_the_higher_of_priority_and_limit)
{
	create_objects();
	check_cut(AFTER(40, step_become_user(25)), 99, 40);
	check_cut(AFTER(10, step_become_user(25)), 99, 25);
	check_cut(AFTER(40, step_become_user(0)), 30, 30);
}

TEST(cut_counts_a_boost_only_while_it_lasts)
{
	struct worker *user = AFTER(0, step_become_user(0));
	struct boost boost = give_boost(BY_MUTEX, user, 45);

	create_objects();
	check_cut(user, 99, 45);
	end_boost(boost);
	check_cut(user, 99, 0);
}

static int64_t keep_only_capabilities(void *mask)
{
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct sets[2] = {
		{ .effective = (uintptr_t)mask, .permitted = (uintptr_t)mask },
	};

	return or_errno(syscall(SYS_capset, &header, sets));
}

static int64_t become_user_with_sys_nice(void *unused)
{
	(void)unused;
	MUST_SYS(prctl(PR_SET_KEEPCAPS, 1));
	become_user(0);
	return keep_only_capabilities((void *)CAP_TO_MASK(CAP_SYS_NICE));
}

TEST(cut_is_lifted_by_cap_sys_nice_and_not_by_being_root)
{
	uintptr_t all_others = (uint32_t)~CAP_TO_MASK(CAP_SYS_NICE);

	create_objects();
	check_cut(AFTER(0, step_call(become_user_with_sys_nice, NULL)), 99, 99);
	check_cut(AFTER(0, step_call(keep_only_capabilities, (void *)all_others)), 99, 0);
}

TEST(cut_is_not_lifted_in_a_user_namespace)
{
	struct worker *user;

	create_objects();
	user = worker_process(0);
	RUN(user, step_call(become_root_of_a_user_namespace, NULL));
	check_cut(user, 99, 0);
}

TEST(cut_comes_after_validation)
{
	create_objects();
	become_user(0);
	CHECK_EQ(nt_set_pi(event, 100), -EINVAL);
	CHECK_EQ(nt_send(channel, 100, 0), -EINVAL);
}

TEST(cut_priority_is_what_orders_a_request)
{
	struct worker *user = AFTER(0, step_become_user(10)), *entitled;

	create_objects();
	BLOCK(user, step_send(channel, 99));
	entitled = BLOCKED(0, step_send(channel, 20));
	SERVE(channel, entitled);
	SERVE(channel, user);
}

TEST(cut_does_not_apply_to_the_receiver_of_a_boost)
{
	struct worker *user = AFTER(0, step_become_user(0));

	for_each_boost_kind(kind) {
		struct boost boost = give_boost(kind, user, 80);

		CHECK_PRIO(user, 80);
		end_boost(boost);
	}
}
