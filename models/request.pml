/* SPDX-License-Identifier: GPL-2.0 */

/*
 * A request is delivered at most once: driver/channel/{send,receive,request}.rs.
 *
 * One send, up to two signals, and a receiver that may fault once and may exit instead of replying.
 */

mtype = { UNSENT, PENDING, IN_HAND, CLOSED, OK, EPIPE };

mtype phase = UNSENT, result;
bit answered, alarmed, watched, receiver_exited, signal_pending, asleep;
byte deliveries;

active proctype sender()
{
send:	phase = PENDING;
resume:	do
	:: asleep = 1;
	   if
	   :: answered || alarmed || signal_pending -> asleep = 0
	   :: else -> !asleep
	   fi;
	   if
	   :: answered -> result = OK; break
	   :: else
	   fi;
	   if
	   :: alarmed ->
		alarmed = 0;
		if
		:: receiver_exited -> atomic { result = (phase == CLOSED -> OK : EPIPE); phase = CLOSED } break
		:: else
		fi
	   :: !alarmed && signal_pending ->
		atomic {
			signal_pending = 0;
			if
			:: phase == CLOSED -> result = OK; break
#ifndef FAULT_WITHDRAW_IN_HAND
			:: phase == IN_HAND -> goto resume
#endif
			:: else -> phase = CLOSED; goto send
			fi
		}
	   :: else
	   fi
	od;
	assert(deliveries == 1 && (result == OK) == answered)
}

active [2] proctype signaller()
{
	signal_pending = 1;
	asleep = 0
}

active proctype receiver()
{
	bit has_faulted;

end:	do
	:: atomic { phase == PENDING -> phase = IN_HAND }
	   if
	   :: !has_faulted -> atomic { has_faulted = 1; phase = (phase == IN_HAND -> PENDING : phase) }
	   :: deliveries++;
	      assert(deliveries == 1);
	      watched = 1;
	      if
	      :: atomic { phase == IN_HAND -> phase = CLOSED; answered = 1 } asleep = 0
	      :: phase != IN_HAND	/* ENOENT */
	      :: receiver_exited = 1; alarmed = watched; asleep = 0; break
	      fi
	   fi
	od
}
