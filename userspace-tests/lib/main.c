// SPDX-License-Identifier: GPL-2.0
/* Alone in its file, so that the linker takes it only for a program that has no main(). */
#include "cases.h"

int main(int argc, char **argv)
{
	return run_cases(argc, argv);
}
