/* SPDX-License-Identifier: GPL-2.0 */

/*
 * No gap in an unlock that holds its mutex: driver/object/{signal,serve,take}.rs, Caller::shield,
 * Thread::set_boost and the nudge in driver/wait/.
 *
 * The owner unlocks while a waiter queues. The waiter is urgent from the start, or is boosted at
 * some point. Another walk passes by. From some point on a hog leaves the CPU to urgent threads
 * alone. The waiter has to get the mutex all the same.
 */

mtype = { WAITING, BEING_SERVED, DELIVERED, NOBODY, OWNER, WAITER };

bit hog, gate, held;
mtype holder = OWNER;			/* Lender::task */
mtype graph = NOBODY;
byte wanting_graph;
bit wanting_gate;
bit has_record, loan, owner_boosted, shielded;
bit urgent, in_wait, standing, queued, ticket, asleep, nudged, returned;
mtype outcome = WAITING;

/* Only urgent threads walk, but for the owner. The kernel's own locks lend as well. */
#define OWNER_RUNS (!hog || owner_boosted || (gate && wanting_gate && urgent) || \
		    (graph == OWNER && wanting_graph))
#define WAITER_RUNS (!hog || urgent)
#define LENDS (loan || (queued && ticket))

inline begin_walk(who)
{
	wanting_graph++;
	atomic { graph == NOBODY -> graph = who; wanting_graph-- }
}

inline relend()
{
	loan = holder == OWNER && has_record && queued && ticket
}

inline schedule_owner()
{
	owner_boosted = loan || (shielded && owner_boosted)
}

inline update_loan()
{
	if
	:: LENDS -> begin_walk(WAITER); relend(); schedule_owner(); graph = NOBODY
	:: else
	fi
}

inline await_holder()
{
	atomic { wanting_gate = held }
	atomic { !(wanting_gate && gate) -> wanting_gate = 0 }
}

active proctype owner() provided (OWNER_RUNS)
{
	atomic {
		if
		:: !queued -> holder = NOBODY; goto done
		:: else
		fi
	}
#ifdef FAULT_SHIELD_BEFORE_HOLD
	shielded = has_record;
	gate = 1;
	atomic { held = 1; holder = NOBODY }
#else
	gate = 1;
	atomic { held = 1; holder = NOBODY; shielded = has_record }
#endif
	atomic { outcome = BEING_SERVED; queued = 0; holder = WAITER }
	if
	:: loan || standing ->
		atomic { graph == NOBODY -> graph = OWNER }
		atomic { relend(); shielded = shielded | owner_boosted }
		graph = NOBODY
	:: else
	fi;
	outcome = DELIVERED;
	/* Preemption is off. */
	d_step { held = 0; gate = 0; asleep = 0 }
done:	skip
}

active proctype waiter() provided (WAITER_RUNS)
{
	atomic { in_wait = 1; standing = standing | urgent }
	atomic {
		if
		:: holder == NOBODY -> goto done
		:: else -> queued = 1; ticket = standing
		fi
	}
	has_record = 1;
	update_loan();
#ifndef FAULT_JOIN_IGNORES_HOLD
	if :: standing -> await_holder() :: else fi;
#endif
	do
	:: outcome != WAITING -> break
	:: outcome == WAITING && nudged -> nudged = 0; await_holder()
	:: else ->
		asleep = 1;
		if :: outcome != WAITING || nudged -> asleep = 0 :: else fi;
		!asleep
	od;
	if :: outcome == BEING_SERVED -> await_holder() :: else fi;
	assert(outcome == DELIVERED);
done:	returned = 1
}

active proctype booster()
{
	if
	:: atomic { !in_wait -> urgent = 1; goto done }
	:: skip
	fi;
	begin_walk(WAITER);
	standing = 1;
	atomic { if :: in_wait && outcome == WAITING -> ticket = queued; relend() :: else fi }
	if
	:: schedule_owner(); urgent = 1
	:: urgent = 1
	fi;
#ifndef FAULT_NO_NUDGE
	if :: in_wait && held -> nudged = 1; asleep = 0 :: else fi;
#endif
	schedule_owner();
	graph = NOBODY;
done:	skip
}

active proctype passer_by()
{
	update_loan()
}

init
{
	if :: hog = 1 :: skip fi;
	timeout;
	assert(returned);
	hog = 0
}
