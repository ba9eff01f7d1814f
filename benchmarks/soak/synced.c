/* Preloaded into the engine. Whenever a file is synced, its content is copied to $SYNCED/<inode>:
 * that copy is what a power cut is sure to leave. A hard link keeps the inode from being reused. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

static int keep(int fd) {
    const char *folder = getenv("SYNCED");
    char self[64], copy[4096], draft[4096], pin[4096], block[1 << 16];
    struct stat about;
    if (fstat(fd, &about)) return -1;
    if (!folder || !S_ISREG(about.st_mode)) return 0;
    snprintf(self, sizeof self, "/proc/self/fd/%d", fd);
    snprintf(copy, sizeof copy, "%s/%lu", folder, (unsigned long)about.st_ino);
    snprintf(pin, sizeof pin, "%s.pin", copy);
    snprintf(draft, sizeof draft, "%s.%ld", copy, syscall(SYS_gettid));
    linkat(AT_FDCWD, self, AT_FDCWD, pin, AT_SYMLINK_FOLLOW);
    /* Through the caller's own descriptor: closing another would drop SQLite's locks. */
    int out = open(draft, O_WRONLY | O_CREAT | O_TRUNC, 0600);
    ssize_t count;
    for (off_t at = 0; (count = pread(fd, block, sizeof block, at)) > 0; at += count)
        if (write(out, block, count) != count) abort();
    if (out < 0 || count < 0) abort();
    close(out);
    return rename(draft, copy);
}

int fsync(int fd) { return keep(fd); }
int fdatasync(int fd) { return keep(fd); }
