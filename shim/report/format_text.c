#include "report/blame.h"
#include "report/format.h"
#include "report/short_names.h"

#include <string.h>

#define ALARM "\033[1;31m"
#define STRONG "\033[1m"
#define HEADING "\033[1;34m"
#define SOURCE "\033[32m"
#define PLAIN "\033[0m"

/* The notes on holders line up, unless a path is longer than this. */
#define MAX_PATH_COLUMN 40

bool format_colour_wanted(const char *no_color, const char *term)
{
    return !(no_color && *no_color) && !(term && strcmp(term, "dumb") == 0);
}

static void set_style(struct writer *writer, const char *style)
{
    if (writer->colour)
        write_literal(writer, style);
}

static void end_styled_line(struct writer *writer)
{
    set_style(writer, PLAIN);
    write_literal(writer, "\n");
}

/* Writes nothing if the string is not known. */
static void write_between(struct writer *writer, const char *before, const char *string,
                          const char *after)
{
    if (!string)
        return;
    write_literal(writer, before);
    write_printable(writer, string);
    write_literal(writer, after);
}

static void write_name(struct writer *writer, const char *before, const char *name)
{
    char buffer[SHORT_NAME_SIZE];
    write_between(writer, before, writer->all_frames ? name : short_name(buffer, name), "");
}

static void write_file_line(struct writer *writer, const char *file, uint64_t line)
{
    write_between(writer, " ", file, "");
    if (line)
        write_format(writer, ":%lu", line);
}

static void write_location(struct writer *writer, struct place place)
{
    if (place.symbol->file) {
        write_file_line(writer, place.symbol->file, place.symbol->line);
    } else if (place.frame->module) {
        write_between(writer, " (", place.frame->module->path, "");
        write_format(writer, "+0x%lx)", place.frame->offset);
    } else {
        write_literal(writer, " (<unknown module>)");
    }
}

const char *format_cut(enum cut cut)
{
    static const char *const lines[] = {
        [CUT_AT_DEPTH] = "(cut short: too deep; see the option depth)",
        [CUT_LOST] = "(cut short: no unwind information beyond this frame)",
        [CUT_SAMPLED] = "(cut short: a busy line's callers are sampled; dangle keeps them all)"};
    return lines[cut];
}

static void write_module_id(struct writer *writer, const struct module *module)
{
    if (!module || !module->build_id_size)
        return;
    write_literal(writer, " (BuildId: ");
    write_build_id(writer, module);
    write_literal(writer, ")");
}

static void write_frame(struct writer *writer, struct place place)
{
    write_format(writer, " 0x%lx", place.frame->pc);
    write_name(writer, " in ", place.symbol->function);
    write_location(writer, place);
    if (!place.symbol->file)
        write_module_id(writer, place.frame->module);
    write_literal(writer, place.symbol->is_tail_call ? TEXT_TAIL_CALL "\n" : "\n");
}

/* That the limit was reached below main is of no interest. */
static bool ends_at_main(const struct report_stack *stack, struct place last)
{
    const char *function = last.symbol->function;
    return stack->cut == CUT_AT_DEPTH && function && strcmp(function, "main") == 0 &&
           place_next(stack, &last);
}

static void write_frames(struct writer *writer, const struct report *report,
                         const struct report_stack *stack, const char *indent)
{
    struct place with_source = blame_source_line(stack);
    struct place blamed = blame_past_wrappers(report, stack);
    struct place last = {0};
    unsigned number = 0;
    for (struct place place = {0};; number++, last = place) {
        unsigned count =
            writer->all_frames ? place_next(stack, &place) : blame_next_shown(stack, &place);
        if (count == 0)
            break;
        unsigned folded = count - 1 + place.symbol->folded;
        if (folded)
            write_format(writer, "%s   (%u" TEXT_FOLDED "%s folded)\n", indent, folded,
                         plural(folded));
        write_format(writer, "%s#%u", indent, number);
        write_frame(writer, place);
        if (place_equals(place, with_source) ||
            (place_equals(place, blamed) && with_source.frame && place.symbol->source)) {
            set_style(writer, SOURCE);
            write_format(writer, "%s%6u | ", indent, place.symbol->line);
            write_printable(writer, place.symbol->source);
            end_styled_line(writer);
        }
    }
    if (number == 0)
        write_literal(writer, "    (no stack was kept: see the options depth, history and mode)\n");
    else if (stack->cut != CUT_NONE && !ends_at_main(stack, last))
        write_format(writer, "%s%s\n", indent, format_cut(stack->cut));
}

/* The first that fits is used. */
const struct heading format_headings[] = {
    {"freed again", ROLE_USE, ERROR_DOUBLE_FREE, ACCESS_NONE},
    {"released", ROLE_USE, ERROR_BAD_FREE, ACCESS_NONE},
    {"released", ROLE_USE, ERROR_ALLOC_DEALLOC_MISMATCH, ACCESS_NONE},
    {"released", ROLE_USE, ERROR_NEW_DELETE_TYPE_MISMATCH, ACCESS_NONE},
    {"found", ROLE_USE, ERROR_ALLOCATOR_VIOLATION, ACCESS_NONE},
    {"lost", ROLE_USE, ERROR_MEMORY_LEAK, ACCESS_NONE},
    {"called", ROLE_USE, ERROR_OVERLAPPING_COPY, ACCESS_NONE},
    {"called", ROLE_USE, ERROR_NEGATIVE_SIZE, ACCESS_NONE},
    {"called", ROLE_USE, ERROR_REALLOC_TO_ZERO, ACCESS_NONE},
    {"used", ROLE_USE, ERROR_HEAP_USE_OF_UNSET_VALUE, ACCESS_NONE},
    {"found", ROLE_USE, ERROR_DANGLING_POINTER, ACCESS_NONE},
    {"READ", ROLE_USE, ANY_KIND, ACCESS_READ},
    {"WRITE", ROLE_USE, ANY_KIND, ACCESS_WRITE},
    {"found", ROLE_USE, ERROR_HEAP_BUFFER_OVERFLOW, ACCESS_NONE},
    {"used", ROLE_USE, ANY_KIND, ACCESS_NONE},
    {"scope left", ROLE_FREE, ERROR_STACK_USE_AFTER_SCOPE, ACCESS_NONE},
    {"freed", ROLE_FREE, ANY_KIND, ACCESS_NONE},
    {"declared", ROLE_ALLOCATION, ERROR_STACK_USE_AFTER_SCOPE, ACCESS_NONE},
    {"allocated", ROLE_ALLOCATION, ANY_KIND, ACCESS_NONE},
    {"pinned", ROLE_PIN, ANY_KIND, ACCESS_NONE},
    {0}};

const char *format_heading(const struct report *report, enum role role)
{
    if (role == ROLE_USE && report->found_later)
        return "found";
    if (role == ROLE_USE && report->is_crash && report->access == ACCESS_NONE)
        return "crashed";
    const struct heading *entry = format_headings;
    while (entry->role != role || (entry->kind != ANY_KIND && !report_is(report, entry->kind)) ||
           (entry->access != ACCESS_NONE && entry->access != report->access))
        entry++;
    return entry->words;
}

/* A stack that the reader will look for gets its heading even if it is missing. */
static bool is_expected(const struct report *report, enum role role)
{
    return (role == ROLE_FREE || role == ROLE_ALLOCATION) &&
           (report->block.freed || report_is(report, ERROR_HEAP_USE_AFTER_FREE));
}

static void write_stack(struct writer *writer, const struct report *report, enum role role)
{
    const struct report_stack *stack = &report->stacks[role];
    if (!stack_is_known(stack) && !is_expected(report, role))
        return;
    write_literal(writer, "\n");
    set_style(writer, HEADING);
    write_literal(writer, format_heading(report, role));
    if (stack->thread_number) {
        write_format(writer, " by thread T%lu", stack->thread_number);
        write_between(writer, " \"", stack->thread_name, "\"");
        if (stack->tid)
            write_format(writer, " (tid %lu)", stack->tid);
    }
    write_between(writer, " in ", stack->call, "");
    write_literal(writer, ":");
    end_styled_line(writer);
    write_frames(writer, report, stack, "    ");
}

static void write_holder_notes(struct writer *writer, const struct report *report,
                               const struct report_holder *holder)
{
    write_name(writer, "", holder->type);
    const char *separator = holder->type ? ", " : "";
    write_name(writer, separator, holder->where);
    struct place site = blame_past_wrappers(report, &holder->allocation);
    if (!holder->where || site.frame || holder->site)
        write_format(writer, "%s" TEXT_IN_BLOCK, holder->where ? ", " : separator);
    if (holder->site) {
        write_between(writer, TEXT_SITE " ", holder->site, "");
    } else if (site.frame && site.symbol->file) {
        write_literal(writer, TEXT_SITE);
        write_file_line(writer, path_tail(site.symbol->file), site.symbol->line);
    }
    if (holder->count > 1)
        write_format(writer, ", %lu" TEXT_LIKE, holder->count);
    if (holder->is_guess)
        write_literal(writer, ", " TEXT_GUESS);
}

void format_holder(struct writer *writer, const struct report *report,
                   const struct report_holder *holder, size_t column)
{
    if (holder->data.module) {
        write_between(writer, "(", holder->data.module->path, "");
        write_format(writer, "+0x%lx)", holder->data.offset);
        write_module_id(writer, holder->data.module);
    } else if (holder->path) {
        write_printable(writer, holder->path);
        for (size_t width = strlen(holder->path); width < column; width++)
            write_literal(writer, " ");
    }
    write_literal(writer, "   (");
    write_holder_notes(writer, report, holder);
    write_literal(writer, holder->is_used ? ")   " TEXT_USED_HERE : ")");
}

static void write_holders(struct writer *writer, const struct report *report)
{
    const struct report_holders *holders = &report->holders;
    if (!holders->count && !holders->note)
        return;
    write_literal(writer, "\n");
    set_style(writer, HEADING);
    write_literal(writer, TEXT_HOLDERS);
    end_styled_line(writer);
    size_t column = 0;
    for (size_t i = 0; i < holders->count; i++)
        if (holders->all[i].path && !holders->all[i].data.module &&
            strlen(holders->all[i].path) <= MAX_PATH_COLUMN)
            column = max_size(column, strlen(holders->all[i].path));
    for (size_t i = 0; i < holders->count; i++) {
        const struct report_holder *holder = &holders->all[i];
        write_literal(writer, "    ");
        format_holder(writer, report, holder, column);
        write_literal(writer, "\n");
        /* Without a type, only its stack tells what the holding block is. */
        if (!holder->type && holder->allocation.depth)
            write_frames(writer, report, &holder->allocation, "        ");
    }
    if (holders->omitted)
        write_format(writer, "    (and %lu more)\n", holders->omitted);
    write_between(writer, "    (", holders->note, ")\n");
}

static void write_facts(struct writer *writer, const struct report *report)
{
    const struct report_block *block = &report->block;
    if (block->known || block->counted || report->file || report->executable || report->next_run)
        write_literal(writer, "\n");
    if (report->file) {
        write_literal(writer, "check:   ");
        write_between(writer, "", report->expression, " ");
        write_literal(writer, "at");
        write_file_line(writer, report->file, report->line);
        write_literal(writer, "\n");
    }
    if (block->known)
        write_format(writer, "block:   %lu byte%s at 0x%lx\n", block->size, plural(block->size),
                     block->address);
    if (block->handle)
        write_format(writer, "handle:  0x%016lx\n", block->handle);
    if (block->counted)
        write_format(writer, "guard:   (b, counter) = (%lu, %lu), guard counter now %lu\n",
                     block->b, block->counter, block->guard_counter);
    if (report->bug_id || (report->kind && !writer->all_frames && blame_needs_full_text(report)))
        write_format(writer, TEXT_BUG_ID "%016lx\n", blame_signature(report));
    write_between(writer, "program: ", report->executable, "\n");
    write_between(writer, TEXT_NEXT_RUN, report->next_run, "\n");
}

void format_summary(struct writer *writer, const struct report *report)
{
    write_printable(writer, report->kind);
    struct place place = blame_past_wrappers(report, blame_main_stack(report));
    /* A macro knows its line best, but only debug information has the whole path. */
    const char *path = place.frame ? place.symbol->file : NULL;
    if (blame_check_file(report) && path && strcmp(path_tail(path), path_tail(report->file)) == 0)
        write_file_line(writer, path, report->line);
    else if (blame_check_file(report))
        write_file_line(writer, report->file, report->line);
    else if (place.frame)
        write_location(writer, place);
    if (place.frame)
        write_name(writer, " in ", place.symbol->function);
}

void format_text(struct writer *writer, const struct report *report)
{
    if (report->kind) {
        set_style(writer, ALARM);
        write_format(writer, "==%lu" TEXT_OPENING, report->pid);
        write_printable(writer, report->kind);
        if (report->address)
            write_format(writer, " on address 0x%lx", report->address);
        end_styled_line(writer);
    }
    if (report->description) {
        set_style(writer, STRONG);
        if (report->is_crash)
            write_format(writer, "==%lu==NOTE: dangle: ", report->pid);
        write_printable(writer, report->description);
        end_styled_line(writer);
    }
    write_holders(writer, report);
    for (enum role role = 0; role < ROLE_COUNT; role++)
        write_stack(writer, report, role);
    write_facts(writer, report);
    if (report->kind) {
        set_style(writer, STRONG);
        write_literal(writer, TEXT_CLOSING);
        format_summary(writer, report);
        end_styled_line(writer);
    }
}
