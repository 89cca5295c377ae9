#include "base/sys.h"
#include "report/memcheck/print.h"
#include "report/unchecked.h"

#include <string.h>

/* XML has no way to write these two. */
#define NOT_A_CHARACTER(character) ((character) == 0xfffe || (character) == 0xffff)

static void write_escaped(struct writer *writer, const char *string, size_t size)
{
    for (const char *end = string + size; string < end;) {
        uint32_t character = 0;
        size_t length = utf8_decode(string, &character);
        if (length == 0 || is_control_character(character) || NOT_A_CHARACTER(character)) {
            write_format(writer, "\\x%02x", (unsigned char)*string++);
            continue;
        }
        if (strchr("<>&", *string))
            write_literal(writer, *string == '<' ? "&lt;" : *string == '>' ? "&gt;" : "&amp;");
        else
            write_bytes(writer, string, length);
        string += length;
    }
}

static void put_part(struct writer *writer, const char *indent, const char *tag, const char *value,
                     size_t length)
{
    write_format(writer, "%s<%s>", indent, tag);
    write_escaped(writer, value, length);
    write_format(writer, "</%s>\n", tag);
}

/* Writes nothing for NULL. */
static void put(struct writer *writer, const char *indent, const char *tag, const char *value)
{
    if (value)
        put_part(writer, indent, tag, value, strlen(value));
}

static void put_words(struct writer *writer, const char *first_tag, struct words words)
{
    for (const char *word = words.start; word < words.end; word += strlen(word) + 1)
        put(writer, "    ", word == words.start ? first_tag : "arg", word);
}

void xml_begin(struct printer *printer, struct words flags, struct words command,
               struct words notice)
{
    struct writer *writer = &printer->writer;
    write_literal(writer, "<?xml version=\"1.0\"?>\n\n<valgrindoutput>\n\n"
                          "<protocolversion>4</protocolversion>\n"
                          "<protocoltool>memcheck</protocoltool>\n\n<preamble>\n");
    put(writer, "  ", "line", BANNER);
    put(writer, "  ", "line", BANNER_VERSION);
    for (const char *line = notice.start; line < notice.end; line += strlen(line) + 1)
        put(writer, "  ", "line", line);
    write_literal(writer, "  <line>Command:");
    for (const char *word = command.start; word < command.end; word += strlen(word) + 1) {
        write_literal(writer, " ");
        write_escaped(writer, word, strlen(word));
    }
    write_format(writer, "</line>\n</preamble>\n\n<pid>%ld</pid>\n<ppid>%ld</ppid>\n", printer->pid,
                 SYS(getppid));
    write_literal(writer, "<tool>memcheck</tool>\n");
    /* The comment is a fragment of XML. */
    if (printer->flags->xml_user_comment) {
        write_literal(writer, "<usercomment>");
        write_literal(writer, printer->flags->xml_user_comment);
        write_literal(writer, "</usercomment>\n");
    }
    write_literal(writer, "\n<args>\n  <vargv>\n    <exe>dangle-valgrind</exe>\n");
    put_words(writer, "arg", flags);
    write_literal(writer, "  </vargv>\n  <argv>\n");
    put_words(writer, "exe", command);
    write_literal(writer, "  </argv>\n</args>\n\n");
}

void xml_status(struct printer *printer, const char *state, uint64_t microseconds)
{
    uint64_t seconds = microseconds / 1000000;
    write_format(&printer->writer,
                 "<status>\n  <state>%s</state>\n  <time>%02lu:%02lu:%02lu:%02lu.%03lu </time>\n"
                 "</status>\n\n",
                 state, seconds / 86400, seconds / 3600 % 24, seconds / 60 % 60, seconds % 60,
                 microseconds / 1000 % 1000);
}

static void put_stack(struct printer *printer, const struct report_stack *stack)
{
    struct writer *writer = &printer->writer;
    write_literal(writer, "  <stack>\n");
    struct shown_frame frame = {0};
    while (stack && print_next_frame(printer, stack, &frame)) {
        write_format(writer, "    <frame>\n      <ip>0x%lx</ip>\n", frame.pc);
        put(writer, "      ", "obj", frame.object);
        put(writer, "      ", "fn", frame.function);
        if (frame.file) {
            const char *tail = path_tail(frame.file);
            if (tail > frame.file)
                put_part(writer, "      ", "dir", frame.file, (size_t)(tail - frame.file) - 1);
            put(writer, "      ", "file", tail);
            write_format(writer, "      <line>%u</line>\n", frame.line);
        }
        write_literal(writer, "    </frame>\n");
    }
    /* The protocol has no empty stack. */
    if (frame.number == 0)
        write_literal(writer, "    <frame>\n      <ip>0x0</ip>\n    </frame>\n");
    write_literal(writer, "  </stack>\n");
}

static void put_rule(struct printer *printer, const struct finding *finding)
{
    struct writer *writer = &printer->writer;
    char buffers[2][sizeof finding->parameter];
    struct text kind = text_in(buffers[0], sizeof buffers[0]);
    struct text detail = text_in(buffers[1], sizeof buffers[1]);
    rule_kind_of(finding, &kind, &detail);
    write_literal(writer, "  <suppression>\n    <sname>insert_a_suppression_name_here</sname>\n");
    put(writer, "    ", "skind", kind.bytes);
    put(writer, "    ", "skaux", detail.length ? detail.bytes : NULL);
    for (struct shown_frame frame = {0}; print_next_frame(printer, finding->stack, &frame);) {
        const char *name = frame.linker_name ? frame.linker_name : frame.object;
        const char *tag = frame.linker_name ? "fun" : "obj";
        write_format(writer, "    <sframe> <%s>", tag);
        write_escaped(writer, name ? name : "*", name ? strlen(name) : 1);
        write_format(writer, "</%s> </sframe>\n", tag);
    }
    write_literal(writer, "    <rawtext>\n<![CDATA[\n");
    print_rule(printer, finding);
    write_literal(writer, "]]>\n    </rawtext>\n  </suppression>\n");
}

void xml_finding(struct printer *printer, const struct finding *finding, uint64_t unique)
{
    struct writer *writer = &printer->writer;
    write_format(writer, "<error>\n  <unique>0x%lx</unique>\n  <tid>%lu</tid>\n", unique,
                 finding->thread);
    put(writer, "  ", "kind", finding->kind);
    if (finding->class == CLASS_LEAK) {
        write_literal(writer, "  <xwhat>\n");
        put(writer, "    ", "text", finding->what);
        write_format(writer,
                     "    <leakedbytes>%lu</leakedbytes>\n    <leakedblocks>%lu</leakedblocks>\n"
                     "  </xwhat>\n",
                     finding->leaked_bytes, finding->leaked_blocks);
    } else {
        put(writer, "  ", "what", finding->what);
    }
    put_stack(printer, finding->stack);
    for (size_t i = 0; i < finding->remark_count; i++) {
        put(writer, "  ", "auxwhat", finding->remarks[i].text);
        if (finding->remarks[i].stack)
            put_stack(printer, finding->remarks[i].stack);
    }
    if (printer->flags->gen_suppressions)
        put_rule(printer, finding);
    write_literal(writer, "</error>\n\n");
}

void xml_fatal_signal(struct printer *printer, int number, const char *name,
                      const struct report_stack *stack)
{
    write_format(&printer->writer,
                 "<fatal_signal>\n  <tid>%lu</tid>\n  <signo>%d</signo>\n  <signame>%s</signame>\n",
                 stack ? max_size(stack->thread_number, 1) : 1, number, name);
    put_stack(printer, stack);
    write_literal(&printer->writer, "</fatal_signal>\n\n");
}

void xml_end(struct printer *printer, const struct context *contexts,
             const struct memcheck_rule *rules)
{
    struct writer *writer = &printer->writer;
    const struct unchecked *note = NULL;
    for (size_t i = 0; (note = unchecked_at(i)); i++) {
        /* The protocol has no element for this, and a comment cannot hold two hyphens. */
        write_literal(writer, "<?dangle ");
        write_escaped(writer, note->what, strlen(note->what));
        write_literal(writer, " were not checked: ");
        write_escaped(writer, note->cause, strlen(note->cause));
        write_literal(writer, "?>\n\n");
    }
    write_literal(writer, "<errorcounts>\n");
    for (; contexts; contexts = contexts->next)
        write_format(writer,
                     "  <pair>\n    <count>%lu</count>\n    <unique>0x%lx</unique>\n  </pair>\n",
                     contexts->count, contexts->unique);
    write_literal(writer, "</errorcounts>\n\n<suppcounts>\n");
    for (; rules; rules = rules->next) {
        if (!rules->uses)
            continue;
        write_format(writer, "  <pair>\n    <count>%lu</count>\n", rules->uses);
        put(writer, "    ", "name", rules->name);
        write_literal(writer, "  </pair>\n");
    }
    write_literal(writer, "</suppcounts>\n\n</valgrindoutput>\n\n");
}
