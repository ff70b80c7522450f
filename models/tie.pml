/* SPDX-License-Identifier: GPL-2.0 */

/*
 * Tying a wait: driver/object/{mod,wait_state,take,signal,serve}.rs and driver/wait/block.rs.
 *
 * An ordinary thread waits for a semaphore or a mutex, in either order, and names another thread.
 * It may time out. Each object is signalled once, by any path. All the while, transactions boost
 * the thread, drain it, and spread the boost again or end it.
 *
 * An atomic block or a d_step is one turn of an object's raw lock. A rank or a boost is 1 for
 * real-time, and otherwise 0.
 */

#define BROADCASTING 255
#define IS_PLAIN(o) (guards[o] == 0)
#define TAKE(lock) atomic { !lock -> lock = 1 }

mtype = { WAITING, BY_DONE, BY_EARLY };

bit domain, status;
bit mutex;			/* its index in the wait */
byte guards[2];
bit admits[2], queued[2], ticket[2];

mtype outcome = BY_DONE;
bit claimed_by, is_blocking, is_tied, needs_tie, rank;
bit passing, boost;		/* Account::passing and Thread::boost */
bit owner_boost, named_boost;	/* what the wait gives */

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
	:: IS_PLAIN(o) || (guards[o] != BROADCASTING && in_transaction) -> break
	:: !IS_PLAIN(o) && guards[o] != BROADCASTING && !in_transaction -> transaction()
	:: guards[o] == BROADCASTING && in_transaction -> commit()
	od
}

inline pin(o)
{
	atomic { guards[o] != BROADCASTING -> guards[o]++ }
}

inline boost_owner()
{
	owner_boost = (in_transaction -> queued[mutex] && ticket[mutex] : owner_boost)
}

inline dequeue(o)
{
	queued[o] = 0;
	ticket[o] = 0;
	boost_owner()
}

inline claim(o, server)
{
	if
	:: outcome == WAITING -> outcome = server; claimed_by = o; admits[o] = 0
	:: else
	fi
}

inline rerank(o)
{
	d_step { ticket[o] = queued[o] && rank; boost_owner() }
}

inline pass_on()
{
	TAKE(status);
	if
	:: is_blocking && outcome == WAITING ->
		if
		:: !is_tied -> is_tied = 1; pin(0); pin(1)
		:: else
		fi;
		if
#ifndef FAULT_NO_LOOK_AFTER_PINNING
		:: outcome != WAITING
#endif
		:: else -> rank = passing; rerank(0); rerank(1); named_boost = rank
		fi
	:: else
	fi;
	status = 0
}

proctype waiter()
{
	bit in_transaction;
	byte o;

	/* begin_wait */
	atomic { !status -> status = 1; is_blocking = 1; outcome = WAITING; needs_tie = passing }
#ifndef FAULT_TIE_IGNORES_DRAIN
	needs_tie = needs_tie | boost;
#endif
	status = 0;
	if
	:: needs_tie -> transaction(); pass_on(); needs_tie = 0
	:: else
	fi;

	for (o : 0 .. 1) {
		atomic {
			lock(o);
			if
#ifndef FAULT_JOIN_AFTER_CLAIM
			:: outcome != WAITING -> goto claimed
#endif
			:: admits[o] -> claim(o, BY_DONE); goto claimed
			:: else -> queued[o] = 1; ticket[o] = rank; boost_owner()
			fi
		}
	}
	commit();	/* It sleeps, for any length of time. */
claimed:
	skip;

	/* leave */
	for (o : 0 .. 1) {
		if
		:: queued[o] -> atomic { lock(o); dequeue(o) }
		:: else
		fi
	}
	if
	:: outcome == BY_EARLY -> lock(claimed_by)
	:: else
	fi;

	/* end_wait */
	if
	:: atomic { !status && !is_tied -> is_blocking = 0 }
	:: !status && is_tied ->
		transaction();
		atomic { !status -> status = 1; named_boost = 0; guards[0]-- }
		atomic { guards[1]--; is_blocking = 0; is_tied = 0; status = 0 }
	fi;
	commit()
}

inline offer(server)
{
	if
	:: queued[o] ->
		is_claimed = outcome == WAITING;
		claim(o, server);
		dequeue(o)
	:: else
	fi
}

proctype signaller(bit o)
{
	bit in_transaction, is_claimed;

	if
	:: d_step {
		IS_PLAIN(o) && (!queued[o] || outcome == WAITING) ->
		admits[o] = 1;
		offer(BY_DONE)
	   }
	/* Waiters that are not modelled can make any plain signal a broadcast. */
	:: d_step { IS_PLAIN(o) -> guards[o] = BROADCASTING; admits[o] = 1 }
	   d_step { offer(BY_EARLY); guards[o] = 0 }
	/* They can also have had the object pinned a moment ago. */
	:: transaction();
	   atomic { pin(o); admits[o] = 1 }
	   d_step { offer(BY_EARLY) }
	   /* pin_until_awake */
	   if
	   :: atomic { is_claimed && !status && !is_tied -> status = 1; is_tied = 1 }
	      pin(0); pin(1); status = 0
	   :: !is_claimed || (!status && is_tied)
	   fi;
	   /* dismiss */
	   d_step {
		!is_claimed || !status;
		if
		:: is_claimed && is_tied -> dequeue(mutex); named_boost = 0
		:: else
		fi
	   }
	   guards[o]--;
	   commit()
	fi
}

proctype booster()
{
	bit in_transaction, top, is_drained;

end:	do
	:: atomic { !domain -> domain = 1; in_transaction = 1; if :: top = 0 :: top = 1 fi }
	   /* It is drained if it passes anything on, and then what is left spreads. */
	   do
	   :: atomic {
		(is_drained -> passing != top : passing || top) ->
		passing = !passing;
		is_drained = 1
	      }
	      pass_on()
	   :: else -> break
	   od;
	   atomic { boost = top; top = 0; is_drained = 0; commit() }
	od
}

#define IS_LIVE (is_blocking && outcome == WAITING)
#define IS_EXPOSED(o) (queued[o] && IS_PLAIN(o) && (ticket[o] || (IS_LIVE && boost)))
#define IS_MISPLACED(o) (queued[o] && IS_LIVE && ticket[o] != passing)

#define NEVER(condition) atomic { (condition) -> assert(!(condition)) }

init
{
	atomic {
		if :: mutex = 0 :: mutex = 1 fi;
		run waiter(); run signaller(0); run signaller(1); run booster()
	}
end:	if
	/* A plain call never meets a boosted waiter, even one that is drained for now. */
	:: NEVER(IS_EXPOSED(0) || IS_EXPOSED(1))
	/* Between transactions, the pins, the ranks and the boosts are exact. */
	:: NEVER(!domain && is_tied && (guards[0] != 1 || guards[1] != 1))
	:: NEVER(!domain && !is_tied && (guards[0] % BROADCASTING || guards[1] % BROADCASTING))
	:: NEVER(!domain && (IS_MISPLACED(0) || IS_MISPLACED(1)))
	:: NEVER(!domain && owner_boost != (queued[mutex] && ticket[mutex]))
	:: NEVER(!domain && IS_LIVE && !needs_tie && named_boost != passing)
	/* No boost outlives its source. */
	:: NEVER(!domain && !passing && (owner_boost || named_boost))
	fi
}
