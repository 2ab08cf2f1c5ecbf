/* What can be learnt of a process from its id. No Python here. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#ifdef _WIN32

#include "recorder/system/windows_api.h"

#include <tlhelp32.h>

static inline uint64_t process_namespace(void) {
    return 0;
}

static inline bool process_is_alive(int64_t process_id) {
    HANDLE process = OpenProcess(SYNCHRONIZE, FALSE, (DWORD)process_id);
    if (!process) {
        return GetLastError() != ERROR_INVALID_PARAMETER;
    }
    bool has_ended = WaitForSingleObject(process, 0) == WAIT_OBJECT_0;
    CloseHandle(process);
    return !has_ended;
}

/* 0 if it is not known. */
static inline DWORD parent_of(HANDLE processes, DWORD process_id) {
    PROCESSENTRY32W entry = {.dwSize = sizeof entry};
    for (BOOL more = Process32FirstW(processes, &entry); more;
         more = Process32NextW(processes, &entry)) {
        if (entry.th32ProcessID == process_id) {
            return entry.th32ParentProcessID;
        }
    }
    return 0;
}

/* A negative target stands for the children and grandchildren of that process. */
static inline bool process_is_hit(int64_t process_id, int64_t target) {
    if (target > 0) {
        return process_id == target;
    }
    HANDLE processes = CreateToolhelp32Snapshot(TH32CS_SNAPPROCESS, 0);
    if (processes == INVALID_HANDLE_VALUE) {
        return false;
    }
    DWORD parent = parent_of(processes, (DWORD)process_id);
    bool is_below = parent == -target || parent_of(processes, parent) == -target;
    CloseHandle(processes);
    return is_below;
}

#else

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#ifdef __APPLE__
#include <sys/sysctl.h>

static inline bool is_zombie(pid_t process_id) {
    int question[] = {CTL_KERN, KERN_PROC, KERN_PROC_PID, process_id};
    struct kinfo_proc answer;
    size_t size = sizeof answer;
    return sysctl(question, 4, &answer, &size, NULL, 0) == 0 && size == sizeof answer &&
           answer.kp_proc.p_stat == SZOMB;
}
#else
static inline bool is_zombie(pid_t process_id) {
    char text[256];
    (void)snprintf(text, sizeof text, "/proc/%lld/stat", (long long)process_id);
    int file = open(text, O_RDONLY | O_CLOEXEC);
    if (file < 0) {
        return false;
    }
    ssize_t length = read(file, text, sizeof text - 1);
    close(file);
    text[length > 0 ? length : 0] = 0;
    const char *name_end = strrchr(text, ')');
    return name_end && strncmp(name_end, ") Z", 3) == 0;
}
#endif

/* Identifies the namespace in which the caller's process ids hold; 0 if that cannot be known. */
static inline uint64_t process_namespace(void) {
    struct stat status;
    return stat("/proc/self/ns/pid", &status) == 0 ? status.st_ino : 0;
}

/* Where it cannot tell, the process counts as alive. */
static inline bool process_is_alive(int64_t process_id) {
    return (kill((pid_t)process_id, 0) == 0 || errno != ESRCH) && !is_zombie((pid_t)process_id);
}

/* `target` is as for kill: a process, or a group if it is negative. */
static inline bool process_is_hit(int64_t process_id, int64_t target) {
    return target > 0 ? process_id == target : getpgid((pid_t)process_id) == -target;
}

#endif
