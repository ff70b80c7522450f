/* SPDX-License-Identifier: GPL-2.0 */

/*
 * Claim, wake and timeout: driver/object/{signal,serve,broadcast,take,take_all}.rs and driver/wait/block.rs.
 *
 * Waiter 0 waits for any or for all of two semaphores, and may have a deadline. Waiter 1 waits for
 * the first of them, and ranks behind waiter 0. The first is released by one or by two, and the
 * second by one.
 *
 * An atomic block is one turn of an object's raw lock. Who takes the steps of a broadcast makes no
 * difference here, so the releaser takes them all. commit.pml has the others help.
 */

#define BROADCASTING 255
#define IS_PLAIN(o) (guards[o] == 0)
#define IS_PINNED(o) (guards[o] != 0 && guards[o] != BROADCASTING)
#define QUEUED(w, o) links[2 * (w) + (o)]
#define WANTS_ALL(w) ((w) == 0 && wants_all)

mtype = { WAITING, BY_DONE, BY_EARLY };

bit domain;
byte guards[2], count[2];
byte unreported[2];		/* released, less what waits have returned with */

mtype outcome[2] = WAITING;
bit wants_all, has_deadline, claimed_by[2], asleep[2], returned[2], is_tied[2], links[4];

inline transaction()
{
	if
	:: !in_transaction -> atomic { !domain -> domain = 1; in_transaction = 1 }
	:: else
	fi
}

inline commit()
{
	d_step { domain = domain & !in_transaction; in_transaction = 0 }
}

inline lock(o)
{
	do
	:: IS_PLAIN(o) || (IS_PINNED(o) && in_transaction) -> break
	:: IS_PINNED(o) && !in_transaction -> transaction()
	:: guards[o] == BROADCASTING && in_transaction -> commit()
	od
}

inline pin(o)
{
	atomic { guards[o] != BROADCASTING -> guards[o]++ }
}

/* Takes a count of o for waiter w, unless its wait has been claimed. */
inline claim(w, o, server)
{
	is_claimed = outcome[w] == WAITING;
#ifdef FAULT_CLAIM_TWICE
	is_claimed = 1;
#endif
	if
	:: is_claimed -> assert(!returned[w]); outcome[w] = server; claimed_by[w] = o; count[o]--
	:: else
	fi
}

/* The wait-all has tied itself, so both are pinned. */
inline take_all(server)
{
	d_step {
		assert(in_transaction && IS_PINNED(0) && IS_PINNED(1));
		if
		:: count[0] && count[1] -> claim(0, 0, server); count[1] = count[1] - is_claimed
		:: else -> is_claimed = 0
		fi
	}
}

proctype waiter(bit w)
{
	bit in_transaction, is_claimed;
	byte o;

	if
	:: WANTS_ALL(w) ->
		transaction(); pin(0); pin(1);
		take_all(BY_DONE);
		if :: is_claimed -> goto leave :: else fi
	:: else
	fi;
	for (o : 0 .. 1 - w) {
		atomic {
			lock(o);
			if
			:: WANTS_ALL(w) || count[o] == 0 -> QUEUED(w, o) = 1
			:: else -> claim(w, o, BY_DONE); goto leave
			fi
		}
	}
	commit();

	do
	:: asleep[w] = 1;
	   if :: outcome[w] != WAITING -> asleep[w] = 0; break :: else fi;
end:	   if
	   :: !asleep[w]
	   :: w == 0 && has_deadline -> asleep[w] = 0; break
	   fi
	od;

leave:	is_claimed = 0;
	for (o : 0 .. 1 - w) {
		if
#ifdef FAULT_LEAVE_IGNORES_PIN
		:: QUEUED(w, o) -> QUEUED(w, o) = 0
#else
		:: QUEUED(w, o) -> atomic { lock(o); QUEUED(w, o) = 0 }
#endif
		:: else
		fi
	}
	if
	:: atomic { outcome[w] == WAITING -> assert(w == 0 && has_deadline); returned[w] = 1 }
	:: outcome[w] == BY_DONE
	:: outcome[w] == BY_EARLY -> lock(claimed_by[w])
	fi;
	if
	:: WANTS_ALL(w) || is_tied[w] -> transaction(); guards[0]--; guards[1] = guards[1] - (w == 0)
	:: else
	fi;
	atomic {
		if
		:: returned[w]
		:: !returned[w] && WANTS_ALL(w) -> unreported[0]--; unreported[1]--
		:: else -> unreported[claimed_by[w]]--
		fi;
		returned[w] = 1;
		commit()
	}
}

#define FIRST_WAITER (QUEUED(0, o) -> 0 : 1)
#define OTHERS_GAIN (count[o] + amount > 1 && QUEUED(0, o) && QUEUED(1, o))

inline add()
{
	count[o] = count[o] + amount;
	unreported[o] = unreported[o] + amount
}

proctype releaser(bit o; byte amount)
{
	bit in_transaction, is_claimed, to_wake[2];
	byte w;

	atomic {
		guards[o] != BROADCASTING;
		w = FIRST_WAITER;
		if
		:: IS_PLAIN(o) && !QUEUED(w, o) -> add(); goto done
		:: IS_PLAIN(o) && QUEUED(w, o) && !OTHERS_GAIN && outcome[w] == WAITING ->
			/* wake_one */
			add(); claim(w, o, BY_DONE); QUEUED(w, o) = 0; to_wake[w] = 1;
			goto wake
		:: else -> w = 0
		fi
	}
	if
	:: atomic { IS_PLAIN(o) -> guards[o] = BROADCASTING; add() }
	:: IS_PINNED(o) -> transaction(); atomic { pin(o); add() }
	fi;
	for (w : 0 .. 1) {
		if
		:: atomic { count[o] && QUEUED(w, o) && WANTS_ALL(w) && outcome[w] == WAITING }
		   take_all(BY_EARLY);
		   to_wake[w] = is_claimed
		:: atomic {
			count[o] && QUEUED(w, o) && !(WANTS_ALL(w) && outcome[w] == WAITING) ->
			claim(w, o, BY_EARLY);
			to_wake[w] = in_transaction && is_claimed;
			QUEUED(w, o) = 0
		   }
		   /* pin_until_awake */
		   if
		   :: to_wake[w] -> is_tied[w] = 1; pin(0); if :: w == 0 -> pin(1) :: else fi
		   :: else
		   fi;
		   asleep[w] = asleep[w] && to_wake[w]
		:: !count[o] || !QUEUED(w, o)
		fi
	}
	guards[o] = (in_transaction -> guards[o] - 1 : 0);
	commit();
wake:	asleep[0] = asleep[0] && !to_wake[0];
	asleep[1] = asleep[1] && !to_wake[1];
done:	skip
}

init
{
	atomic {
		if :: wants_all = 1 :: skip fi;
		if :: has_deadline = 1 :: skip fi;
		run waiter(0); run waiter(1); run releaser(1, 1);
		if :: run releaser(0, 1) :: run releaser(0, 2) fi
	}
	timeout;
	/* Every count is somewhere, and nobody sleeps through one or through being served. */
	assert(count[0] == unreported[0] && count[1] == unreported[1]);
	assert(returned[1] || (outcome[1] == WAITING && count[0] == 0));
	assert(returned[0] || outcome[0] == WAITING);
	assert(returned[0] || (wants_all -> count[0] * count[1] : count[0] + count[1]) == 0);
	assert(guards[0] == (wants_all && !returned[0]) && guards[1] == guards[0])
}
