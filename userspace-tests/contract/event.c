// SPDX-License-Identifier: GPL-2.0
#include "scene.h"

TEST(event_create_takes_any_nonzero_for_true)
{
	static const uint32_t values[] = { 0, 1, 2, 0x100, 0x80000000 };
	struct ntsync_event_args state;

	for (size_t i = 0; i < ARRAY_SIZE(values); i++) {
		int event = MUST(nt_create_event(device, values[i], !values[i]));

		CHECK_EQ(nt_ioctl(event, NTSYNC_IOC_EVENT_READ, &state), 0);
		CHECK_EQ(state.manual, values[i] != 0);
		CHECK_EQ(state.signaled, values[i] == 0);
		CHECK_EQ(nt_signaled(MUST(nt_create_event(device, false, values[i]))),
			 values[i] != 0);
	}
}

TEST(event_calls_return_the_previous_state)
{
	for (int manual = 0; manual < 2; manual++) {
		int event = MUST(nt_create_event(device, manual, false));

		CHECK_EQ(nt_reset(event), 0);
		CHECK_EQ(nt_pulse(event), 0);
		CHECK_EQ(nt_set(event), 0);
		CHECK_EQ(nt_set(event), 1);
		CHECK_EQ(nt_reset(event), 1);
		CHECK_EQ(nt_set(event), 0);
		CHECK_EQ(nt_pulse(event), 1);
		CHECK_EQ(nt_signaled(event), 0);
	}
}

TEST(event_wait_resets_only_an_auto_event)
{
	int automatic = new_auto_event(), manual = new_open_gate();

	for_each_wait_kind(kind) {
		MUST(nt_set(automatic));
		MUST(nt_set(automatic));
		CHECK_EQ(perform(step_wait_as(kind, automatic)), 0);
		CHECK_EQ(nt_signaled(automatic), 0);
		CHECK_EQ(perform(step_wait_as(kind, manual)), 0);
		CHECK_EQ(nt_signaled(manual), 1);
	}
}

static void block_one_of_each(struct worker *waiters[WAIT_KINDS], int event)
{
	for_each_wait_kind(kind)
		waiters[kind] = BLOCKED(0, step_wait_as(kind, event));
}

static void check_wakes_one_at_a_time(int64_t (*signal)(int event))
{
	struct worker *waiters[WAIT_KINDS];
	int event = new_auto_event();

	block_one_of_each(waiters, event);
	for_each_wait_kind(kind) {
		CHECK_BLOCKED(waiters[kind]);
		CHECK_EQ(signal(event), 0);
		CHECK_EQ(nt_signaled(event), 0);
		CHECK_EQ(FINISH(waiters[kind]), 0);
	}
}

TEST(event_auto_set_wakes_one)
{
	check_wakes_one_at_a_time(nt_set);
}

TEST(event_auto_pulse_wakes_one)
{
	check_wakes_one_at_a_time(nt_pulse);
}

static void check_wakes_all(int64_t (*signal)(int event), bool stays_set)
{
	struct worker *waiters[WAIT_KINDS];
	int event = new_manual_event();

	block_one_of_each(waiters, event);
	CHECK_EQ(signal(event), 0);
	/* No waiter has run yet; the reset must not take their wake-up back. */
	CHECK_EQ(nt_reset(event), stays_set);
	for_each_wait_kind(kind)
		CHECK_EQ(FINISH(waiters[kind]), 0);
}

TEST(event_manual_set_wakes_all)
{
	check_wakes_all(nt_set, true);
}

TEST(event_manual_pulse_wakes_all)
{
	check_wakes_all(nt_pulse, false);
}

TEST(event_pulse_is_not_remembered_by_a_wait_all)
{
	int event = new_manual_event(), sem = new_sem(0);
	struct worker *waiter = BLOCKED(0, step_wait_all(event, sem));

	CHECK_EQ(nt_pulse(event), 0);
	CHECK_EQ(nt_release(sem, 1), 0);
	CHECK_BLOCKED(waiter);
	CHECK_EQ(nt_pulse(event), 0);
	CHECK_EQ(nt_sem_count(sem), 0);
	CHECK_EQ(FINISH(waiter), 0);
}
