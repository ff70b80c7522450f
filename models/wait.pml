/* SPDX-License-Identifier: GPL-2.0 */

/*
 * Claim, wake, timeout and close: driver/object/{signal,serve,take,take_all}.rs and
 * driver/wait/block.rs.
 *
 * Waiter 0 waits for any or for all of two semaphores, and waiter 1 for the first of them. Either
 * may have a deadline. Each semaphore is released once, and the second is closed at some point.
 */

mtype = { WAITING, BEING_SERVED, DELIVERED };

bit raw[2], gate[2], held[2], device;
byte count[2], released[2], reported[2];
byte references = 1;	/* of semaphore 1; the first is its descriptor's */
bit is_open = 1;

mtype outcome[2];
byte claimed_by[2];
bit wants_all, asleep[2], boosted[2], returned[2], links[4];

#define LINK(w, o) links[2 * (w) + (o)]
#define IS_ALL(w) ((w) == 0 && wants_all)
#define TAKE(lock) atomic { !lock -> lock = 1 }

inline lock_ignoring_hold(o)
{
	atomic { !raw[o] -> raw[o] = 1; assert(o == 0 || references > 0) }
}

inline lock(o)
{
	lock_ignoring_hold(o);
	if
	:: held[o] -> raw[o] = 0; TAKE(gate[o]); lock_ignoring_hold(o); gate[o] = 0
	:: else
	fi
}

inline hold(o)
{
	TAKE(gate[o]);
	atomic { !raw[o] -> held[o] = 1 }
}

inline let_go(o)
{
	atomic { !raw[o] -> held[o] = 0 }
	gate[o] = 0
}

inline claim(w, o, state)
{
	atomic {
		won = outcome[w] == WAITING;
#ifdef FAULT_CLAIM_TWICE
		won = 1;
#endif
		if
		:: won -> assert(!returned[w]); outcome[w] = state; claimed_by[w] = o
		:: else
		fi
	}
}

/* A descriptor gives a reference only while it is open. */
inline look_up()
{
	atomic { found = is_open; references = references + found }
}

proctype waiter(byte w)
{
	bit won, found, has_deadline;
	byte o, last = 1 - w;

	if
	:: w == 0 -> look_up(); if :: !found -> goto out :: else fi
	:: else
	fi;
	if :: has_deadline = 1 :: skip fi;

	outcome[w] = WAITING;
	for (o : 0 .. last) {
		lock(o);
		if
		:: IS_ALL(w) || count[o] == 0 -> LINK(w, o) = 1; raw[o] = 0
		:: else ->
			claim(w, o, DELIVERED);
			atomic { count[o] = count[o] - won; boosted[w] = boosted[w] | won; raw[o] = 0 }
			break
		fi
	}
	if
	:: IS_ALL(w) && (count[0] > 0 || held[0]) && (count[1] > 0 || held[1]) ->
		TAKE(device); hold(0); hold(1);
		won = 0;
		if :: count[0] > 0 && count[1] > 0 -> claim(w, 0, DELIVERED) :: else fi;
		atomic { count[1] = count[1] - won; boosted[w] = boosted[w] | won } let_go(1);
		count[0] = count[0] - won; let_go(0);
		device = 0
	:: else
	fi;

	do
	:: outcome[w] != WAITING -> break
	:: else ->
#ifndef FAULT_LOOK_BEFORE_SLEEP_STATE
		asleep[w] = 1;
		if :: outcome[w] != WAITING -> asleep[w] = 0; break :: else fi;
#else
		asleep[w] = 1;
#endif
end_sleep:	if
		:: !asleep[w]
		:: has_deadline -> asleep[w] = 0; break
		fi
	od;

	for (o : 0 .. last) {
		if
#ifdef FAULT_LEAVE_IGNORES_HOLD
		:: LINK(w, o) -> lock_ignoring_hold(o); LINK(w, o) = 0; raw[o] = 0
#else
		:: LINK(w, o) -> lock(o); LINK(w, o) = 0; raw[o] = 0
#endif
		:: else
		fi
	}
	if
	:: outcome[w] == BEING_SERVED -> o = claimed_by[w]; lock(o); raw[o] = 0
	:: else
	fi;
	atomic {
		returned[w] = 1;
		if
		:: outcome[w] == WAITING -> assert(has_deadline)
		:: else ->
			assert(outcome[w] == DELIVERED && boosted[w]);
			if
			:: IS_ALL(w) -> reported[0]++; reported[1]++
			:: else -> reported[claimed_by[w]]++
			fi
		fi;
		references = references - found
	}
out:	skip
}

proctype releaser(byte o)
{
	bit won, found, has_device;
	byte w, other = 1 - o;

	if
	:: o == 1 -> look_up(); if :: !found -> goto out :: else fi
	:: else
	fi;

	lock(o);
	w = (LINK(0, o) -> 0 : 1);
	if
	:: !LINK(w, o) -> count[o]++; released[o]++; raw[o] = 0; goto done
	:: LINK(w, o) && !IS_ALL(w) ->
		/* wake_one */
		atomic { claim(w, o, DELIVERED); boosted[w] = boosted[w] | won }
		if
		:: won -> released[o]++; LINK(w, o) = 0; raw[o] = 0; asleep[w] = 0; goto done
		:: else -> raw[o] = 0
		fi
	:: LINK(w, o) -> raw[o] = 0	/* a priority is involved */
	fi;

	hold(o);
	if
	:: wants_all && LINK(0, o) -> let_go(o); TAKE(device); has_device = 1; hold(o)
	:: else
	fi;
	atomic { count[o]++; released[o]++ }
	for (w : 0 .. 1) {
		won = 0;
		lock_ignoring_hold(o);
		if
		:: count[o] == 0 || !LINK(w, o) -> raw[o] = 0
		:: else ->
			if
			:: IS_ALL(w) && outcome[w] == WAITING ->
				assert(has_device);
				raw[o] = 0;
				hold(other);
				if :: count[other] > 0 -> claim(w, o, BEING_SERVED) :: else fi;
				count[other] = count[other] - won;
				let_go(other);
				atomic { count[o] = count[o] - won; LINK(w, o) = LINK(w, o) & !won }
			:: else ->
				claim(w, o, BEING_SERVED);
				atomic { LINK(w, o) = 0; count[o] = count[o] - won; raw[o] = 0 }
			fi
		fi;
		if
		:: won -> boosted[w] = 1; outcome[w] = DELIVERED; asleep[w] = 0
		:: else
		fi
	}
	let_go(o);
	device = device & !has_device;
done:	references = references - found;
out:	skip
}

init
{
	if :: wants_all = 1 :: skip fi;
	atomic { run waiter(0); run waiter(1); run releaser(0); run releaser(1) }
	atomic { is_open = 0; references-- }

	timeout;
	/* Every count is somewhere, and nobody sleeps through one or through being served. */
	assert(count[0] + reported[0] == released[0] && count[1] + reported[1] == released[1]);
	assert(!asleep[0] || outcome[0] == WAITING);
	assert(!asleep[1] || (outcome[1] == WAITING && count[0] == 0));
	assert(!asleep[0] || (wants_all -> count[0] * count[1] : count[0] + count[1]) == 0);
	assert(references == asleep[0])
}
