#include "launch/cli.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

static bool drain_to_stream(void *stream, const char *bytes, size_t length)
{
    return fwrite(bytes, 1, length, stream) == length;
}

struct writer writer_to(FILE *stream)
{
    static char buffer[BUFSIZ];
    return (struct writer){
        .buffer = buffer, .capacity = sizeof buffer, .drain = drain_to_stream, .context = stream};
}

static void write_message(const char *format, va_list arguments)
{
    char message[BUFSIZ];
    vsnprintf(message, sizeof message, format, arguments);
    char buffer[BUFSIZ];
    struct writer writer = {
        .buffer = buffer, .capacity = sizeof buffer, .drain = drain_to_stream, .context = stderr};
    write_format(&writer, "%s: ", command_name);
    write_printable(&writer, message);
    write_literal(&writer, "\n");
    writer_flush(&writer);
}

void complain(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    write_message(format, arguments);
    va_end(arguments);
}

void give_up(int status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    write_message(format, arguments);
    va_end(arguments);
    exit(status);
}

void finish(int status)
{
    if (fflush(stdout) != 0 || ferror(stdout))
        give_up(command_failure_status, "cannot write the output: %s", strerror(errno));
    exit(status);
}

void print_version(void)
{
    printf("%s %s\n", command_name, PACKAGE_VERSION);
    finish(EXIT_SUCCESS);
}

void *must(void *allocated)
{
    if (!allocated)
        give_up(command_failure_status, "out of memory");
    return allocated;
}

char *formatted(const char *format, ...)
{
    char *result = NULL;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&result, format, arguments);
    va_end(arguments);
    return must(length < 0 ? NULL : result);
}

void *with_room(void *array, size_t count, size_t element_size)
{
    if (array && !is_power_of_two(count))
        return array;
    return must(reallocarray(array, max_size(2 * count, 1), element_size));
}
