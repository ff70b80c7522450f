/* SPDX-License-Identifier: GPL-2.0 */

/*
 * The chain walk: driver/inherit/{walk,lender}.rs and Thread::pass_on.
 *
 * Threads 0 and 1 each own the mutex of their number. Thread 1 is blocked on mutex 0. Thread 0
 * blocks on mutex 1, which closes a cycle, and may leave again. Threads 2 and 3 are real-time, and
 * each blocks on either mutex and may leave. Queues change under their own locks, in the middle of
 * other threads' walks. At rest, every boost must be the least that its living sources explain.
 */

#define NONE 2
#define OWN(t) ((t) < 2 -> 0 : (t) - 1)
#define MAX(a, b) ((a) > (b) -> (a) : (b))

bit graph;
byte target[4] = NONE;		/* Status::objects */
byte standing[4];		/* Waiter::rank */
byte queued_on[4] = NONE, ticket[4];
byte loan[2], lost[2];		/* Lender */
byte passing[2], scheduled[2];	/* Account */
bit doubted[2], changed[2];

#define RANK(t, m) (queued_on[t] == (m) -> ticket[t] : 0)
#define TOP(m) MAX(MAX(RANK(0, m), RANK(1, m)), MAX(RANK(2, m), RANK(3, m)))
#define LENDS(m) (loan[m] > 0 || TOP(m) > 0)

/* Under the raw lock of mutex m, in a walk. */
inline relend(m)
{
	top = TOP(m);
#ifdef FAULT_IGNORE_LOSS
	lost[m] = 0;
#endif
	if
	:: loan[m] > 0 && (top < loan[m] || lost[m] >= top) && passing[m] > 0 &&
	   MAX(top, loan[m]) >= passing[m] -> doubted[m] = 1
	:: else
	fi;
	changed[m] = changed[m] | (top > 0 || loan[m] > 0);
	loan[m] = top;
	lost[m] = 0;
	top = 0
}

inline pass_on(t, boost)
{
	if
	:: passing[t] != boost ->
		atomic { passing[t] = boost; standing[t] = boost; mutex = target[t] }
		if
		:: mutex != NONE ->
			atomic {
				if
				:: queued_on[t] == mutex ->
					lost[mutex] = MAX(lost[mutex], (passing[t] < ticket[t] -> ticket[t] : 0));
					ticket[t] = passing[t]
				:: else
				fi;
				relend(mutex)
			}
		:: else
		fi
	:: else
	fi
}

inline update_loan(m)
{
	if
	:: LENDS(m) ->
		atomic { !graph -> graph = 1 }
		atomic { relend(m) }
		do
		:: atomic { doubted[0] -> doubted[0] = 0; changed[0] = 1 } pass_on(0, 0)
		:: atomic { doubted[1] -> doubted[1] = 0; changed[1] = 1 } pass_on(1, 0)
		:: atomic { !doubted[0] && !doubted[1] && changed[0] -> changed[0] = 0 } pass_on(0, loan[0])
		:: atomic { !doubted[0] && !doubted[1] && changed[1] -> changed[1] = 0 } pass_on(1, loan[1])
		:: else -> break
		od;
		atomic { scheduled[0] = passing[0]; scheduled[1] = passing[1]; mutex = 0; graph = 0 }
	:: else
	fi
}

proctype thread(byte me; byte wanted)
{
	byte top, mutex;
	bit was_lending;

	atomic { target[me] = wanted; standing[me] = MAX(standing[me], OWN(me)) }
	atomic { queued_on[me] = wanted; ticket[me] = standing[me] }
	update_loan(wanted);
	if
	:: skip
	:: atomic {
		queued_on[me] = NONE;
		lost[wanted] = MAX(lost[wanted], ticket[me]);
		was_lending = ticket[me] > 0
	   }
	   if :: was_lending -> update_loan(wanted) :: else fi;
	   target[me] = NONE
	fi
}

#define DIRECT(m) MAX((queued_on[2] == (m) -> OWN(2) : 0), (queued_on[3] == (m) -> OWN(3) : 0))

init
{
	atomic {
		target[1] = 0; queued_on[1] = 0;
		run thread(0, 1);
		if :: run thread(2, 0) :: run thread(2, 1) fi;
		if :: run thread(3, 0) :: run thread(3, 1) fi
	}
	_nr_pr == 1;
	assert(scheduled[0] == MAX(DIRECT(0), DIRECT(1)));
	assert(scheduled[1] == MAX(DIRECT(1), (queued_on[0] == 1 -> DIRECT(0) : 0)))
}
