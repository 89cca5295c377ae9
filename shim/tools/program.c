#include "tools/program.h"

#include "report/record.h"
#include "tools/cli.h"

#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/binfmts.h>
#include <linux/capability.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/xattr.h>
#include <unistd.h>

#define DEFAULT_PATH "/bin:/usr/bin"
#define MAX_INTERPRETERS 5
#define BLANKS " \t"

/* The file that the kernel will really run, and the one that the user named. */
struct subject {
    const char *named;
    char path[PATH_MAX];
};

union file_start {
    Elf64_Ehdr elf;
    char text[BINPRM_BUF_SIZE + 1];
};

/* 0, or why the file cannot be executed. */
static int execute_error(const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return errno;
    if (!S_ISREG(status.st_mode))
        return S_ISDIR(status.st_mode) ? EISDIR : EACCES;
    return eaccess(path, X_OK) == 0 ? 0 : errno;
}

static int status_for(int error)
{
    return error == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN;
}

static char *search_path(const char *name, int *error)
{
    const char *path = getenv("PATH");
    *error = ENOENT;
    for (const char *entry = path ? path : DEFAULT_PATH;; entry++) {
        int length = (int)strcspn(entry, ":");
        char *candidate = formatted("%.*s/%s", length ? length : 1, length ? entry : ".", name);
        int found = execute_error(candidate);
        if (found == 0)
            return candidate;
        if (found == EACCES && access(candidate, F_OK) == 0)
            *error = found;
        free(candidate);
        entry += length;
        if (!*entry)
            return NULL;
    }
}

char *program_find(const char *name)
{
    int error = 0;
    char *found = NULL;
    if (!strchr(name, '/'))
        found = search_path(name, &error);
    else if ((error = execute_error(name)) == 0)
        found = must(strdup(name));
    if (found)
        return found;
    if (error == ENOENT && !strchr(name, '/')) {
        if (execute_error(name) == 0)
            give_up(EXIT_NOT_FOUND, "cannot run %s: not found in PATH; did you mean ./%s?", name,
                    name);
        give_up(EXIT_NOT_FOUND, "cannot run %s: not found in PATH", name);
    }
    give_up(status_for(error), "cannot run %s: %s", name, strerror(error));
}

static _Noreturn void refuse(const struct subject *subject, const char *reason)
{
    if (strcmp(subject->named, subject->path) == 0)
        give_up(EXIT_CANNOT_RUN, "cannot check %s: it %s", subject->named, reason);
    give_up(EXIT_CANNOT_RUN, "cannot check %s: its interpreter %s %s", subject->named,
            subject->path, reason);
}

static bool gains_capabilities(const char *path, bool may_gain)
{
    struct vfs_ns_cap_data granted = {0};
    if (getuid() == 0 || getxattr(path, "security.capability", &granted, sizeof granted) <= 0)
        return false;
    return (granted.magic_etc & VFS_CAP_FLAGS_EFFECTIVE) ||
           (may_gain && (granted.data[0].permitted || granted.data[1].permitted));
}

/* The loader ignores LD_PRELOAD only if the exec really changes the privileges. */
static void check_privileges(const struct subject *subject)
{
#define IGNORED ", so the loader would ignore LD_PRELOAD; run a copy of it, or run it as "
    struct stat status;
    struct statvfs mount;
    if (stat(subject->path, &status) != 0 ||
        (statvfs(subject->path, &mount) == 0 && (mount.f_flag & ST_NOSUID)))
        return;
    bool may_gain = prctl(PR_GET_NO_NEW_PRIVS, 0, 0, 0, 0) != 1;
    const mode_t setgid_bits = S_ISGID | S_IXGRP;
    if (may_gain && (status.st_mode & S_ISUID) && status.st_uid != getuid())
        refuse(subject, "is setuid" IGNORED "its owner");
    if (may_gain && (status.st_mode & setgid_bits) == setgid_bits && status.st_gid != getgid())
        refuse(subject, "is setgid" IGNORED "its group");
    if (gains_capabilities(subject->path, may_gain))
        refuse(subject, "has file capabilities" IGNORED "root");
#undef IGNORED
}

/* Leaves loader empty if the program names none. False if the file is damaged. */
static bool read_loader(int fd, const Elf64_Ehdr *header, char loader[static PATH_MAX])
{
    *loader = '\0';
    for (size_t i = 0; i < header->e_phnum; i++) {
        Elf64_Phdr segment;
        if (pread(fd, &segment, sizeof segment, (off_t)(header->e_phoff + i * sizeof segment)) !=
            sizeof segment)
            return false;
        if (segment.p_type != PT_INTERP)
            continue;
        ssize_t length =
            pread(fd, loader, min_size(segment.p_filesz, PATH_MAX - 1), (off_t)segment.p_offset);
        loader[length > 0 ? length : 0] = '\0';
        return length > 0;
    }
    return header->e_phnum > 0;
}

static bool is_glibc_loader(const char *path)
{
    char resolved[PATH_MAX];
    return starts_with(path_tail(path), "ld-linux") ||
           (realpath(path, resolved) && starts_with(path_tail(resolved), "ld-linux"));
}

/* It may be static, but only goes on to run another program. */
static bool is_this_launcher(int fd)
{
    struct stat own;
    struct stat other;
    return stat("/proc/self/exe", &own) == 0 && fstat(fd, &other) == 0 &&
           own.st_dev == other.st_dev && own.st_ino == other.st_ino;
}

static void check_elf(const struct subject *subject, int fd, const Elf64_Ehdr *header)
{
    char loader[PATH_MAX];
    if (header->e_ident[EI_CLASS] == ELFCLASS32)
        refuse(subject, "is a 32-bit program, and Dangle's architecture is x86-64");
    if (header->e_machine != EM_X86_64 && header->e_machine != EM_NONE)
        refuse(subject, "is built for another architecture than Dangle's, which is x86-64");
    if ((header->e_type != ET_EXEC && header->e_type != ET_DYN) || !read_loader(fd, header, loader))
        refuse(subject, "is not a whole executable");
    if (!*loader && header->e_entry == 0)
        refuse(subject, "is a shared library, not a program");
    if (!*loader && !is_glibc_loader(subject->path) && !is_this_launcher(fd))
        refuse(subject, "is statically linked, so its malloc cannot be replaced; "
                        "link it dynamically");
    if (*loader && !is_glibc_loader(loader))
        refuse(subject, formatted("is loaded by %s, and Dangle needs glibc's loader", loader));
    if (*loader && access(loader, F_OK) != 0)
        give_up(EXIT_NOT_FOUND, "cannot run %s: its loader %s is missing", subject->path, loader);
    check_privileges(subject);
}

static void set_path(struct subject *subject, const char *path)
{
    snprintf(subject->path, sizeof subject->path, "%s", path);
}

/* line follows the "#!". False if it names nothing. */
static bool follow_interpreter(struct subject *subject, char *line)
{
    line[strcspn(line, "\n")] = '\0';
    const char *interpreter = strtok(line, BLANKS);
    const char *argument = strtok(NULL, BLANKS);
    if (!interpreter)
        return false;
    int error = execute_error(interpreter);
    if (error)
        give_up(status_for(error), "cannot run %s: its interpreter %s: %s%s", subject->path,
                interpreter, strerror(error),
                strchr(interpreter, '\r') ? " (the script has CRLF line ends)" : "");
    char *behind_env = NULL;
    if (argument && strcmp(path_tail(interpreter), "env") == 0)
        behind_env = strchr(argument, '/') ? must(strdup(argument)) : search_path(argument, &error);
    set_path(subject, behind_env && execute_error(behind_env) == 0 ? behind_env : interpreter);
    free(behind_env);
    return true;
}

/* Returns true if the subject is now an interpreter, which needs the same check. */
static bool check_file(struct subject *subject)
{
    int fd = open(subject->path, O_RDONLY | O_CLOEXEC);
    if (fd < 0) {
        int error = errno;
        check_privileges(subject);
        complain("warning: cannot read %s (%s); if it is statically linked, nothing is checked",
                 subject->path, strerror(error));
        return false;
    }
    union file_start start;
    memset(&start, 0, sizeof start);
    bool readable = read(fd, &start, BINPRM_BUF_SIZE) > 0;
    if (readable && memcmp(start.elf.e_ident, ELFMAG, SELFMAG) == 0)
        check_elf(subject, fd, &start.elf);
    close(fd);
    return starts_with(start.text, "#!") && follow_interpreter(subject, start.text + strlen("#!"));
}

void program_check(const char *path)
{
    if (getuid() != geteuid() || getgid() != getegid())
        give_up(EXIT_CANNOT_RUN,
                "cannot check %s: the real and effective user or group differ, so the loader "
                "would ignore LD_PRELOAD",
                path);
    struct subject subject = {.named = path};
    set_path(&subject, path);
    for (unsigned level = 0; level <= MAX_INTERPRETERS && check_file(&subject);)
        level++;
}
