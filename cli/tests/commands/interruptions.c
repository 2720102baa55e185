// Preloaded into a run, to make it fail at one exact step of writing its outputs.
//
// FAULT is `disk`, `memory` or the number of a signal, and FAULT_STEP counts from 0. A step is a call
// that changes a file or, for `memory`, a large allocation after the first such call. Each step
// prints `@step` and its call on standard error, and the one that fails `@fault`.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#define NEXT(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))
#define LARGE 4096

void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);

static atomic_long steps;
static atomic_int is_writing;

static int fault_is(const char *kind) { return !strcmp(getenv("FAULT"), kind); }

// Whether the fault has come, by this step or an earlier one.
static int step(const char *call) {
    long now = steps++, at = atol(getenv("FAULT_STEP"));
    struct iovec line[] = {
        {now == at ? "@fault " : "@step  ", 7}, {(char *)call, strlen(call)}, {"\n", 1}};
    if (now <= at) syscall(SYS_writev, 2, line, 3);
    int signal = atoi(getenv("FAULT"));
    if (now == at && signal) {
        kill(getpid(), signal);
        // This lets the signal take effect here rather than later. Either must be safe.
        usleep(30000);
    }
    return now >= at;
}

static int is_full(const char *call) {
    is_writing = 1;
    if (fault_is("memory") || !step(call) || !fault_is("disk")) return 0;
    errno = ENOSPC;
    return 1;
}

static int is_refused(size_t size) {
    if (size < LARGE || !is_writing || !fault_is("memory") || !step("malloc")) return 0;
    errno = ENOMEM;
    return 1;
}

ssize_t write(int file, const void *bytes, size_t size) {
    if (file <= 2 || !is_full("write")) return NEXT(write)(file, bytes, size);
    NEXT(write)(file, bytes, size / 2);
    return errno = ENOSPC, -1;
}

ssize_t pwrite64(int file, const void *bytes, size_t size, off64_t at) {
    if (!is_full("pwrite")) return NEXT(pwrite64)(file, bytes, size, at);
    NEXT(pwrite64)(file, bytes, size / 2, at);
    return errno = ENOSPC, -1;
}

int rename(const char *from, const char *to) {
    return is_full("rename") ? -1 : NEXT(rename)(from, to);
}

// A full disk does not keep a file from being removed.
int unlink(const char *path) { return is_full("unlink"), NEXT(unlink)(path); }

// The machine stays up, so nothing needs to reach the disk.
int fsync(int file) { return is_full("fsync") ? -1 : 0; }
int fdatasync(int file) { return fsync(file); }

void *malloc(size_t size) { return is_refused(size) ? 0 : __libc_malloc(size); }
void *calloc(size_t n, size_t size) { return is_refused(n * size) ? 0 : __libc_calloc(n, size); }
void *realloc(void *old, size_t size) { return is_refused(size) ? 0 : __libc_realloc(old, size); }
