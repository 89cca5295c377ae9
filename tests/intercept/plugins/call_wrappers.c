/* A library whose wrappers allocate, as libfaketime's do, and that counts what reaches them. */
#include <dlfcn.h>
#include <link.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <time.h>
#include <unistd.h>

static void allocate(void)
{
    free(malloc(10));
}

#define WRAP(type, name, parameters, arguments)                                                    \
    type name parameters                                                                           \
    {                                                                                              \
        allocate();                                                                                \
        __typeof__(name) *next = dlsym(RTLD_NEXT, #name);                                          \
        return next arguments;                                                                     \
    }

WRAP(int, clock_gettime, (clockid_t clock, struct timespec *now), (clock, now))
WRAP(int, dl_iterate_phdr, (int (*visit)(struct dl_phdr_info *, size_t, void *), void *data),
     (visit, data))
WRAP(unsigned long, getauxval, (unsigned long type), (type))
WRAP(void *, memcpy, (void *to, const void *from, size_t size), (to, from, size))
WRAP(void *, memset, (void *to, int byte, size_t size), (to, byte, size))
WRAP(int, strncmp, (const char *a, const char *b, size_t size), (a, b, size))

/* Firefox keeps the handlers that reach it, and runs them itself around clone. */
// NOLINTNEXTLINE(bugprone-reserved-identifier): glibc's name
int __register_atfork(void (*prepare)(void), void (*parent)(void), void (*child)(void), void *dso)
{
    (void)prepare, (void)parent, (void)child, (void)dso;
    abort();
}

int chdir(const char *path)
{
    return dprintf(STDOUT_FILENO, "wrapped chdir %s\n", path) < 0;
}

size_t strspn(const char *string, const char *set)
{
    return (size_t)dprintf(STDOUT_FILENO, "wrapped strspn %s %s\n", string, set);
}

int sprintf(char *to, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int length = vsprintf(to, format, arguments);
    va_end(arguments);
    return dprintf(STDOUT_FILENO, "wrapped sprintf %s\n", to) < 0 ? -1 : length;
}

/* The loader runs a resolver before it has relocated the libraries that come before this one. */
__attribute__((used)) static void (*choose(void))(void)
{
    static const char *volatile name = "early";
    return strlen(name) == sizeof "early" - 1 ? allocate : NULL;
}

static void chosen(void) __attribute__((ifunc("choose")));

__attribute__((constructor)) static void start(void)
{
    chosen();
}
