// SPDX-License-Identifier: GPL-2.0
/*
 * A plugin for QEMU that watches what the kernel does between a guest program's marks.
 *
 * For each operation it writes a line of four numbers to the file named by "out=": the instructions
 * in modules, the locked instructions, the fences, and the cache lines that the operation before wrote too.
 * An interrupt only adds to those, so what counts is what every repetition has.
 *
 * The guest's CPUs have to take turns, since nothing here is locked.
 */
#include <limits.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "marks.h"

#define CACHE_LINE 64
#define MAX_LINES 8192
#define MODULES_START 0xffffffffa0000000
#define NO_CPU UINT_MAX

/* Debian does not ship QEMU's header. */
struct block;
struct instruction;
enum { NO_REGISTERS = 0, WRITES = 2 };
typedef void on_execute(unsigned int cpu, void *data);
typedef void on_access(unsigned int cpu, uint32_t access, uint64_t address, void *data);
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id, void (*)(uint64_t, struct block *));
void qemu_plugin_register_vcpu_insn_exec_cb(struct instruction *, on_execute *, int flags, void *data);
void qemu_plugin_register_vcpu_mem_cb(struct instruction *, on_access *, int flags, int kinds, void *data);
size_t qemu_plugin_tb_n_insns(const struct block *);
struct instruction *qemu_plugin_tb_get_insn(const struct block *, size_t index);
size_t qemu_plugin_insn_size(const struct instruction *);
uint64_t qemu_plugin_insn_vaddr(const struct instruction *);
void *qemu_plugin_insn_haddr(const struct instruction *);
bool qemu_plugin_mem_is_store(uint32_t access);

int qemu_plugin_version = PLUGIN_VERSION;

struct lines {
	size_t count;
	uint64_t numbers[MAX_LINES];
};

enum { IN_MODULES, LOCKED, FENCES, COUNTERS };

struct tally {
	unsigned int counts[COUNTERS];
	struct lines written;
};

static struct tally this_time, every_time, operation_before;
static unsigned int watched_cpu = NO_CPU, repetitions;
static FILE *out;

static bool contains(const struct lines *lines, uint64_t number)
{
	for (size_t i = 0; i < lines->count; i++) {
		if (lines->numbers[i] == number)
			return true;
	}
	return false;
}

static void intersect(struct lines *lines, const struct lines *others)
{
	size_t kept = 0;

	for (size_t i = 0; i < lines->count; i++) {
		if (contains(others, lines->numbers[i]))
			lines->numbers[kept++] = lines->numbers[i];
	}
	lines->count = kept;
}

static void begin(unsigned int cpu, void *unused __attribute__((unused)))
{
	watched_cpu = cpu;
	memset(this_time.counts, 0, sizeof(this_time.counts));
	this_time.written.count = 0;
}

static void end(unsigned int cpu __attribute__((unused)), void *unused __attribute__((unused)))
{
	watched_cpu = NO_CPU;
	if (!repetitions++)
		every_time = this_time;
	for (int i = 0; i < COUNTERS; i++) {
		if (this_time.counts[i] < every_time.counts[i])
			every_time.counts[i] = this_time.counts[i];
	}
	intersect(&every_time.written, &this_time.written);
}

static void report(unsigned int cpu __attribute__((unused)), void *unused __attribute__((unused)))
{
	intersect(&operation_before.written, &every_time.written);
	for (int i = 0; i < COUNTERS; i++)
		fprintf(out, "%u ", every_time.counts[i]);
	fprintf(out, "%zu\n", operation_before.written.count);
	fflush(out);
	operation_before = every_time;
	repetitions = 0;
}

static void count(unsigned int cpu, void *counter)
{
	*(unsigned int *)counter += cpu == watched_cpu;
}

static void note_write(unsigned int cpu, uint32_t access, uint64_t address, void *unused __attribute__((unused)))
{
	struct lines *written = &this_time.written;

	if (cpu == watched_cpu && qemu_plugin_mem_is_store(access) && written->count < MAX_LINES &&
	    !contains(written, address / CACHE_LINE))
		written->numbers[written->count++] = address / CACHE_LINE;
}

/* An exchange with memory is locked even without the prefix. */
static bool is_locked(const uint8_t *code)
{
	while (*code == 0x66 || *code == 0x65 || (*code & 0xf0) == 0x40)
		code++;
	return code[0] == 0xf0 || ((code[0] & 0xfe) == 0x86 && code[1] < 0xc0);
}

/* LFENCE, MFENCE and SFENCE. */
static bool is_fence(const uint8_t *code)
{
	return code[0] == 0x0f && code[1] == 0xae && code[2] >= 0xe8;
}

static void watch_kernel(struct instruction *instruction, const uint8_t *code)
{
	const bool applies[COUNTERS] = {
		[IN_MODULES] = qemu_plugin_insn_vaddr(instruction) >= MODULES_START,
		[LOCKED] = is_locked(code),
		[FENCES] = is_fence(code),
	};

	for (int i = 0; i < COUNTERS; i++) {
		if (applies[i])
			qemu_plugin_register_vcpu_insn_exec_cb(instruction, count, NO_REGISTERS, &this_time.counts[i]);
	}
	qemu_plugin_register_vcpu_mem_cb(instruction, note_write, NO_REGISTERS, WRITES, NULL);
}

static void watch_program(struct instruction *instruction, const uint8_t *code)
{
	static const uint8_t long_nop[] = { 0x0f, 0x1f, 0x80 };
	static on_execute *const actions[] = { begin, end, report };
	uint32_t mark;

	if (qemu_plugin_insn_size(instruction) != sizeof(long_nop) + sizeof(mark) ||
	    memcmp(code, long_nop, sizeof(long_nop)))
		return;
	memcpy(&mark, code + sizeof(long_nop), sizeof(mark));
	if (mark >= MARK_BEGIN && mark <= MARK_REPORT)
		qemu_plugin_register_vcpu_insn_exec_cb(instruction, actions[mark - MARK_BEGIN], NO_REGISTERS, NULL);
}

static void translate(uint64_t id __attribute__((unused)), struct block *block)
{
	for (size_t i = 0; i < qemu_plugin_tb_n_insns(block); i++) {
		struct instruction *instruction = qemu_plugin_tb_get_insn(block, i);
		const uint8_t *code = qemu_plugin_insn_haddr(instruction);

		if (code && (int64_t)qemu_plugin_insn_vaddr(instruction) < 0)
			watch_kernel(instruction, code);
		else if (code)
			watch_program(instruction, code);
	}
}

int qemu_plugin_install(uint64_t id, const void *info __attribute__((unused)), int argc, char **argv)
{
	if (argc != 1 || strncmp(argv[0], "out=", 4) || !(out = fopen(argv[0] + 4, "w"))) {
		fprintf(stderr, "the plugin takes out=FILE, a file that it can write\n");
		return 1;
	}
	qemu_plugin_register_vcpu_tb_trans_cb(id, translate);
	return 0;
}
