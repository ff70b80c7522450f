// SPDX-License-Identifier: GPL-2.0
/* The ioctl behind each move. This runs in the actor. */
#include "nt.h"
#include "script.h"
#include "ticks.h"

#define BRIEF_WAIT (300 * USEC)

static uint64_t deadline_of(const struct move *wait)
{
	switch (wait->patience) {
	case POLL:
		return NT_POLL;
	case BRIEF:
		return now_ns() + BRIEF_WAIT;
	case UNTIL_TICK:
		return deadline_at_tick(wait->due_tick);
	default:
		return NT_FOREVER;
	}
}

static int wait_naming(const struct cue *cue, uint32_t kind, void *args)
{
	return nt_wait_for(cue->device, kind, args, cue->named, cue->named_count,
			   cue->move.names_from_below ? NTSYNC_WAIT_FOR_BELOW : 0);
}

static int64_t wait_for_objects(const struct cue *cue)
{
	const struct move *wait = &cue->move;
	struct ntsync_wait_args args =
		nt_wait_args(cue->fds, wait->count, cue->owner_id, deadline_of(wait));

	args.alert = cue->alert;
	args.flags = wait->patience == UNTIL_TICK ? NTSYNC_WAIT_REALTIME : 0;
	if (cue->named_count)
		return wait_naming(cue, wait->wait_kind == KIND_ALL ? NTSYNC_WAIT_FOR_ALL :
								      NTSYNC_WAIT_FOR_ANY, &args) ?: (int)args.index;
	return nt_wait(cue->device,
		       wait->wait_kind == KIND_ALL ? NTSYNC_IOC_WAIT_ALL : NTSYNC_IOC_WAIT_ANY, &args);
}

static int64_t wait_for_sources(const struct cue *cue)
{
	const struct move *wait = &cue->move;
	struct ntsync_aggregate_source sources[MAX_WAITED];
	struct ntsync_aggregate_wait_args args =
		nt_aggregate_args(sources, wait->count, cue->owner_id, deadline_of(wait));

	for (int i = 0; i < wait->count; i++)
		sources[i] = nt_object_source(cue->fds[i]);
	args.flags = wait->patience == UNTIL_TICK ? NTSYNC_AGG_FLAG_REALTIME : 0;
	if (cue->named_count)
		return wait_naming(cue, NTSYNC_WAIT_FOR_AGGREGATE, &args) ?: (int)args.fired_index;
	return nt_aggregate(cue->device, &args);
}

static int set_pi(const struct cue *cue)
{
	struct ntsync_event_set_pi_args args = { .policy = cue->boost_policy, .prio = cue->move.prio };

	return nt_ioctl(cue->fds[0], NTSYNC_IOC_EVENT_SET_PI, &args);
}

static int send_request(const struct cue *cue)
{
	struct ntsync_channel_send_args args = {
		.policy = cue->boost_policy,
		.prio = cue->move.prio,
		.payload_off = cue->move.actor,
	};

	return nt_ioctl(cue->fds[0], NTSYNC_IOC_CHANNEL_SEND_PI, &args);
}

/* The reference leaves the counts that these calls return to the differential test. */
static int64_t error_in(int64_t result)
{
	return result < 0 ? result : 0;
}

int64_t make_real_call(void *data)
{
	struct cue *cue = data;
	const struct move *move = &cue->move;
	int fd = cue->fds[0];

	switch (move->verb) {
	case WAIT:
		return move->wait_kind == KIND_AGGREGATE ? wait_for_sources(cue) : wait_for_objects(cue);
	case UNLOCK:
		return error_in(nt_unlock(fd, move->owner_id));
	case ABANDON:
		return nt_kill(fd, move->owner_id);
	case RELEASE:
		return error_in(nt_release(fd, 1));
	case SET:
		return error_in(nt_set(fd));
	case SET_PI:
		return set_pi(cue);
	case RESET:
		return error_in(nt_reset(fd));
	case PULSE:
		return error_in(nt_pulse(fd));
	case SEND:
		return send_request(cue);
	case RECEIVE:
		return nt_receive(fd, &cue->request) ?: (int64_t)cue->request.payload_off;
	case TRY_RECEIVE:
		return nt_try_receive(fd, &cue->request) ?: (int64_t)cue->request.payload_off;
	case REPLY:
		return nt_reply(fd, cue->entry_id);
	default:
		FAIL("verb %d is no call", move->verb);
	}
}
