/* The reporting process, as far as its graph shows it. Nothing here is ever freed. */
#ifndef DANGLE_TOOLS_HOLDERS_PROCESS_H
#define DANGLE_TOOLS_HOLDERS_PROCESS_H

#include "report/heap_graph.h"
#include "tools/binaries.h"

struct naming;

struct word {
    uint64_t address, value;
    const struct naming *naming; /* NULL until the walk has been here */
};

struct live_block {
    uint64_t address, size, first_word;
    uint32_t stack;
    bool is_typed;
    const char *reached_by; /* the path of the first pointer into it */
    uint64_t entered_at;    /* the offset that this points to, */
    Dwarf_Die entered_as;   /* and the type, if any */
};

struct loaded_module {
    struct range range;
    uint64_t bias;
    unsigned flags;
    const struct module *file;
    bool is_open;
    Dwfl_Module *handle;
    Dwarf *dwarf;
    Dwarf_Addr dwarf_bias; /* a run-time address minus this is the one in DWARF */
    Elf *elf;
    Dwarf_CFI *frames;
};

struct process_thread {
    struct registers registers;
    uint64_t pointer;
    unsigned flags;
};

struct source_line {
    uint32_t stack; /* 0 for the access */
    uint64_t pc;
    const char *text;
};

extern struct process {
    struct word *words; /* these two are sorted by address */
    struct live_block *blocks;
    struct loaded_module *modules;
    struct process_thread *threads;      /* the reporting one first */
    struct source_line *lines, *origins; /* of the access and of allocations, innermost first */
    struct graph_item *leaks;
    size_t word_count, block_count, module_count, thread_count, line_count, origin_count,
        leak_count;
    const struct graph_item *subject; /* NULL in a listing of dangling pointers */
    bool is_late;
} process;

/* From standard input. executable leads to the program even if its file has been replaced. */
void process_read(const char *executable);

/* False once the time for naming has run out. */
bool process_has_time(void);

/* The index of the first word that is not below address. */
size_t process_words_from(uint64_t address);

/* 0 if it was not recorded. */
uint64_t process_word_at(uint64_t address);

/* Gives the value of a register an address, above all real ones. It moves the words. */
uint64_t process_add_word(uint64_t value);

/* 0 if the value is not sought. Otherwise it is the same for pointers to blocks freed alike. */
uint64_t process_group_of(uint64_t value);

/* NULL if there is none. */
struct live_block *process_block_at(uint64_t address);
struct loaded_module *process_module_at(uint64_t address);

/* The symbol that includes address, demangled, or NULL. */
const char *process_symbol_at(uint64_t address, uint64_t *offset);

#endif
