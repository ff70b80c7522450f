// SPDX-License-Identifier: MIT OR Apache-2.0

#include <fcntl.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <linux/ntsync.h>

#include "check.h"

/* From docs/c-library.md. */
enum { HELLO = 1, FETCH = 2, CLOSE = 3, KIND_EVENT = 3, WORDS = 4 };

static void set_up_happens_once(void)
{
	int device = open("/dev/ntsync", O_RDONLY);

	EXPECT(ntsync_close(4), NTSYNC_STATUS_INVALID_DEVICE_STATE);
	EXPECT(poll_handle(4), NTSYNC_STATUS_INVALID_DEVICE_STATE);
	EXPECT(ntsync_init_with_device(-1), NTSYNC_STATUS_INVALID_HANDLE);
	EXPECT(ntsync_init_with_device(open("/dev/null", O_RDONLY)), NTSYNC_STATUS_NO_SUCH_DEVICE);
	CHECK(strstr(ntsync_init_error(), "load ntsync_rs"));

	OK(ntsync_init_with_device(device));
	EXPECT(strlen(ntsync_init_error()), 0);
	EXPECT(close(device), 0);
	EXPECT(ntsync_init(), NTSYNC_STATUS_INVALID_DEVICE_STATE);
	OK(poll_handle(new_event(true)));
	EXPECT(!!(ntsync_features() & NTSYNC_FEATURE_URING_FD),
	       access("/sys/module/ntsync_rs", F_OK) == 0);
}

/* Reads one request, which must be the one named, and answers it, with @fd unless that is -1. */
static void answer(int socket, uint32_t operation, uint32_t subject, uint32_t *reply, int fd)
{
	_Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(fd))] = { 0 };
	uint32_t request[WORDS];
	struct iovec data = { reply, sizeof(request) };
	struct msghdr message = { .msg_iov = &data, .msg_iovlen = 1 };

	EXPECT(recv(socket, request, sizeof(request), MSG_WAITALL), sizeof(request));
	EXPECT(request[0], operation);
	EXPECT(request[1], subject);
	if (fd >= 0) {
		struct cmsghdr *header = (struct cmsghdr *)control;

		header->cmsg_len = CMSG_LEN(sizeof(fd));
		header->cmsg_level = SOL_SOCKET;
		header->cmsg_type = SCM_RIGHTS;
		memcpy(CMSG_DATA(header), &fd, sizeof(fd));
		message.msg_control = control;
		message.msg_controllen = sizeof(control);
	}
	EXPECT(sendmsg(socket, &message, 0), sizeof(request));
}

static void serve_one_event(int socket)
{
	struct ntsync_event_args state = { .manual = 1, .signaled = 1 };
	uint32_t description[WORDS] = { 0, KIND_EVENT, NTSYNC_ACCESS_SYNCHRONIZE, UINT32_MAX };
	uint32_t success[WORDS] = { 0 };
	int device = open("/dev/ntsync", O_RDONLY);

	answer(socket, HELLO, 1, success, device);
	answer(socket, FETCH, 8, description, ioctl(device, NTSYNC_IOC_CREATE_EVENT, &state));
	answer(socket, CLOSE, 8, success, -1);
}

static void a_server_in_c_supplies_objects(void)
{
	int sockets[2];

	EXPECT(socketpair(AF_UNIX, SOCK_STREAM, 0, sockets), 0);
	if (fork() == 0) {
		serve_one_event(sockets[0]);
		exit(0);
	}
	close(sockets[0]);
	OK(ntsync_init_with_server(sockets[1]));
	close(sockets[1]);

	OK(poll_handle(8));
	OK(poll_handle(8));
	EXPECT(ntsync_reset_event(8, NULL), NTSYNC_STATUS_ACCESS_DENIED);
	OK(ntsync_close(8));
	EXPECT(poll_handle(8), NTSYNC_STATUS_PORT_DISCONNECTED);
}

const struct test_case setup_cases[] = {
	CASE(set_up_happens_once),
	CASE(a_server_in_c_supplies_objects),
	{}
};
