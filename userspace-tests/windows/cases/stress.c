// SPDX-License-Identifier: GPL-2.0
/*
 * Threads of mixed priorities take every kind of lock, raise exceptions and load libraries, while
 * others are started, suspended and terminated. Nothing may hang, and no boost may be left over.
 */
#include "lock.h"

enum { PLAYERS = 6, TURNS = 250, VICTIMS = 10, LOCKS = LOADER_LOCK + 1, OUR_EXCEPTION = 0x20001234 };

static struct lock *locks[LOCKS];
static volatile LONG holders[LOCKS], exceptions, boosts_seen, players_left;
static CONDITION_VARIABLE changed = CONDITION_VARIABLE_INIT;

static unsigned int pick(unsigned int *seed, unsigned int count)
{
	*seed = *seed * 1664525 + 1013904223;
	return (*seed >> 16) % count;
}

static LONG CALLBACK resume(EXCEPTION_POINTERS *exception)
{
	switch (exception->ExceptionRecord->ExceptionCode) {
	case EXCEPTION_ILLEGAL_INSTRUCTION:
		exception->ContextRecord->Rip += 2;
		break;
	case OUR_EXCEPTION:
		break;
	default:
		return EXCEPTION_CONTINUE_SEARCH;
	}
	InterlockedIncrement(&exceptions);
	return EXCEPTION_CONTINUE_EXECUTION;
}

/* Takes some of the locks, always in the same order. The heap's must come last. */
static void nest(unsigned int *seed, int depth)
{
	static const enum lock_kind order[] = { MUTEX, SECTION, SRW_LOCK, LOADER_LOCK, HEAP_LOCK };
	enum lock_kind kind;

	if (depth == LOCKS) {
		nap_us(100);
		if (level_of(own_tid()) && GetThreadPriority(GetCurrentThread()) == THREAD_PRIORITY_NORMAL)
			InterlockedIncrement(&boosts_seen);
		return;
	}
	kind = order[depth];
	if (pick(seed, 2)) {
		nest(seed, depth + 1);
		return;
	}
	take(locks[kind]);
	CHECK_EQ(InterlockedIncrement(&holders[kind]), 1);
	nest(seed, depth + 1);
	InterlockedDecrement(&holders[kind]);
	drop(locks[kind]);
}

static void take_turn(unsigned int *seed)
{
	switch (pick(seed, 40)) {
	case 0:
		CHECK(FreeLibrary(LoadLibraryA("version.dll")));
		break;
	case 1 ... 4:
		take(locks[SECTION]);
		RaiseException(OUR_EXCEPTION, 0, 0, NULL);
		__asm__ volatile("ud2");
		drop(locks[SECTION]);
		break;
	case 5 ... 8:
		take(locks[SECTION]);
		WakeConditionVariable(&changed);
		SleepConditionVariableCS(&changed, &locks[SECTION]->section, 1);
		drop(locks[SECTION]);
		break;
	case 9 ... 12:
		CHECK(SetThreadPriority(GetCurrentThread(),
					pick(seed, 3) ? THREAD_PRIORITY_NORMAL : THREAD_PRIORITY_TIME_CRITICAL));
		break;
	default:
		nest(seed, 0);
	}
}

static void play_briefly(void *seed)
{
	for (int turn = 0; turn < 5; turn++)
		take_turn(seed);
}

static void play_long(void *argument)
{
	unsigned int seed = (UINT_PTR)argument;

	for (int turn = 0; turn < TURNS; turn++) {
		take_turn(&seed);
		note_progress();
	}
	CHECK(SetThreadPriority(GetCurrentThread(), THREAD_PRIORITY_NORMAL));
	InterlockedDecrement(&players_left);
}

static void hold_for_ever(void *mutex)
{
	CHECK_EQ(WaitForSingleObject(mutex, INFINITE), WAIT_OBJECT_0);
	Sleep(INFINITE);
}

static void inherit_mutex(void *mutex)
{
	CHECK_EQ(WaitForSingleObject(mutex, INFINITE), WAIT_ABANDONED);
	CHECK(ReleaseMutex(mutex));
}

/* As on Windows, a thread that is terminated must hold no lock but a mutex. */
static void terminate_lender_and_borrower(struct actor *heir)
{
	struct actor *borrower = new_actor(0), *lender = new_actor(0);
	HANDLE mutex = CreateMutexA(NULL, FALSE, NULL);

	CHECK(SetThreadPriority(lender->thread, THREAD_PRIORITY_TIME_CRITICAL));
	block(borrower, hold_for_ever, mutex);
	EVENTUALLY(WaitForSingleObject(mutex, 0) == WAIT_TIMEOUT || !ReleaseMutex(mutex));
	block(lender, hold_for_ever, mutex);
	block(heir, inherit_mutex, mutex);
	CHECK(TerminateThread(lender->thread, 0));
	join_thread(lender->thread);
	EXPECT_LEVEL(borrower, 0);
	CHECK(TerminateThread(borrower->thread, 0));
	join_thread(borrower->thread);
	finish(heir);
	CloseHandle(mutex);
}

static void suspend_briefly(struct actor *player)
{
	CONTEXT context = { .ContextFlags = CONTEXT_CONTROL };

	CHECK_EQ(SuspendThread(player->thread), 0);
	CHECK(GetThreadContext(player->thread, &context));
	CHECK_EQ(ResumeThread(player->thread), 1);
}

TEST(run_stress_leaves_no_hang_and_no_boost)
{
	struct actor *players[PLAYERS], *heir = new_actor(0);
	void *handler = AddVectoredExceptionHandler(TRUE, resume);
	unsigned int seed = 1;

	/* Wine never again keeps an fd for the number of a handle that a terminated thread was awaiting. */
	end_process_after_case();
	for (int kind = 0; kind < LOCKS; kind++)
		locks[kind] = new_lock(kind);
	players_left = PLAYERS;
	for (int i = 0; i < PLAYERS; i++)
		players[i] = new_actor(0);
	for (INT_PTR i = 0; i < PLAYERS; i++)
		begin(players[i], play_long, (void *)(i + 2));
	for (int round = 0; players_left || round < VICTIMS; round++) {
		join_thread(start_thread(play_briefly, &seed));
		for (int i = 0; i < PLAYERS; i++)
			suspend_briefly(players[i]);
		terminate_lender_and_borrower(heir);
	}
	for (int i = 0; i < PLAYERS; i++) {
		finish(players[i]);
		DISMISS(players[i], 0);
	}
	DISMISS(heir, 0);
	CHECK_EQ(level_of(own_tid()), 0);
	CHECK(RemoveVectoredExceptionHandler(handler));
	CHECK(exceptions);
	CHECK(boosts_seen);
}
