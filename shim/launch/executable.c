#include "launch/executable.h"

#include "base/sys.h"
#include "base/text.h"
#include "report/record.h"

#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/capability.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/statvfs.h>
#include <unistd.h>

#define DEFAULT_PATH "/bin:/usr/bin"
#define MAX_INTERPRETERS 5
#define BLANKS " \t"
#define FOR_READING (O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK)

static void copy_path(char to[static PATH_MAX], const char *from)
{
    struct text path = text_in(to, PATH_MAX);
    text_format(&path, "%s", from);
}

int executable_error(const char *path)
{
    struct stat status = {0};
    long result = SYS(newfstatat, AT_FDCWD, path, &status, 0);
    if (result < 0)
        return (int)-result;
    if (!S_ISREG(status.st_mode))
        return S_ISDIR(status.st_mode) ? EISDIR : EACCES;
    return (int)-SYS(faccessat, AT_FDCWD, path, X_OK);
}

int executable_search(const char *name, const char *directories, char found[static PATH_MAX])
{
    if (strchr(name, '/')) {
        copy_path(found, name);
        return executable_error(name);
    }
    int error = ENOENT;
    for (const char *entry = directories ? directories : DEFAULT_PATH;; entry++) {
        int length = (int)strcspn(entry, ":");
        struct text candidate = text_in(found, PATH_MAX);
        text_format(&candidate, "%.*s/%s", length ? length : 1, length ? entry : ".", name);
        int problem = candidate.cut ? ENAMETOOLONG : executable_error(found);
        if (problem == 0)
            return 0;
        if (problem == EACCES && SYS(faccessat, AT_FDCWD, found, F_OK) == 0)
            error = problem;
        entry += length;
        if (!*entry)
            return error;
    }
}

void executable_resolve(const char *path, char resolved[static PATH_MAX])
{
    long length = 0;
    long fd = SYS(openat, AT_FDCWD, path, O_PATH | O_CLOEXEC);
    if (fd >= 0) {
        char buffer[sizeof "/proc/self/fd/2147483647"];
        struct text link = text_in(buffer, sizeof buffer);
        text_format(&link, "/proc/self/fd/%ld", fd);
        length = SYS(readlinkat, AT_FDCWD, buffer, resolved, PATH_MAX - 1);
        SYS(close, fd);
    }
    if (length > 0)
        resolved[length] = '\0';
    else
        copy_path(resolved, path);
}

char *executable_script_line(const char *path, char buffer[static BINPRM_BUF_SIZE + 1])
{
    long fd = executable_error(path) == 0 ? SYS(openat, AT_FDCWD, path, FOR_READING) : -1;
    if (fd < 0)
        return NULL;
    memset(buffer, 0, BINPRM_BUF_SIZE + 1);
    SYS(pread64, fd, buffer, BINPRM_BUF_SIZE, 0);
    SYS(close, fd);
    buffer[strcspn(buffer, "\n")] = '\0';
    return buffer[0] == '#' && buffer[1] == '!' ? buffer + strlen("#!") : NULL;
}

/* The loader ignores LD_PRELOAD only if the exec really changes the privileges. */
static enum obstacle check_privileges(const char *path)
{
    long user = SYS(getuid);
    long group = SYS(getgid);
    if (user != SYS(geteuid) || group != SYS(getegid))
        return OBSTACLE_MIXED_IDS;
    struct stat status = {0};
    SYS(newfstatat, AT_FDCWD, path, &status, 0);
    const mode_t setgid_bits = S_ISGID | S_IXGRP;
    bool setuid = (status.st_mode & S_ISUID) && status.st_uid != user;
    bool setgid = (status.st_mode & setgid_bits) == setgid_bits && status.st_gid != group;
    struct vfs_ns_cap_data granted = {0};
    bool capable =
        user != 0 && SYS(getxattr, path, "security.capability", &granted, sizeof granted) > 0;
    struct statfs mount = {0};
    if (!(setuid || setgid || capable) ||
        (SYS(statfs, path, &mount) == 0 && (mount.f_flags & ST_NOSUID)))
        return OBSTACLE_NONE;
    bool may_gain = SYS(prctl, PR_GET_NO_NEW_PRIVS) != 1;
    if (may_gain && (setuid || setgid))
        return setuid ? OBSTACLE_SETUID : OBSTACLE_SETGID;
    if ((granted.magic_etc & VFS_CAP_FLAGS_EFFECTIVE) ||
        (may_gain && (granted.data[0].permitted || granted.data[1].permitted)))
        return OBSTACLE_CAPABILITIES;
    return OBSTACLE_NONE;
}

/* Leaves loader empty if the program names none. False if the file is damaged. */
static bool read_loader(long fd, const Elf64_Ehdr *header, char loader[static PATH_MAX])
{
    *loader = '\0';
    for (size_t i = 0; i < header->e_phnum; i++) {
        Elf64_Phdr segment = {0};
        if (SYS(pread64, fd, &segment, sizeof segment, header->e_phoff + i * sizeof segment) !=
            sizeof segment)
            return false;
        if (segment.p_type != PT_INTERP)
            continue;
        long length =
            SYS(pread64, fd, loader, min_size(segment.p_filesz, PATH_MAX - 1), segment.p_offset);
        loader[length > 0 ? length : 0] = '\0';
        return length > 0;
    }
    return header->e_phnum > 0;
}

static bool has_loader_name(const char *path)
{
    return starts_with(path_tail(path), "ld-linux") || starts_with(path_tail(path), "ld-2.");
}

static bool is_glibc_loader(const char *path)
{
    if (has_loader_name(path))
        return true;
    char resolved[PATH_MAX];
    executable_resolve(path, resolved);
    return has_loader_name(resolved);
}

bool executable_is_launcher(const char *path)
{
    char resolved[PATH_MAX];
    executable_resolve(path, resolved);
    return strcmp(path_tail(resolved), "dangle") == 0 ||
           strcmp(path_tail(resolved), "dangle-valgrind") == 0;
}

static enum obstacle check_elf(struct executable *found, long fd)
{
    Elf64_Ehdr header = {0};
    SYS(pread64, fd, &header, sizeof header, 0);
    if (memcmp(header.e_ident, ELFMAG, SELFMAG) != 0)
        return OBSTACLE_NONE;
    if (header.e_ident[EI_CLASS] == ELFCLASS32)
        return OBSTACLE_32_BIT;
    if (header.e_machine != CPU_ELF_MACHINE && header.e_machine != EM_NONE)
        return OBSTACLE_OTHER_CPU;
    if ((header.e_type != ET_EXEC && header.e_type != ET_DYN) ||
        !read_loader(fd, &header, found->needed))
        return OBSTACLE_DAMAGED;
    if (!*found->needed && header.e_entry == 0)
        return OBSTACLE_LIBRARY;
    if (!*found->needed)
        return is_glibc_loader(found->path) || executable_is_launcher(found->path)
                   ? OBSTACLE_NONE
                   : OBSTACLE_STATIC;
    if (!is_glibc_loader(found->needed))
        return OBSTACLE_OTHER_LOADER;
    return SYS(faccessat, AT_FDCWD, found->needed, F_OK) == -ENOENT ? OBSTACLE_NO_LOADER
                                                                    : OBSTACLE_NONE;
}

static enum obstacle check_file(struct executable *found)
{
    enum obstacle obstacle = check_privileges(found->path);
    if (obstacle != OBSTACLE_NONE)
        return obstacle;
    long fd = SYS(openat, AT_FDCWD, found->path, FOR_READING);
    if (fd < 0) {
        found->error = (int)-fd;
        return OBSTACLE_UNREADABLE;
    }
    obstacle = check_elf(found, fd);
    SYS(close, fd);
    return obstacle;
}

static const char *take_word(char **cursor)
{
    char *word = *cursor + strspn(*cursor, BLANKS);
    char *end = word + strcspn(word, BLANKS);
    *cursor = end + (*end != '\0');
    *end = '\0';
    return word;
}

void executable_inspect(struct executable *found, const char *path, const char *directories)
{
    copy_path(found->path, path);
    found->error = 0;
    for (unsigned level = 0; level < MAX_INTERPRETERS; level++) {
        char buffer[BINPRM_BUF_SIZE + 1];
        char *line = executable_script_line(found->path, buffer);
        const char *interpreter = line ? take_word(&line) : "";
        if (!*interpreter)
            break;
        found->error = executable_error(interpreter);
        if (found->error) {
            copy_path(found->needed, interpreter);
            found->obstacle = OBSTACLE_NO_INTERPRETER;
            return;
        }
        if (strcmp(path_tail(interpreter), "env") != 0 ||
            executable_search(take_word(&line), directories, found->path) != 0)
            copy_path(found->path, interpreter);
    }
    found->obstacle = check_file(found);
}

void executable_explain(const struct executable *found, const char *named, struct text *reason)
{
#define IGNORED ", so the loader ignores LD_PRELOAD; run a copy of it, or run it as "
    static const char *const phrases[] = {
        [OBSTACLE_DAMAGED] = "is not a whole executable",
        [OBSTACLE_LIBRARY] = "is a shared library, not a program",
        [OBSTACLE_32_BIT] = ("is a 32-bit program, and Dangle's architecture is " CPU_NAME),
        [OBSTACLE_OTHER_CPU] =
            ("is built for another architecture than Dangle's, which is " CPU_NAME),
        [OBSTACLE_STATIC] =
            "is statically linked, so its malloc cannot be replaced; link it dynamically",
        [OBSTACLE_SETUID] = ("is setuid" IGNORED "its owner"),
        [OBSTACLE_SETGID] = ("is setgid" IGNORED "its group"),
        [OBSTACLE_CAPABILITIES] = ("has file capabilities" IGNORED "root"),
        [OBSTACLE_MIXED_IDS] = ("is run with real and effective users or groups that differ, "
                                "so the loader ignores LD_PRELOAD")};
#undef IGNORED
    if (strcmp(named, found->path) == 0)
        text_format(reason, "it ");
    else
        text_format(reason, "its interpreter %s ", found->path);
    if (found->obstacle == OBSTACLE_OTHER_LOADER)
        text_format(reason, "is loaded by %s, and Dangle needs glibc's loader", found->needed);
    else
        text_format(reason, "%s", phrases[found->obstacle]);
}
