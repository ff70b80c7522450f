// SPDX-License-Identifier: GPL-2.0
/*
 * Two programs of different word size share a device and objects that were sent over a socket,
 * as wineserver and a WoW64 client do. The case runs the other build of this file as its peer.
 */
#include <string.h>
#include <sys/socket.h>

#include "scene.h"

#define PEER_PATH (sizeof(void *) == 8 ? "/bin/compat32" : "/bin/compat")
#define PEER_SOCKET 100
#define PAYLOAD UINT64_C(0x1122334455667788)
#define TOKEN UINT64_C(0x99aabbccddeeff00)

struct shared_fds {
	int device, sem, mutex, event, channel, eventfd;
};

/* Both directions use the same message: the sender's word size, and the fds. */
static void exchange(int socket, struct shared_fds *fds, bool sending)
{
	_Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(*fds))] = { 0 };
	char word_size = sizeof(void *);
	struct msghdr message = {
		.msg_iov = &(struct iovec){ &word_size, 1 },
		.msg_iovlen = 1,
		.msg_control = control,
		.msg_controllen = sizeof(control),
	};
	struct cmsghdr *header = CMSG_FIRSTHDR(&message);

	if (sending) {
		header->cmsg_level = SOL_SOCKET;
		header->cmsg_type = SCM_RIGHTS;
		header->cmsg_len = CMSG_LEN(sizeof(*fds));
		memcpy(CMSG_DATA(header), fds, sizeof(*fds));
		CHECK_EQ(sendmsg(socket, &message, 0), 1);
	} else {
		CHECK_EQ(recvmsg(socket, &message, 0), 1);
		CHECK(word_size != sizeof(void *));
		memcpy(fds, CMSG_DATA(header), sizeof(*fds));
	}
}

static void be_the_peer(void)
{
	struct ntsync_channel_recv2_args request;
	struct shared_fds fds;

	exchange(PEER_SOCKET, &fds, false);
	device = fds.device;
	CHECK_EQ(perform(as_owner(step_wait_all(fds.sem, fds.mutex), OTHER_ID)), 0);
	MUST(nt_register(fds.channel, gettid(), TOKEN));
	CHECK_EQ(nt_send(fds.channel, 20, PAYLOAD), 0);

	CHECK_EQ(perform(with_uring(step_wait(fds.sem), fds.eventfd)), NTSYNC_INDEX_URING_READY);
	CHECK_EQ(nt_unlock(fds.mutex, OTHER_ID), 1);
	CHECK_EQ(perform(step_aggregate(fds.sem, fds.channel)), 1);
	request = TAKE_REQUEST(fds.channel);
	CHECK_EQ(request.payload_off, ~PAYLOAD);
	CHECK_EQ(request.sender_tid, getppid());
	CHECK_EQ(prio_of(0), 40);
	MUST(nt_set_pi(fds.event, 70));
	MUST(nt_reply(fds.channel, request.entry_id));
}

static pid_t start_peer(struct shared_fds *fds)
{
	int ends[2];
	pid_t peer;

	MUST_SYS(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends));
	peer = MUST_SYS(fork());
	if (!peer) {
		set_prio(0, 0);
		MUST_SYS(dup2(ends[1], PEER_SOCKET));
		MUST_SYS(execl(PEER_PATH, PEER_PATH, "--peer", NULL));
	}
	exchange(ends[0], fds, true);
	return peer;
}

TEST(compat_peer_of_the_other_word_size_uses_fds_from_a_socket)
{
	struct shared_fds fds = {
		device, new_sem(1), new_mutex(), new_auto_event(), new_channel(), new_eventfd(0),
	};
	pid_t peer = start_peer(&fds);
	struct worker *server = AFTER(0, step_receive(fds.channel));
	struct worker *pump = BLOCKED(0, step_wait(fds.event)), *lender;

	CHECK_EQ(server->request.payload_off, PAYLOAD);
	CHECK_EQ(server->request.thread_token, TOKEN);
	CHECK_EQ(server->request.sender_tid, peer);
	CHECK_PRIO(server, 20);
	CHECK_EQ(nt_mutex_owner(fds.mutex), OTHER_ID);

	lender = BLOCKED(60, step_wait(fds.mutex));
	CHECK_EQ(prio_of(peer), 60);
	CHECK_PRIO(server, 60);
	RUN(server, step_reply(fds.channel));
	MUST_SYS(eventfd_write(fds.eventfd, 1));
	CHECK_EQ(FINISH(lender), 0);

	CHECK_EQ(nt_send(fds.channel, 40, ~PAYLOAD), 0);
	CHECK_EQ(FINISH(pump), 0);
	CHECK_PRIO(pump, 70);
	CHECK_EQ(exit_status_of(peer), 0);
}

int main(int argc, char **argv)
{
	if (argc != 2 || strcmp(argv[1], "--peer"))
		return run_cases(argc, argv);
	be_the_peer();
	return 0;
}
