// SPDX-License-Identifier: GPL-2.0
/* At most once: what can happen to a sender, before and after its request is received. */
#include <setjmp.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include "cgroup.h"
#include "ring.h"
#include "scene.h"

#define PRIO 40

static int channel;
static struct worker *sender, *receiver;

static void create_parties(void)
{
	channel = new_channel();
	sender = worker_process(0);
	receiver = worker_thread(0);
}

static void send_and_receive(void)
{
	BLOCK(sender, step_send(channel, PRIO));
	RUN(receiver, step_receive(channel));
}

static void check_still_in_hand(void)
{
	CHECK(worker_is_busy(sender));
	CHECK(is_empty(channel));
	CHECK_PRIO(receiver, PRIO);
}

static void check_send_has_ended(void)
{
	CHECK_EQ(FINISH(sender), 0);
	CHECK(is_empty(channel));
	CHECK_PRIO(receiver, 0);
}

static void check_reply_ends_the_send(void)
{
	CHECK_BLOCKED(sender);
	check_still_in_hand();
	RUN(receiver, step_reply(channel));
	check_send_has_ended();
}

/* `hold` returns once the sender is held, which must not take a reply. */
static void check_held_and_let_go(void (*hold)(void), void (*let_go)(void))
{
	set_context("held while pending");
	BLOCK(sender, step_send(channel, PRIO));
	hold();
	let_go();
	CHECK_BLOCKED(sender);
	RUN(receiver, step_try_receive(channel));
	check_reply_ends_the_send();

	set_context("held twice while in hand");
	send_and_receive();
	for (int round = 0; round < 2; round++) {
		hold();
		check_still_in_hand();
		let_go();
		CHECK_BLOCKED(sender);
	}
	check_reply_ends_the_send();

	set_context("answered while held");
	send_and_receive();
	hold();
	RUN(receiver, step_reply(channel));
	CHECK_PRIO(receiver, 0);
	let_go();
	check_send_has_ended();

	set_context("the next send is a new request");
	send_and_receive();
	check_reply_ends_the_send();
}

TEST(once_signal_withdraws_a_pending_request)
{
	catch_signals(0);
	create_parties();
	BLOCK(sender, step_send(channel, PRIO));
	CHECK_EQ(interrupt(sender), -EINTR);
	CHECK(is_empty(channel));
}

TEST(once_signal_restarts_a_pending_request)
{
	catch_signals(SA_RESTART);
	create_parties();
	BLOCK(sender, step_send(channel, PRIO));
	signal_worker(sender);
	EVENTUALLY_EQ(signals_caught(), 1);
	RUN(receiver, step_receive(channel));
	check_reply_ends_the_send();
}

static void check_signals_while_in_hand(int sa_flags)
{
	catch_signals(sa_flags);
	create_parties();
	for (int round = 1; round <= 3; round++) {
		send_and_receive();
		signal_worker(sender);
		check_reply_ends_the_send();
		CHECK_EQ(signals_caught(), round);
	}
}

TEST(once_signal_does_not_end_a_received_request)
{
	check_signals_while_in_hand(0);
}

TEST(once_signal_does_not_restart_a_received_request)
{
	check_signals_while_in_hand(SA_RESTART);
}

TEST(once_signal_that_came_just_before_the_receive)
{
	catch_signals(0);
	create_parties();
	set_prio(sender->tid, STARVED_PRIO);
	BLOCK(sender, step_send(channel, 0));
	hog_start();
	signal_worker(sender);
	receiver->request = TAKE_REQUEST(channel);
	hog_stop();
	CHECK_BLOCKED(sender);
	RUN(receiver, step_reply(channel));
	check_send_has_ended();
}

static void send_from_handler(int signal)
{
	(void)signal;
	CHECK_EQ(nt_send(channel, PRIO, gettid()), 0);
}

/* Wine suspends a thread by a signal whose handler calls the server. */
TEST(once_send_in_a_signal_handler_is_a_request_of_its_own)
{
	uint64_t outer;

	MUST_SYS(sigaction(SIGUSR1, &(struct sigaction){ .sa_handler = send_from_handler }, NULL));
	create_parties();
	send_and_receive();
	outer = receiver->request.entry_id;
	signal_worker(sender);
	CHECK_BLOCKED(sender);
	MUST(nt_reply(channel, outer));
	RUN(receiver, step_receive(channel));
	CHECK(receiver->request.entry_id != outer);
	check_reply_ends_the_send();
}

static sigjmp_buf escape;

static void jump_out(int signal)
{
	siglongjmp(escape, signal);
}

static int64_t send_unless_jumped_out_of(void *unused)
{
	(void)unused;
	if (sigsetjmp(escape, true))
		return -EINTR;
	return nt_send(channel, PRIO, 0);
}

/* A Wine thread sends the same offsets every time, and its handlers need not return. */
TEST(once_send_after_a_handler_has_jumped_out_of_the_same_send_is_delivered)
{
	struct step send = step_call(send_unless_jumped_out_of, NULL);

	MUST_SYS(sigaction(SIGUSR1, &(struct sigaction){ .sa_handler = jump_out }, NULL));
	create_parties();
	BLOCK(sender, send);
	RUN(receiver, step_receive(channel));
	signal_worker(sender);
	worker_settles_asleep(sender);
	nt_reply(channel, receiver->request.entry_id);
	CHECK_EQ(FINISH(sender), -EINTR);

	BLOCK(sender, send);
	RUN(receiver, step_try_receive(channel));
	check_reply_ends_the_send();
}

static int64_t block_signal(void *number)
{
	sigset_t set;

	sigemptyset(&set);
	sigaddset(&set, (intptr_t)number);
	return -pthread_sigmask(SIG_BLOCK, &set, NULL);
}

static int64_t blocked_signals(void *unused)
{
	sigset_t set;
	int64_t mask = 0;

	(void)unused;
	MUST(-pthread_sigmask(SIG_BLOCK, NULL, &set));
	for (int number = 1; number < 63; number++)
		mask |= (int64_t)sigismember(&set, number) << number;
	return mask;
}

static void stop(void)
{
	stop_worker(sender);
}

static void resume(void)
{
	continue_worker(sender);
}

TEST(once_signal_mask_is_the_same_afterwards)
{
	catch_signals(0);
	create_parties();
	RUN(sender, step_call(block_signal, (void *)SIGUSR2));
	send_and_receive();
	signal_worker(sender);
	CHECK_BLOCKED(sender);
	stop();
	resume();
	check_reply_ends_the_send();
	CHECK_EQ(TRY(sender, step_call(blocked_signals, NULL)), 1 << SIGUSR2);
}

TEST(once_across_a_stop)
{
	create_parties();
	check_held_and_let_go(stop, resume);
}

/* A compiler may rely on a system call to leave its argument registers alone. */
static int64_t send_and_check_registers(void *unused)
{
	struct ntsync_channel_send_args args = { .policy = SCHED_FIFO, .prio = PRIO };
	unsigned long command = NTSYNC_IOC_CHANNEL_SEND_PI;
	long result = SYS_ioctl;

	(void)unused;
#ifdef __x86_64__
	asm volatile("syscall" : "+a"(result), "+S"(command) : "D"(channel), "d"(&args)
		     : "rcx", "r11", "memory");
#elif defined(__aarch64__)
	register long x0 asm("x0") = channel, x8 asm("x8") = result;
	register unsigned long x1 asm("x1") = command;
	register void *x2 asm("x2") = &args;

	asm volatile("svc #0" : "+r"(x0), "+r"(x1) : "r"(x2), "r"(x8) : "memory");
	result = x0;
	command = x1;
#elif defined(__arm__)
	register long r0 asm("r0") = channel, r7 asm("r7") = result;
	register unsigned long r1 asm("r1") = command;
	register void *r2 asm("r2") = &args;

	asm volatile("svc #0" : "+r"(r0), "+r"(r1) : "r"(r2), "r"(r7) : "memory");
	result = r0;
	command = r1;
#else
	asm volatile("int $0x80" : "+a"(result), "+c"(command) : "b"(channel), "d"(&args)
		     : "memory");
#endif
	CHECK_EQ(command, NTSYNC_IOC_CHANNEL_SEND_PI);
	return result;
}

TEST(once_registers_are_the_same_afterwards)
{
	create_parties();
	for (int stops = 1; stops <= 2; stops++) {
		BLOCK(sender, step_call(send_and_check_registers, NULL));
		RUN(receiver, step_receive(channel));
		for (int i = 0; i < stops; i++) {
			stop();
			resume();
			CHECK_BLOCKED(sender);
		}
		check_reply_ends_the_send();
	}
}

#ifdef __x86_64__
/* The driver files a request under its sender's stack pointer, which may be any number. */
static int64_t send_with_the_highest_stack_pointer(void *unused)
{
	struct ntsync_channel_send_args args = { .policy = SCHED_FIFO, .prio = PRIO };
	long result = SYS_ioctl;

	(void)unused;
	asm volatile("mov %%rsp, %%rbx\n\t"
		     "mov $-1, %%rsp\n\t"
		     "syscall\n\t"
		     "mov %%rbx, %%rsp"
		     : "+a"(result)
		     : "D"(channel), "S"(NTSYNC_IOC_CHANNEL_SEND_PI), "d"(&args)
		     : "rbx", "rcx", "r11", "memory");
	return result;
}

TEST(once_whatever_the_stack_pointer)
{
	int mutex = new_mutex();

	create_parties();
	RUN(sender, step_wait(mutex));
	BLOCK(sender, step_call(send_with_the_highest_stack_pointer, NULL));
	RUN(receiver, step_receive(channel));
	stop();
	resume();
	/* A boost makes the driver go through the sender's requests. */
	interrupt(BLOCKED(70, step_wait(mutex)));
	check_reply_ends_the_send();
}
#endif

static void stop_from_the_terminal(void)
{
	MUST_SYS(kill(sender->tid, SIGTSTP));
	EVENTUALLY_EQ(state_of(sender->tid), 'T');
}

TEST(once_across_a_stop_from_the_terminal)
{
	create_parties();
	check_held_and_let_go(stop_from_the_terminal, resume);
}

TEST(once_signal_that_arrives_during_a_stop)
{
	catch_signals(0);
	create_parties();
	send_and_receive();
	stop();
	signal_worker(sender);
	resume();
	check_reply_ends_the_send();
	CHECK_EQ(signals_caught(), 1);
}

static void await_trap(void)
{
	int status;

	EVENTUALLY_EQ(waitpid(sender->tid, &status, WNOHANG), sender->tid);
	CHECK(WIFSTOPPED(status));
	CHECK_EQ(ptrace(PTRACE_PEEKDATA, sender->tid, &channel, NULL) & 0xffff, channel);
}

static void attach(void)
{
	MUST_SYS(ptrace(PTRACE_ATTACH, sender->tid, NULL, NULL));
	await_trap();
}

static void seize(void)
{
	MUST_SYS(ptrace(PTRACE_SEIZE, sender->tid, NULL, NULL));
	MUST_SYS(ptrace(PTRACE_INTERRUPT, sender->tid, NULL, NULL));
	await_trap();
}

static void detach(void)
{
	MUST_SYS(ptrace(PTRACE_DETACH, sender->tid, NULL, NULL));
}

TEST(once_across_a_ptrace_attach)
{
	create_parties();
	check_held_and_let_go(attach, detach);
}

TEST(once_across_a_ptrace_seize)
{
	create_parties();
	check_held_and_let_go(seize, detach);
}

TEST(once_ptrace_attach_works_with_a_signal_outstanding)
{
	catch_signals(0);
	create_parties();
	send_and_receive();
	signal_worker(sender);
	CHECK_BLOCKED(sender);
	attach();
	detach();
	check_reply_ends_the_send();
	CHECK_EQ(signals_caught(), 1);
}

static void freeze(void)
{
	cgroup_freeze(true);
}

static void thaw(void)
{
	cgroup_freeze(false);
}

TEST(debug_once_across_the_cgroup_freezer)
{
	create_parties();
	cgroup_add(sender->tid);
	check_held_and_let_go(freeze, thaw);
}

TEST(once_across_io_uring_task_work)
{
	struct ring *ring = ring_new();

	create_parties();
	RUN(sender, step_call(ring_submit_read, ring));
	BLOCK(sender, step_send(channel, PRIO));
	ring_feed(ring);
	EVENTUALLY_EQ(ring_completions(ring), 1);
	RUN(receiver, step_receive(channel));
	check_reply_ends_the_send();

	RUN(sender, step_call(ring_submit_read, ring));
	send_and_receive();
	ring_feed(ring);
	EVENTUALLY_EQ(ring_completions(ring), 2);
	check_reply_ends_the_send();
}

TEST(once_stop_does_not_cut_the_chain_through_a_received_request)
{
	int mutex = new_mutex();
	struct worker *lender;

	create_parties();
	RUN(sender, step_wait(mutex));
	send_and_receive();
	lender = BLOCKED(70, step_wait(mutex));
	stop();
	resume();
	CHECK_BLOCKED(sender);
	CHECK_PRIO(receiver, 70);
	interrupt(lender);
	check_reply_ends_the_send();
}

static void check_dies_of(int signal)
{
	MUST_SYS(kill(sender->tid, signal));
	EVENTUALLY_EQ(state_of(sender->tid), 'Z');
	CHECK_EQ(exit_status_of(sender->tid), 128 + signal);
	CHECK(is_empty(channel));
	EVENTUALLY_EQ(prio_of(receiver->tid), 0);
	CHECK_EQ(TRY(receiver, step_reply(channel)), -ENOENT);
}

TEST(once_sigkill_ends_the_sender)
{
	create_parties();
	BLOCK(sender, step_send(channel, PRIO));
	check_dies_of(SIGKILL);

	create_parties();
	send_and_receive();
	check_dies_of(SIGKILL);
}

TEST(once_sigkill_ends_a_stopped_sender)
{
	create_parties();
	send_and_receive();
	stop();
	check_dies_of(SIGKILL);
}

static void exec_sleep(int signal)
{
	(void)signal;
	execl("/bin/sleep", "sleep", "1", NULL);
}

static int64_t send_from_a_second_thread(void *unused)
{
	(void)unused;
	return BLOCKED(0, step_send(channel, PRIO))->tid;
}

/* The exec gives the thread the id of its process, under which it then exits. */
TEST(once_exit_ends_a_request_that_a_second_thread_left_by_an_exec)
{
	pid_t thread;

	MUST_SYS(sigaction(SIGUSR1, &(struct sigaction){ .sa_handler = exec_sleep }, NULL));
	create_parties();
	thread = RUN(sender, step_call(send_from_a_second_thread, NULL));
	RUN(receiver, step_receive(channel));
	MUST_SYS(syscall(SYS_tgkill, sender->tid, thread, SIGUSR1));
	CHECK_EQ(exit_status_of(sender->tid), 0);
	EVENTUALLY_EQ(prio_of(receiver->tid), 0);
	CHECK_EQ(TRY(receiver, step_reply(channel)), -ENOENT);
}

TEST(once_unhandled_sigterm_ends_the_sender)
{
	create_parties();
	send_and_receive();
	check_dies_of(SIGTERM);
}
