/* probe [WAY PROGRAM]: prints its name and whose malloc it has, and then starts the program. A way
 * that begins with "bare-" clears the environment first. */
#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <spawn.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

static const char *way;

static bool by(const char *name)
{
    return strcmp(way, name) == 0;
}

static void introduce(void)
{
    char name[16] = "";
    prctl(PR_GET_NAME, name);
    void *block = malloc(1);
    /* glibc rounds the size up. */
    dprintf(1, "%s:%s ", name, malloc_usable_size(block) == 1 ? "checked" : "native");
    free(block);
}

static int pass_bad_pointers(char **arguments)
{
    char *nowhere = (char *)sizeof nowhere;
    char *bad_entry[] = {nowhere, NULL};
    return execve(nowhere, arguments, environ) != -1 || errno != EFAULT ||
           execve(arguments[0], arguments, (char **)nowhere) != -1 || errno != EFAULT ||
           execve(arguments[0], arguments, bad_entry) != -1 || errno != EFAULT;
}

static void execute(char *program, char **arguments)
{
    if (by("execve"))
        execve(program, arguments, environ);
    if (by("execv"))
        execv(program, arguments);
    if (by("execvp"))
        execvp(program, arguments);
    if (by("execvpe"))
        execvpe(program, arguments, environ);
    if (by("execl"))
        execl(program, program, NULL);
    if (by("execlp"))
        execlp(program, program, NULL);
    if (by("execle"))
        execle(program, program, NULL, environ);
    if (by("fexecve"))
        fexecve(open(program, O_RDONLY | O_CLOEXEC), arguments, environ ? environ : arguments + 1);
    if (by("syscall"))
        syscall(SYS_execve, program, arguments, environ);
}

int main(int argc, char **argv)
{
    introduce();
    if (argc != 3)
        return 0;
    way = argv[1];
    if (strncmp(way, "bare-", strlen("bare-")) == 0) {
        way += strlen("bare-");
        clearenv();
    }
    char *program = argv[2];
    if (by("faults"))
        return pass_bad_pointers(argv + 2);
    // NOLINTBEGIN(cert-env33-c): these are what is tested
    if (by("system"))
        return system(program) != 0;
    if (by("popen"))
        return pclose(popen(program, "w")) != 0;
    // NOLINTEND(cert-env33-c)
    pid_t child = 0;
    if (by("posix_spawn"))
        posix_spawn(&child, program, NULL, NULL, argv + 2, environ);
    if (by("posix_spawnp"))
        posix_spawnp(&child, program, NULL, NULL, argv + 2, environ);
    execute(program, argv + 2);
    int status = 0;
    return !child || waitpid(child, &status, 0) != child || status != 0;
}
