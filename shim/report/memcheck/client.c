#include "report/memcheck/client.h"

#include "report/compose.h"
#include "report/memcheck/logs.h"
#include "report/memcheck/real_paths.h"

struct client_counts client_counts;
__thread long client_errors_disabled;

void client_print(const char *text)
{
    static bool is_in_line;
    struct printer *printer = logs_text();
    while (*text) {
        if (!is_in_line)
            write_format(&printer->writer, "**%ld** ", printer->pid);
        size_t length = strcspn(text, "\n");
        is_in_line = !text[length];
        length += !is_in_line;
        write_bytes(&printer->writer, text, length);
        text += length;
    }
}

void client_print_stack(struct event event)
{
    /* Too large for the stack that comes with the lock. */
    static struct composition composition;
    compose_stacks(&composition, &(struct error){.use = event}, 0);
    real_paths_apply(&composition.report);
    shown_frame_set_library(module_of_dangle());
    print_stack(logs_text(), &composition.report.stacks[ROLE_USE]);
}
