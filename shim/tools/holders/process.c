#include "tools/holders/process.h"

#include "base/sys.h"
#include "base/wordmap.h"
#include "launch/cli.h"

#include <elfutils/libdwelf.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#define PATIENCE_US 1500000
#define REGISTER_WORDS ((uint64_t)1 << 60)

// NOLINTNEXTLINE(bugprone-reserved-identifier): the C++ run-time library's name
char *__cxa_demangle(const char *name, char *buffer, size_t *length, int *status);

struct process process;
static struct wordmap groups;
static const char *program_file;
static uint64_t deadline;

bool process_has_time(void)
{
    process.is_late = process.is_late || sys_microseconds() > deadline;
    return !process.is_late;
}

static void add_module(const struct graph_item *item, char *text)
{
    uint64_t bias = strtoull(strsep(&text, " "), NULL, 16);
    const char *build_id = strsep(&text, " ");
    if (text)
        APPEND(process.modules, process.module_count,
               (struct loaded_module){.range = {item->address, item->value},
                                      .bias = bias,
                                      .flags = item->id,
                                      .file = binaries_module(text, build_id)});
}

static void add_item(const struct graph_item *item, void *bytes)
{
    static struct graph_item subject;
    if (item->kind == GRAPH_WORD) {
        APPEND(process.words, process.word_count, (struct word){item->address, item->value, NULL});
    } else if (item->kind == GRAPH_TARGET && item->value) {
        wordmap_set(&groups, item->value, (uint64_t)item->id + 1);
    } else if (item->kind == GRAPH_BLOCK) {
        APPEND(process.blocks, process.block_count,
               (struct live_block){.address = item->address,
                                   .size = item->size,
                                   .first_word = item->value,
                                   .stack = item->id});
    } else if (item->kind == GRAPH_SUBJECT) {
        subject = *item;
        process.subject = &subject;
    } else if (item->kind == GRAPH_THREAD && item->size == sizeof(struct registers)) {
        APPEND(process.threads, process.thread_count,
               (struct process_thread){*(struct registers *)bytes, item->address, item->id});
    } else if (item->kind == GRAPH_MODULE) {
        add_module(item, bytes);
    } else if (item->kind == GRAPH_LEAK) {
        APPEND(process.leaks, process.leak_count, *item);
    } else if (item->kind == GRAPH_LINE) {
        struct source_line line = {item->id, item->address, must(strdup(bytes))};
        if (line.stack)
            APPEND(process.origins, process.origin_count, line);
        else
            APPEND(process.lines, process.line_count, line);
    }
}

/* For words and blocks alike, which start with their address. */
static int by_address(const void *a, const void *b)
{
    uint64_t first = *(const uint64_t *)a;
    uint64_t second = *(const uint64_t *)b;
    return (first > second) - (first < second);
}

void process_read(const char *executable)
{
    program_file = executable;
    for (struct graph_item item; fread(&item, sizeof item, 1, stdin) == 1;) {
        size_t more = graph_item_length(&item) - 1;
        void *bytes = must(calloc(more + 1, sizeof item));
        if (fread(bytes, sizeof item, more, stdin) == more)
            add_item(&item, bytes);
        free(bytes);
    }
    deadline = sys_microseconds() + PATIENCE_US;
    if (process.blocks)
        qsort(process.blocks, process.block_count, sizeof *process.blocks, by_address);
    if (!process.words)
        return;
    qsort(process.words, process.word_count, sizeof *process.words, by_address);
    struct word *all = process.words;
    size_t count = process.word_count;
    process.words = NULL;
    process.word_count = 0;
    for (size_t i = 0; i < count; i++)
        if (i == 0 || all[i].address != all[i - 1].address)
            APPEND(process.words, process.word_count, all[i]);
    free(all);
}

static size_t count_below(const void *sorted, size_t count, size_t size, uint64_t address)
{
    size_t low = 0;
    while (low < count) {
        size_t middle = low + (count - low) / 2;
        if (by_address((const char *)sorted + middle * size, &address) < 0)
            low = middle + 1;
        else
            count = middle;
    }
    return low;
}

size_t process_words_from(uint64_t address)
{
    return count_below(process.words, process.word_count, sizeof *process.words, address);
}

uint64_t process_word_at(uint64_t address)
{
    size_t i = process_words_from(address);
    return i < process.word_count && process.words[i].address == address ? process.words[i].value
                                                                         : 0;
}

uint64_t process_add_word(uint64_t value)
{
    uint64_t address = REGISTER_WORDS + process.word_count * sizeof value;
    APPEND(process.words, process.word_count, (struct word){address, value, NULL});
    return address;
}

uint64_t process_group_of(uint64_t value)
{
    return value ? wordmap_get(&groups, value) : 0;
}

struct live_block *process_block_at(uint64_t address)
{
    size_t i =
        count_below(process.blocks, process.block_count, sizeof *process.blocks, address + 1);
    struct live_block *block = i ? &process.blocks[i - 1] : NULL;
    return block && address - block->address < block->size ? block : NULL;
}

/* The loaded file itself has the unwind data, which a file of debug information lacks. */
static void open_frames(struct loaded_module *module, const char *path)
{
    int fd = module->elf ? -1 : open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0)
        return;
    Elf *elf = elf_begin(fd, ELF_C_READ_MMAP, NULL);
    const void *id = NULL;
    ssize_t size = elf ? dwelf_elf_gnu_build_id(elf, &id) : -1;
    if (size == (ssize_t)module->file->build_id_size &&
        (!id || memcmp(id, module->file->build_id, (size_t)size) == 0)) {
        module->elf = elf;
        module->frames = dwarf_getcfi_elf(elf);
    } else {
        elf_end(elf);
        close(fd);
    }
}

static void open_module(struct loaded_module *module)
{
    module->is_open = true;
    if (module->flags & GRAPH_PROGRAM)
        open_frames(module, program_file);
    open_frames(module, module->file->path);
    if (module->flags & GRAPH_RUNTIME)
        return;
    char *absence = NULL;
    module->handle = binaries_open(module->file, &absence);
    free(absence);
    if (module->handle)
        module->dwarf = dwfl_module_getdwarf(module->handle, &module->dwarf_bias);
    module->dwarf_bias += module->bias;
}

struct loaded_module *process_module_at(uint64_t address)
{
    for (size_t i = 0; i < process.module_count; i++) {
        struct loaded_module *module = &process.modules[i];
        if (!range_contains(module->range, address))
            continue;
        if (!module->is_open)
            open_module(module);
        return module;
    }
    return NULL;
}

const char *process_symbol_at(uint64_t address, uint64_t *offset)
{
    const struct loaded_module *module = process_module_at(address);
    GElf_Sym entry;
    const char *name = module && module->handle
                           ? dwfl_module_addrinfo(module->handle, address - module->bias, offset,
                                                  &entry, NULL, NULL, NULL)
                           : NULL;
    if (!name || *offset >= entry.st_size)
        return NULL;
    const char *demangled = starts_with(name, "_Z") ? __cxa_demangle(name, NULL, NULL, NULL) : NULL;
    return demangled ? demangled : name;
}
