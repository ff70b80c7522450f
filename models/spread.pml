/* SPDX-License-Identifier: GPL-2.0 */

/*
 * Drain and spread: driver/inherit/{transaction,lender}.rs, WaitState::tie and Locked::boost_owner.
 *
 * Each of three threads owns the mutex of its number. For each other thread, a wait wants that
 * thread's mutex, or names it, or does neither. It may name them one level below. Its own priority
 * is 0 or 3, and for thread 1 it can also be 1. Thread 0 may have a signal boost of 2.
 *
 * Waits begin in any order until every such graph has been built, cycles included. From each graph,
 * one more transaction ends a wait, hands a mutex over, or ends the signal boost.
 *
 * After every commit, each boost must be the least that the living sources explain. Nothing can
 * interleave with a transaction, so a commit is one step here.
 */

#define THREADS 3
#define TOP_PRIORITY 3
#define MAX(a, b) ((a) > (b) -> (a) : (b))
#define EACH(i) for (i : 0 .. THREADS - 1)

/* What a wait has to do with another thread. */
#define NOTHING 0
#define WANTS_MUTEX 1
#define NAMES 2

/* The stages of the agenda, in order. Raise and Lower are one here; commit.pml has their order. */
#define DRAIN 1
#define SPREAD 2
#define APPLY 3

typedef Thread {
	bit is_waiting, named_below;
	byte own, rank, edge[THREADS];
	byte named_given[THREADS];	/* Lender::given */
	byte passing, boost;
	byte tally[TOP_PRIORITY + 1];
	byte stage, serial		/* its key in the agenda; stage is 0 if it is not there */
}

typedef Mutex {
	byte owner, holder, given	/* Lender::borrower and Lender::given */
}

Thread thread[THREADS];
Mutex mutex[THREADS];
byte signal_boost;

/* These mean nothing between two transactions. */
hidden byte last_serial, turns, t, u, v, kind, due, level, before, sunk, lost, wanted;
hidden byte is_weakened, least[THREADS];

#define TOP(t) (thread[t].tally[3] -> 3 : (thread[t].tally[2] -> 2 : (thread[t].tally[1] -> 1 : 0)))
#define KEY(t) (thread[t].stage * 256 + thread[t].serial)
#define NAMED(t, priority) (priority > 1 -> priority - thread[t].named_below : priority)

inline schedule(who, new_stage)
{
	if
	:: !thread[who].stage ->
		last_serial++;
		thread[who].serial = last_serial;
		thread[who].stage = new_stage
	:: thread[who].stage > new_stage -> thread[who].stage = new_stage
	:: else
	fi
}

inline exchange(borrower, old, new, has_lost_source)
{
	thread[borrower].tally[old] = thread[borrower].tally[old] - (old > 0);
	thread[borrower].tally[new] = thread[borrower].tally[new] + (new > 0);
	level = thread[borrower].passing;
	level = (has_lost_source && level > 0 && MAX(old, new) >= level -> DRAIN : SPREAD);
	schedule(borrower, level)
}

inline boost_owner(m)
{
	wanted = 0;
	EACH(v) {
		if
		:: thread[v].edge[m] == WANTS_MUTEX && v != mutex[m].owner ->
			wanted = MAX(wanted, thread[v].rank)
		:: else
		fi
	}
#ifdef FAULT_IGNORE_LOST_WAITER
	lost = 0;
#endif
	if
	:: mutex[m].given && mutex[m].holder != mutex[m].owner ->
		exchange(mutex[m].holder, mutex[m].given, 0, true);
		mutex[m].given = 0
	:: else
	fi;
	mutex[m].holder = mutex[m].owner;
	before = mutex[m].given;
	if
	:: before || wanted ->
		is_weakened = before && (wanted < before || lost >= wanted);
		exchange(mutex[m].owner, before, wanted, is_weakened);
		mutex[m].given = wanted
	:: else
	fi
}

/* Gives the wait of thread t a new rank, and takes it out of everything unless it is waiting. */
inline rerank()
{
	wanted = thread[t].is_waiting * MAX(thread[t].own, thread[t].passing);
	sunk = (wanted < thread[t].rank -> thread[t].rank : 0);
	thread[t].rank = wanted;
	EACH(u) {
		kind = thread[t].edge[u];
		thread[t].edge[u] = kind * thread[t].is_waiting;
		before = thread[t].named_given[u];
		wanted = NAMED(t, thread[t].rank);
		if
		:: kind == WANTS_MUTEX -> lost = sunk; boost_owner(u)
		:: kind == NAMES && (before || wanted) ->
			exchange(u, before, wanted, wanted < before);
			thread[t].named_given[u] = wanted
		:: else
		fi
	}
}

inline commit()
{
	turns = 0;
	do
	:: t = THREADS;
	   EACH(u) {
		if
#ifdef FAULT_SPREAD_BEFORE_ALL_DRAINED
		:: thread[u].stage && (t == THREADS || thread[u].serial < thread[t].serial) -> t = u
#else
		:: thread[u].stage && (t == THREADS || KEY(u) < KEY(t)) -> t = u
#endif
		:: else
		fi
	   }
	   if :: t == THREADS || turns == 50 -> break :: else -> turns++ fi;
	   due = thread[t].stage;
	   thread[t].stage = 0;
	   thread[t].serial = 0;
	   if
	   :: due == APPLY -> thread[t].boost = thread[t].passing
	   :: else ->
		wanted = (due == DRAIN -> 0 : TOP(t));
		if
		:: wanted != thread[t].passing ->
			thread[t].passing = wanted;
			if
			:: thread[t].is_waiting -> rerank()
			:: else
			fi
		:: else
		fi;
		schedule(t, due + 1)
	   fi
	od;
	last_serial = 0;
	assert(turns < 50)
}

/* Works the boosts out afresh, from the graph alone. No path is longer than THREADS. */
inline check()
{
	least[0] = signal_boost; least[1] = 0; least[2] = 0;
	EACH(turns) {
		EACH(t) {
			level = MAX(thread[t].own, least[t]);
			EACH(u) {
				v = mutex[u].owner;
				if
				:: thread[t].edge[u] == WANTS_MUTEX && v != t ->
					least[v] = MAX(least[v], level)
				:: thread[t].edge[u] == NAMES ->
					least[u] = MAX(least[u], NAMED(t, level))
				:: else
				fi
			}
		}
	}
	EACH(t) {
		assert(thread[t].boost == least[t] && thread[t].passing == least[t])
	}
}

inline pick(what)
{
	if :: what = 0 :: what = 1 :: what = 2 fi
}

init
{
	byte who, one, other;
	bit is_last;

	atomic {
		mutex[1].owner = 1; mutex[1].holder = 1;
		mutex[2].owner = 2; mutex[2].holder = 2;
		if
		:: signal_boost = 2;
		   thread[0].tally[2] = 1; thread[0].passing = 2; thread[0].boost = 2
		:: skip
		fi
	}
end:	do
	:: atomic {
		!is_last;
		pick(who);
		if
		:: !thread[who].is_waiting ->
			pick(one); pick(other);
			thread[who].edge[(who + 1) % THREADS] = one;
			thread[who].edge[(who + 2) % THREADS] = other;
			if
			:: one == NAMES || other == NAMES -> thread[who].named_below = 1
			:: skip
			fi;
			if
			:: one || other -> thread[who].own = TOP_PRIORITY
			:: (one || other) && who == 1 -> thread[who].own = 1
			:: skip
			fi;
			thread[who].is_waiting = 1;
			one = THREADS
		:: thread[who].is_waiting ->
			/* It ends empty-handed, or else with a mutex that it wanted. */
			pick(one);
			one = (thread[who].edge[one] == WANTS_MUTEX -> one : THREADS);
			thread[who].is_waiting = 0;
			is_last = 1
		:: who == 0 && signal_boost -> who = THREADS; is_last = 1
		fi;
		d_step {
			t = who;
			if
			:: who == THREADS -> exchange(0, signal_boost, 0, true); signal_boost = 0
			:: else ->
				if :: one < THREADS -> mutex[one].owner = who :: else fi;
				rerank()
			fi;
			commit();
			check();
			who = 0; one = 0; other = 0
		}
	   }
	od
}
