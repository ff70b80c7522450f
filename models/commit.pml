/* SPDX-License-Identifier: GPL-2.0 */

/*
 * One CPU, with priorities: Transaction::commit, driver/object/{signal,serve,broadcast}.rs,
 * Object::await_signaller and Wait::leave.
 *
 * An ordinary caller signals an object that an urgent thread waits for. At any point a hog may
 * arrive, which starves every thread that is neither urgent nor boosted. At any point the urgent
 * thread may time out, and a helper may wake up and make a call of its own.
 *
 * The hog may cut off a call that nobody has seen and no boost depends on. In every other case
 * the urgent threads have to return, wherever the caller was preempted.
 *
 * Priority 0 is ordinary, 1 is the hog's, and 2 and 3 are urgent. A d_step cannot be preempted.
 */

#define CALLER 0
#define HELPER 1
#define FIRST 2		/* waiters, in the order of the queue */
#define SECOND 3
#define NOBODY 4

mtype = {
	/* The caller unlocks a mutex, for which FIRST boosts it. */
	UNLOCK,
	/* FIRST boosts the helper, and either the caller or the helper ends its wait. */
	DISMISS,
	/* The same, but the helper's mutex and boost pass to SECOND, which then serves FIRST. */
	HAND_OVER,
	/* Both set an event with two waiters, which is pinned, or else plain. */
	SET_PINNED, SET_PLAIN,
	/* The caller signals in a transaction. The helper signals the same object, which was plain. */
	EVICT
};
mtype = { WAITING, BY_DONE, BY_BROADCAST, BY_TRANSACTION };

mtype scene, outcome[4] = WAITING;
bit hog, timed_out, helper_woke, broadcasting;
bit pinned;			/* by a waiter that a transaction has claimed */
bit asleep[4] = 1, returned[4], queued[4];
byte own[4], boost[4], top[4];	/* top is the highest boost in the tally */

/* The domain's lock, which boosts its holder. */
byte holder = NOBODY;
bit wants_lock[4];

#define MAX(a, b) ((a) > (b) -> (a) : (b))
#define IS_TIED (scene == UNLOCK || scene == DISMISS || scene == HAND_OVER)
#define IS_BLOCKED(t) (asleep[t] || returned[t] || (wants_lock[t] && holder != NOBODY))
#define BOOSTS(t, level) (wants_lock[t] && MAX(own[t], boost[t]) >= level)
#define REACHES(t, level) (!IS_BLOCKED(t) && (MAX(own[t], boost[t]) >= level || (holder == t && \
	(BOOSTS(0, level) || BOOSTS(1, level) || BOOSTS(2, level) || BOOSTS(3, level)))))
#define ANY_REACHES(level) \
	(REACHES(0, level) || REACHES(1, level) || REACHES(2, level) || REACHES(3, level))
#define RUNS(t) (returned[t] || REACHES(t, 3) || (!ANY_REACHES(3) && \
	(REACHES(t, 2) || (!ANY_REACHES(2) && !hog && !IS_BLOCKED(t)))))

#define ME _pid

inline lock()
{
	wants_lock[ME] = 1;
	d_step { holder == NOBODY -> holder = ME; wants_lock[ME] = 0 }
}

inline wake(t)
{
	asleep[t] = asleep[t] && !to_wake[t];
	to_wake[t] = 0
}

inline wake_all_but_the_last()
{
	d_step { if :: to_wake[SECOND] -> wake(FIRST) :: else fi }
}

inline wake_the_last()
{
	wake(FIRST); wake(SECOND)
}

inline raise()
{
	d_step { boost[SECOND] = MAX(boost[SECOND], top[SECOND]) }
}

#define IS_LOWERED(t) (t != ME && top[t] < boost[t])

inline lower(t)
{
	boost[t] = (IS_LOWERED(t) -> top[t] : boost[t])
}

/* Only the last of the other threads is lowered after the unlock. This one may not be the last. */
inline lower_others()
{
	if
	:: IS_LOWERED(CALLER) || IS_LOWERED(HELPER) || IS_LOWERED(SECOND) ->
#ifndef FAULT_LOWER_BEFORE_WAKING
		wake_all_but_the_last();
		d_step { wake_the_last() }
#endif
		d_step { lower(CALLER); lower(HELPER); lower(SECOND) }
	:: skip
	fi
}

inline commit()
{
#ifdef FAULT_LOWER_BEFORE_RAISING
	lower_others();
	raise();
#else
	raise();
	lower_others();
#endif
#ifdef FAULT_STEP_DOWN_EARLY
	boost[ME] = top[ME];
#endif
	wake_all_but_the_last();
#ifdef FAULT_PREEMPTIBLE_LAST_WAKE
	holder = NOBODY;
#endif
	d_step {
		holder = (holder == ME -> NOBODY : holder);
		wake_the_last();
		lower(CALLER); lower(HELPER); lower(SECOND);
		boost[ME] = top[ME]
	}
}

inline claim(t, server)
{
	to_wake[t] = queued[t];
	if
	:: queued[t] && outcome[t] == WAITING ->
		outcome[t] = server;
#ifndef FAULT_UNPIN_BEFORE_WAKING
		pinned = server == BY_TRANSACTION
#endif
	:: else
	fi;
	queued[t] = 0
}

inline end_boosts()
{
	top[CALLER] = 0; top[HELPER] = 0; top[SECOND] = 0
}

inline signal_in_transaction()
{
	lock();
	d_step {
		if
		:: scene == HAND_OVER && ME != SECOND ->
			top[SECOND] = (queued[SECOND] -> top[HELPER] : top[SECOND]);
			top[HELPER] = 0
		:: else -> claim(FIRST, BY_TRANSACTION); end_boosts()
		fi
	}
	d_step { claim(SECOND, BY_TRANSACTION) }
	commit()
}

inline finish_broadcast()
{
	do
	:: d_step {
		broadcasting ->
		if
		:: queued[FIRST] -> claim(FIRST, BY_BROADCAST); wake(FIRST)
		:: else -> claim(SECOND, BY_BROADCAST); wake(SECOND)
		fi;
		broadcasting = queued[SECOND]
	   }
	:: !broadcasting -> break
	od
}

/* It wakes the waiter, whether it claims or evicts it. */
inline signal_plainly()
{
	d_step { scene == EVICT && ME == HELPER && !pinned -> claim(FIRST, BY_DONE); wake(FIRST) }
}

active [4] proctype thread() provided (RUNS(ME))
{
	bit to_wake[4];

	if
	:: returned[ME] -> goto out
	:: !returned[ME] && ME >= FIRST && scene == SET_PLAIN ->
#ifdef FAULT_NO_HELP
		!broadcasting;
#endif
		finish_broadcast();
		queued[ME] = 0;
		goto out
	:: !returned[ME] && ME >= FIRST && scene != SET_PLAIN ->
		/* One turn of the lock stands for leave, await_signaller and end_wait. */
		if
#ifdef FAULT_NO_PASS_THROUGH
		:: queued[ME] || (ME == FIRST && IS_TIED) ->
#else
		:: queued[ME] || outcome[ME] != BY_DONE ->
#endif
			lock();
			d_step {
				queued[ME] = 0;
				if :: ME == FIRST -> end_boosts() :: else fi
			}
			commit()
		:: else
		fi;
		if :: scene != HAND_OVER || ME != SECOND -> goto out :: else fi
	:: else
	fi;
	if
	:: scene == SET_PLAIN -> finish_broadcast(); broadcasting = 1; finish_broadcast()
	:: signal_plainly()
	:: scene != SET_PLAIN && (scene != EVICT || ME != HELPER || pinned) -> signal_in_transaction()
	fi;
out:	returned[ME] = 1
}

#define FIRST_HAS_SEEN_IT (returned[FIRST] && outcome[FIRST] != WAITING)

init
{
	atomic {
		own[FIRST] = 3;
		if
		:: scene = UNLOCK; top[CALLER] = 3; boost[CALLER] = 3; returned[HELPER] = 1
		:: scene = DISMISS; top[HELPER] = 3; boost[HELPER] = 3
		:: scene = HAND_OVER; top[HELPER] = 3; boost[HELPER] = 3; queued[SECOND] = 1
		:: scene = SET_PINNED; own[HELPER] = 2; own[SECOND] = 2; queued[SECOND] = 1
		:: scene = SET_PLAIN; own[HELPER] = 2; own[SECOND] = 2; queued[SECOND] = 1
		:: scene = EVICT; own[HELPER] = 2
		fi;
		queued[FIRST] = 1;
		returned[SECOND] = !queued[SECOND];
		asleep[CALLER] = 0
	}
	do
	:: d_step { !hog -> hog = 1 }
	:: d_step { !helper_woke -> helper_woke = 1; asleep[HELPER] = 0 }
	:: d_step { !timed_out -> timed_out = 1; asleep[FIRST] = 0 }
	:: break
	od;

	timeout;
	assert(returned[FIRST] || !(scene == UNLOCK || helper_woke || timed_out));
	assert(returned[SECOND] || !own[SECOND] || !(helper_woke || FIRST_HAS_SEEN_IT));

	/* Without the hog, everybody finishes and no boost is left. */
	d_step { hog = 0; asleep[HELPER] = 0 }
	timeout;
	assert(returned[CALLER] && returned[HELPER] && returned[FIRST] && returned[SECOND]);
	assert(boost[CALLER] + boost[HELPER] + boost[SECOND] == 0)
}
