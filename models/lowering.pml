/* SPDX-License-Identifier: GPL-2.0 */

/*
 * A thread lowers itself with no lock held that others need: driver/thread/scheduling.rs.
 *
 * The thread gives up a boost of 2 while another walk lends it 1 or 3, and may take that back.
 * Its own priority, 0, must survive, and it must end at exactly its boost.
 */

#define NOTHING 255

bit status, self_lowering, shielded = 1;
byte running_at = 2;		/* in the scheduler */
byte boost = 0;
byte own = 0, applied = 2;	/* Override; applied is NOTHING if there is none */
byte lowering_to = NOTHING;

#define TAKE(lock) atomic { !lock -> lock = 1 }

inline plan()
{
	seen = running_at;
#ifndef FAULT_NO_WAIT_FOR_LOWERING
	if
	:: lowering_to != NOTHING && lowering_to != seen -> !self_lowering; seen = running_at
	:: else
	fi;
#endif
	atomic {
		lowering_to = NOTHING;
		own = (applied == seen -> own : seen);
		to = (boost > own -> boost : own);
		if
		:: to < seen && applied != NOTHING && shielded -> to = NOTHING
		:: else ->
			applied = (to == own -> NOTHING : to);
			to = (to == seen -> NOTHING : to)
		fi
	}
}

inline set_boost(level)
{
	TAKE(status);
	boost = level;
	plan();
	if :: to != NOTHING -> running_at = to :: else fi;
	status = 0
}

proctype walker()
{
	byte seen, to;

	if :: set_boost(1) :: set_boost(3) fi;
	if :: set_boost(0) :: skip fi
}

init
{
	byte seen, to;

	run walker();
	TAKE(status);
	shielded = 0;
	plan();
	if
	:: to != NOTHING ->
		lowering_to = to;
		self_lowering = 1;
		status = 0;
		running_at = to;
		self_lowering = 0
	:: else -> status = 0
	fi;

	_nr_pr == 1;
	assert(own == 0 && running_at == boost)
}
