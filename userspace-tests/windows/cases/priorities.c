// SPDX-License-Identifier: GPL-2.0
/* A thread that asks for priority as on Windows gets a Linux real-time level, and can give it back. */
#include "lock.h"

#include <avrt.h>

/* PipeWire's data thread runs at 88. */
enum { BELOW_THE_SOUND_SERVER = 87, THREAD_BASE_PRIORITY_CLASS = 3 };

#define EXPECT_REALTIME(actor) EXPECT_LEVELS(actor, 1, BELOW_THE_SOUND_SERVER)

LONG WINAPI NtSetInformationThread(HANDLE thread, int class, const void *value, ULONG size);

static void set_priority(HANDLE thread, int priority)
{
	CHECK(SetThreadPriority(thread, priority));
	CHECK_EQ(GetThreadPriority(thread), priority);
}

static void set_own_priority(void *priority)
{
	set_priority(GetCurrentThread(), (INT_PTR)priority);
}

TEST(run_priority_time_critical_and_back)
{
	struct actor *audio = new_actor(0);

	perform(audio, set_own_priority, (void *)THREAD_PRIORITY_TIME_CRITICAL);
	EXPECT_REALTIME(audio);
	perform(audio, set_own_priority, (void *)THREAD_PRIORITY_NORMAL);
	DISMISS(audio, 0);
}

TEST(priority_of_the_ordinary_band_is_not_realtime)
{
	struct actor *thread = new_actor(0);

	for (int priority = THREAD_PRIORITY_LOWEST; priority <= THREAD_PRIORITY_HIGHEST; priority++) {
		set_priority(thread->thread, priority);
		CHECK_EQ(level_of(thread->tid), 0);
	}
	end_actor(thread);
}

TEST(priority_that_is_refused_changes_nothing)
{
	struct actor *thread = new_actor(0);
	HANDLE without_rights = OpenThread(SYNCHRONIZE, FALSE, thread->id);

	CHECK(!SetThreadPriority(without_rights, THREAD_PRIORITY_TIME_CRITICAL));
	CHECK_EQ(GetLastError(), ERROR_ACCESS_DENIED);
	CHECK(!SetThreadPriority(new_event(), THREAD_PRIORITY_TIME_CRITICAL));
	CHECK(!SetThreadPriority(thread->thread, 100));
	CHECK_EQ(level_of(thread->tid), 0);
	CHECK_EQ(level_of(own_tid()), 0);
	end_actor(thread);
}

TEST(run_priority_through_a_handle_that_can_only_set_it)
{
	struct actor *audio = new_actor(0);
	HANDLE handle = OpenThread(THREAD_SET_INFORMATION, FALSE, audio->id);

	CHECK(SetThreadPriority(handle, THREAD_PRIORITY_TIME_CRITICAL));
	EXPECT_REALTIME(audio);
	CHECK_EQ(level_of(own_tid()), 0);
	CHECK(SetThreadPriority(handle, THREAD_PRIORITY_NORMAL));
	DISMISS(audio, 0);
}

TEST(run_priority_before_the_thread_has_started)
{
	struct actor *audio = new_suspended_actor();

	set_priority(audio->thread, THREAD_PRIORITY_TIME_CRITICAL);
	CHECK_EQ(ResumeThread(audio->thread), 1);
	await_start(audio);
	CHECK_RANGE(level_of(audio->tid), 1, BELOW_THE_SOUND_SERVER);
	end_actor(audio);
}

TEST(run_priority_through_the_native_call)
{
	LONG critical = THREAD_PRIORITY_TIME_CRITICAL, normal = THREAD_PRIORITY_NORMAL;
	struct actor *audio = new_actor(0);

	CHECK_EQ(NtSetInformationThread(audio->thread, THREAD_BASE_PRIORITY_CLASS, &critical, sizeof(LONG)), 0);
	EXPECT_REALTIME(audio);
	CHECK_EQ(NtSetInformationThread(audio->thread, THREAD_BASE_PRIORITY_CLASS, &normal, sizeof(LONG)), 0);
	DISMISS(audio, 0);
}

TEST(run_priority_class_makes_every_thread_realtime_in_order)
{
	struct actor *low = new_actor(0), *middle = new_actor(0), *high;

	set_priority(low->thread, THREAD_PRIORITY_LOWEST);
	CHECK(SetPriorityClass(GetCurrentProcess(), REALTIME_PRIORITY_CLASS));
	high = new_actor(0);
	EXPECT_REALTIME(high);
	set_priority(high->thread, THREAD_PRIORITY_TIME_CRITICAL);
	EXPECT_REALTIME(low);
	EXPECT_LEVELS(middle, level_of(low->tid) + 1, BELOW_THE_SOUND_SERVER);
	EXPECT_LEVELS(high, level_of(middle->tid) + 1, BELOW_THE_SOUND_SERVER);
	CHECK(SetPriorityClass(GetCurrentProcess(), NORMAL_PRIORITY_CLASS));
	CHECK_EQ(level_of(own_tid()), 0);
	DISMISS(low, 0);
	DISMISS(middle, 0);
	EXPECT_REALTIME(high);
	end_actor(high);
}

static void start_actor(void *place)
{
	*(struct actor **)place = new_actor(0);
}

CHILD(be_ordinary)
{
	CHECK_EQ(level_of(own_tid()), 0);
}

static void run_ordinary_child(void *unused UNUSED)
{
	HANDLE child = start_child("be_ordinary");
	DWORD status;

	CHECK_EQ(WaitForSingleObject(child, INFINITE), WAIT_OBJECT_0);
	CHECK(GetExitCodeProcess(child, &status));
	CHECK_EQ(status, 0);
}

TEST(run_priority_is_not_passed_to_a_new_thread_or_process)
{
	struct actor *audio = new_actor(0), *child;

	set_priority(audio->thread, THREAD_PRIORITY_TIME_CRITICAL);
	EXPECT_REALTIME(audio);
	perform(audio, start_actor, &child);
	DISMISS(child, 0);
	begin(audio, run_ordinary_child, NULL);
	while (audio->busy)
		Sleep(10);
	end_actor(audio);
}

TEST(run_priority_set_during_a_boost_outlasts_it)
{
	struct actor *holder = new_actor(0), *urgent = new_actor(BELOW_THE_SOUND_SERVER + 3);
	struct lock *lock = new_lock(SECTION);

	for (int critical = 1; critical >= 0; critical--) {
		perform(holder, take, lock);
		block(urgent, take_and_drop, lock);
		EXPECT_BOOST(holder, BELOW_THE_SOUND_SERVER + 3, 1);
		set_priority(holder->thread, critical ? THREAD_PRIORITY_TIME_CRITICAL : THREAD_PRIORITY_NORMAL);
		perform(holder, drop, lock);
		finish(urgent);
		EXPECT_LEVELS(holder, critical, critical * BELOW_THE_SOUND_SERVER);
	}
	end_actor(holder);
	end_actor(urgent);
}

static void take_fifo(void *level)
{
	set_fifo((INT_PTR)level);
}

static void wait_briefly(void *event)
{
	CHECK_EQ(WaitForSingleObject(event, 1), WAIT_TIMEOUT);
}

/* The thread makes itself real-time as WineASIO does: before the program asks, and after it. */
TEST(run_priority_from_another_thread_leaves_a_level_from_linux)
{
	for (int asked_first = 0; asked_first <= 1; asked_first++) {
		int level = asked_first ? AUDIO_LEVEL : 5;
		struct actor *audio = new_actor(asked_first ? 0 : level);

		set_context("level %d", level);
		set_priority(audio->thread, THREAD_PRIORITY_TIME_CRITICAL);
		if (asked_first)
			perform(audio, take_fifo, (void *)(INT_PTR)level);
		set_priority(audio->thread, THREAD_PRIORITY_NORMAL);
		CHECK_EQ(level_of(audio->tid), level);
		perform(audio, wait_briefly, new_event());
		DISMISS(audio, level);
	}
}

/* Wine's clients spin while wineserver writes to shared memory, so it must be able to finish. */
TEST(run_priority_never_shuts_wineserver_out)
{
	int server = wineserver_pid();
	struct actor *audio = new_actor(0);

	pin_to_first_cpu(server);
	set_priority(audio->thread, THREAD_PRIORITY_TIME_CRITICAL);
	EXPECT_REALTIME(audio);
	unpin(server);
	CHECK_RANGE(level_of(server), level_of(audio->tid), 99);
	end_actor(audio);
}

struct stranger {
	volatile LONG tid, id, may_end;
};

static struct stranger *map_stranger(void)
{
	HANDLE mapping = CreateFileMappingA(INVALID_HANDLE_VALUE, NULL, PAGE_READWRITE, 0,
					    sizeof(struct stranger), "stranger");
	struct stranger *stranger = MapViewOfFile(mapping, FILE_MAP_WRITE, 0, 0, 0);

	CHECK(stranger);
	return stranger;
}

CHILD(be_a_stranger)
{
	struct stranger *me = map_stranger();

	me->id = GetCurrentThreadId();
	me->tid = own_tid();
	EVENTUALLY(me->may_end);
}

TEST(run_priority_from_another_process)
{
	struct stranger *stranger = map_stranger();
	HANDLE process = start_child("be_a_stranger"), thread;

	EVENTUALLY(stranger->tid);
	thread = OpenThread(THREAD_SET_INFORMATION, FALSE, stranger->id);
	CHECK(SetThreadPriority(thread, THREAD_PRIORITY_TIME_CRITICAL));
	EVENTUALLY(level_of(stranger->tid) > 0);
	CHECK(SetThreadPriority(thread, THREAD_PRIORITY_NORMAL));
	EVENTUALLY(level_of(stranger->tid) == 0);
	CHECK(SetPriorityClass(process, REALTIME_PRIORITY_CLASS));
	EVENTUALLY(level_of(stranger->tid) > 0);
	CHECK(SetPriorityClass(process, NORMAL_PRIORITY_CLASS));
	EVENTUALLY(level_of(stranger->tid) == 0);
	CHECK_EQ(level_of(own_tid()), 0);
	stranger->may_end = true;
	join_thread(process);
}

static HANDLE task;

static void join_task(void *name)
{
	DWORD index = 0;

	task = AvSetMmThreadCharacteristicsA(name, &index);
	CHECK(task);
}

static void join_wide_task(void *name)
{
	DWORD index = 0;

	task = AvSetMmThreadCharacteristicsW(name, &index);
	CHECK(task);
}

static void set_task_priority(void *priority)
{
	CHECK(AvSetMmThreadPriority(task, (INT_PTR)priority));
}

static void leave_task(void *unused UNUSED)
{
	CHECK(AvRevertMmThreadCharacteristics(task));
}

TEST(run_mmcss_audio_tasks_and_back)
{
	struct actor *audio = new_actor(0);
	int pro_audio;

	perform(audio, join_task, "Pro Audio");
	EXPECT_REALTIME(audio);
	pro_audio = level_of(audio->tid);
	perform(audio, leave_task, NULL);
	EXPECT_LEVEL(audio, 0);
	perform(audio, join_wide_task, L"audio");
	EXPECT_LEVELS(audio, 1, pro_audio);
	perform(audio, leave_task, NULL);
	DISMISS(audio, 0);
}

TEST(run_mmcss_priority_orders_the_threads_of_a_task)
{
	struct actor *audio = new_actor(0);
	int low;

	perform(audio, join_task, "Pro Audio");
	perform(audio, set_task_priority, (void *)AVRT_PRIORITY_LOW);
	EXPECT_REALTIME(audio);
	low = level_of(audio->tid);
	perform(audio, set_task_priority, (void *)AVRT_PRIORITY_CRITICAL);
	EXPECT_LEVELS(audio, low + 1, BELOW_THE_SOUND_SERVER);
	perform(audio, leave_task, NULL);
	DISMISS(audio, 0);
}

TEST(run_mmcss_reverts_to_the_priority_before)
{
	struct actor *critical = new_actor(0), *fifo = new_actor(AUDIO_LEVEL);
	int before;

	set_priority(critical->thread, THREAD_PRIORITY_TIME_CRITICAL);
	EXPECT_REALTIME(critical);
	before = level_of(critical->tid);
	perform(critical, join_task, "Audio");
	perform(critical, leave_task, NULL);
	DISMISS(critical, before);
	perform(fifo, join_task, "Pro Audio");
	perform(fifo, leave_task, NULL);
	DISMISS(fifo, AUDIO_LEVEL);
}
