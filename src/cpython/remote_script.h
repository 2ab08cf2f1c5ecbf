/* What sys.remote_exec lacks, for another process of this Python version. `memory` is that
 * process's /proc/PID/mem, and `runtime` the address of its _PyRuntime. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Whether it was started with remote debugging turned off. */
bool remote_script_is_forbidden(int memory, uint64_t runtime);

/* Returns whether the script at `path` was still waiting. If so, it will never be looked for. */
bool remote_script_withdraw(int memory, uint64_t runtime, const char *path);
