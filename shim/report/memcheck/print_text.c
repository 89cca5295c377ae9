#include "report/memcheck/print.h"

#include <string.h>

/* The most frames that Memcheck has inside a function that we check, as for printf's %s. */
#define FRAMES_INSIDE_A_CALL 6

static void start_line(struct printer *printer)
{
    write_format(&printer->writer, "==%ld== ", printer->pid);
}

void print_line(struct printer *printer, const char *format, ...)
{
    char buffer[PATH_MAX];
    struct text line = text_in(buffer, sizeof buffer);
    va_list arguments;
    va_start(arguments, format);
    text_vformat(&line, format, arguments);
    va_end(arguments);
    start_line(printer);
    write_printable(&printer->writer, buffer);
    write_literal(&printer->writer, "\n");
}

void print_banner(struct printer *printer, struct words command)
{
    print_line(printer, BANNER);
    print_line(printer, BANNER_VERSION);
    start_line(printer);
    write_literal(&printer->writer, "Command:");
    for (const char *word = command.start; word < command.end; word += strlen(word) + 1) {
        write_literal(&printer->writer, " ");
        write_printable(&printer->writer, word);
    }
    write_literal(&printer->writer, "\n");
}

bool print_next_frame(const struct printer *printer, const struct report_stack *stack,
                      struct shown_frame *frame)
{
    return frame->number < (unsigned)printer->flags->num_callers && shown_frame_next(stack, frame);
}

static const char *shown_path(const char *path, const char *marker)
{
    if (!marker)
        return path_tail(path);
    const char *found = strstr(path, marker);
    return found ? found + strlen(marker) : path;
}

static void write_address(struct writer *writer, uint64_t address)
{
    write_literal(writer, "0x");
    for (unsigned digit = address ? floor_log2(address) / 4 + 1 : 1; digit-- > 0;)
        write_bytes(writer, &"0123456789ABCDEF"[address >> 4 * digit & 0xf], 1);
}

void print_stack(struct printer *printer, const struct report_stack *stack)
{
    struct writer *writer = &printer->writer;
    for (struct shown_frame frame = {0}; stack && print_next_frame(printer, stack, &frame);) {
        start_line(printer);
        write_literal(writer, frame.number == 1 ? "   at " : "   by ");
        write_address(writer, frame.pc);
        write_literal(writer, ": ");
        write_printable(writer, frame.function ? frame.function : "???");
        if (frame.file) {
            write_literal(writer, " (");
            write_printable(writer, shown_path(frame.file, printer->flags->fullpath_after));
            write_format(writer, ":%u)", frame.line);
        } else if (frame.object) {
            write_literal(writer, " (in ");
            write_printable(writer, frame.object);
            write_literal(writer, ")");
        }
        write_literal(writer, "\n");
    }
}

void print_finding(struct printer *printer, const struct finding *finding)
{
    const char *markers = printer->flags->error_markers ? printer->flags->error_markers : "";
    size_t first_length = strcspn(markers, ",");
    if (first_length)
        print_line(printer, "%.*s", (int)first_length, markers);
    print_line(printer, "%s", finding->what);
    print_stack(printer, finding->stack);
    for (size_t i = 0; i < finding->remark_count; i++) {
        print_line(printer, " %s", finding->remarks[i].text);
        print_stack(printer, finding->remarks[i].stack);
    }
    print_line(printer, "%s", "");
    if (markers[first_length] && markers[first_length + 1])
        print_line(printer, "%s", markers + first_length + 1);
}

void rule_kind_of(const struct finding *finding, struct text *kind, struct text *detail)
{
    text_format(kind, "Memcheck:%s", finding_class_name(finding->class));
    if (finding->class == CLASS_ADDRESS || finding->class == CLASS_VALUE)
        text_format(kind, "%lu", finding_has_rule_size(finding) ? finding->size : 1);
    if (finding->class == CLASS_LEAK)
        text_format(detail, "match-leak-kinds: %s", memcheck_leak_kind_name(finding->leak_kind));
    text_format(detail, "%s", finding->parameter);
}

/* What is not plain text becomes a wildcard, so that the rule is safe to show and still matches. */
static void write_pattern(struct writer *writer, const char *name)
{
    while (*name) {
        uint32_t character = 0;
        size_t length = utf8_decode(name, &character);
        if (length == 0 || is_control_character(character) || strchr("\\]", *name))
            write_literal(writer, "?");
        else
            write_bytes(writer, name, length);
        name += max_size(length, 1);
    }
}

/* Valgrind puts "@@GLIBC_2.34" or the like after a function that has several versions. */
static bool may_have_versions(const struct shown_frame *frame)
{
    static const char *const globs[] = {
        "_IO_*",    "pthread_*", "dl*",   "get*_r",  "f*open",  "fclose",  "popen",       "pclose",
        "realpath", "glob*",     "nftw*", "regexec", "timer_*", "tmpfile", "posix_spawn*"};
    for (size_t i = 0; frame->is_in_libc && frame->linker_name && i < COUNT_OF(globs); i++)
        if (glob_matches(globs[i], frame->linker_name, strlen(frame->linker_name)))
            return true;
    return false;
}

static void write_frame(struct writer *writer, const struct shown_frame *frame)
{
    const char *name = frame->pattern ? frame->pattern : frame->linker_name;
    write_literal(writer, name ? "   fun:" : "   obj:");
    write_pattern(writer, name ? name : frame->object ? frame->object : "*");
    write_literal(writer, may_have_versions(frame) ? "*\n" : "\n");
}

/* The rule must work in Valgrind too, whose stack may have frames that ours has not. Those count
 * towards its --num-callers. */
static void write_frames(struct printer *printer, const struct finding *finding)
{
    struct writer *writer = &printer->writer;
    struct shown_frame frame = {0};
    unsigned unseen = 0;
    while (print_next_frame(printer, finding->stack, &frame)) {
        bool is_inside = frame.kind == FRAME_CHECKED_CALL && finding->class != CLASS_LEAK;
        unseen += frame.missing != NULL;
        if (frame.number > 2 && frame.number + unseen > (unsigned)printer->flags->num_callers)
            break;
        if (is_inside && finding->class == CLASS_PARAMETER) {
            size_t length = strlen(frame.function);
            is_inside = !starts_with(finding->parameter, frame.function) ||
                        finding->parameter[length] != '(';
        }
        unseen += is_inside ? FRAMES_INSIDE_A_CALL : 0;
        if (is_inside || frame.missing)
            write_literal(writer, "   " ANY_FRAMES "\n");
        /* stat, for one, jumps to another function and leaves no frame. */
        if (!is_inside || finding->class != CLASS_PARAMETER)
            write_frame(writer, &frame);
    }
    if (frame.number == 0)
        write_literal(writer, "   " ANY_FRAMES "\n");
}

static void write_rule(struct printer *printer, const struct finding *finding)
{
    struct writer *writer = &printer->writer;
    char buffers[2][sizeof finding->parameter];
    struct text kind = text_in(buffers[0], sizeof buffers[0]);
    struct text detail = text_in(buffers[1], sizeof buffers[1]);
    rule_kind_of(finding, &kind, &detail);
    write_format(writer, "{\n   <insert_a_suppression_name_here>\n   %s\n", kind.bytes);
    if (detail.length)
        write_format(writer, "   %s\n", detail.bytes);
    write_frames(printer, finding);
    write_literal(writer, "}\n");
}

/* Memcheck moves and sets memory in units of several sizes, and a rule can state only one. */
void print_rule(struct printer *printer, const struct finding *finding)
{
    struct shown_frame first = {0};
    bool is_bulk =
        finding->class == CLASS_ADDRESS && shown_frame_next(finding->stack, &first) &&
        first.string_function &&
        (strcmp(first.linker_name, "memmove") == 0 || strcmp(first.linker_name, "memset") == 0);
    if (!is_bulk) {
        write_rule(printer, finding);
        return;
    }
    /* Too large for the stack that comes with the report lock. */
    static struct finding sized;
    sized = *finding;
    for (sized.size = 1; sized.size <= sizeof(uintptr_t); sized.size *= 2)
        write_rule(printer, &sized);
}
