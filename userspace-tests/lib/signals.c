// SPDX-License-Identifier: GPL-2.0
#include "signals.h"

#include <sys/syscall.h>

#include "clock.h"
#include "process.h"
#include "task.h"

static atomic_int *caught;

static void count_signal(int signal)
{
	(void)signal;
	++*caught;
}

void catch_signals(int sa_flags)
{
	struct sigaction action = { .sa_handler = count_signal, .sa_flags = sa_flags };

	caught = caught ?: shared_memory(sizeof(*caught));
	MUST_SYS(sigaction(SIGUSR1, &action, NULL));
}

int signals_caught(void)
{
	return *caught;
}

void signal_worker(const struct worker *worker)
{
	MUST_SYS(syscall(SYS_tkill, worker->tid, SIGUSR1));
}

int64_t interrupt(struct worker *worker)
{
	catch_signals(0);
	signal_worker(worker);
	return FINISH(worker);
}

void stop_worker(const struct worker *worker)
{
	MUST_SYS(kill(worker->tid, SIGSTOP));
	EVENTUALLY_EQ(state_of(worker->tid), 'T');
}

void continue_worker(const struct worker *worker)
{
	MUST_SYS(kill(worker->tid, SIGCONT));
}
