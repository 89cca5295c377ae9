#include "stack/unwinder.h"

#include "base/meta.h"
#include "base/notice.h"
#include "base/sys.h"
#include "elf/private_library.h"

#include <libunwind.h>
#include <linux/limits.h>
#include <string.h>

#define LIBRARY "libunwind-" CPU_GNU_NAME ".so.8"
#define WORD sizeof(uintptr_t)
#define EXPANDED_NAME(symbol) #symbol
#define NAME_OF(macro) EXPANDED_NAME(macro)

/* libunwind is shown one function at a time, as the only entry of an .eh_frame at addresses that
 * no process has. So it need not know .debug_frame, or opcodes that are newer than it is. */
#define SHOWN_TABLE ((uintptr_t)1 << 50)
#define SHOWN_CODE (SHOWN_TABLE + 256 * MIB)

/* Exported for profilers, but declared in no installed header. */
#define unw_search_table UNW_OBJ(dwarf_search_unwind_table)
int unw_search_table(unw_addr_space_t space, unw_word_t pc, void *table, unw_proc_info_t *info,
                     int need_unwind_info, void *argument);

/* Its structures have grown under one soname, and it may be newer than our headers. */
#define WITH_ROOM(type)                                                                            \
    struct {                                                                                       \
        type value;                                                                                \
        char room[sizeof(type)];                                                                   \
    }

static struct {
    __typeof__(unw_create_addr_space) *create_addr_space;
    __typeof__(unw_init_remote) *init_remote;
    __typeof__(unw_step) *step;
    __typeof__(unw_get_reg) *get_reg;
    __typeof__(unw_search_table) *search_table;
    unw_addr_space_t space;
    bool has_load_offset; /* a word that was put in the middle of unw_dyn_info_t */
} library;

static struct {
    uint8_t *bytes;
    size_t length, capacity;
} shown;

struct step {
    struct registers registers;
    bool are_marks, was_found;
};

static void show(const void *bytes, size_t length)
{
    memcpy(shown.bytes + shown.length, bytes, length);
    shown.length += length;
}

#define SHOW(type, ...) show((const type[]){__VA_ARGS__}, sizeof((const type[]){__VA_ARGS__}))

static size_t length_of(struct cfi_bytes bytes)
{
    return (size_t)(bytes.end - bytes.at);
}

/* The opcode that says a return address is signed becomes a nop: we strip every one. */
static void show_program(struct cfi_bytes program)
{
    enum {
        NEGATE_RA_STATE = 0x2d,
        NEGATE_RA_STATE_WITH_PC = 0x2c,
        OFFSET = 2
    };
    /* What follows each opcode: so many bytes, numbers (n, N for two), a block, or n and a block.
     */
    static const char operands[] = "08124NnnnN00NnnbBNNnNNB00000000000000000000000nN";
    _Static_assert(sizeof operands == 0x30 + 1, "one for each opcode up to 0x2f");
    uint8_t *copy = shown.bytes + shown.length;
    const uint8_t *start = program.at;
    show(start, length_of(program));
    while (program.at < program.end) {
        uint8_t opcode = *program.at++;
        if (opcode == NEGATE_RA_STATE || opcode == NEGATE_RA_STATE_WITH_PC)
            copy[program.at - start - 1] = 0;
        int form = opcode >> 6 == OFFSET          ? 'n'
                   : opcode < sizeof operands - 1 ? operands[opcode]
                                                  : '0';
        if (form == 'N' || form == 'B')
            cfi_take_number(&program);
        if (form <= '8')
            program.at += form - '0';
        else if (form == 'b' || form == 'B')
            program.at += (uint32_t)cfi_take_number(&program);
        else
            cfi_take_number(&program);
    }
}

/* Returns where the code is shown, or 0. That keeps the low bits, which a PLT's CFI looks at. */
static uintptr_t show_function(const struct cfi *cfi)
{
    enum {
        TABLE_SIZE = 8,
        CIE_FIELDS = 7,
        FDE_FIELDS = 20
    };
    size_t cie = CIE_FIELDS + length_of(cfi->factors) + length_of(cfi->programs[0]);
    size_t fde = FDE_FIELDS + length_of(cfi->programs[1]);
    size_t needed = TABLE_SIZE + 4 + cie + 4 + fde + WORD;
    if (needed > shown.capacity) {
        meta_free(shown.bytes, shown.capacity);
        shown.bytes = meta_alloc(2 * needed);
        shown.capacity = shown.bytes ? 2 * needed : 0;
        if (!shown.bytes)
            return 0;
    }
    uintptr_t code = SHOWN_CODE + cfi->code.start % KIB;
    shown.length = 0;
    SHOW(uint32_t, code - SHOWN_TABLE, TABLE_SIZE + 4 + cie);
    SHOW(uint32_t, cie, 0);
    SHOW(uint8_t, 1, '\0');
    show(cfi->factors.at, length_of(cfi->factors));
    SHOW(uint8_t, cfi->return_column);
    show_program(cfi->programs[0]);
    SHOW(uint32_t, fde, 4 + cie + 4);
    SHOW(uint64_t, code, cfi->code.end - cfi->code.start);
    show_program(cfi->programs[1]);
    return code;
}

static int find_proc_info(unw_addr_space_t space, unw_word_t pc, unw_proc_info_t *info,
                          int need_unwind_info, void *argument)
{
    struct step *step = argument;
    struct {
        unw_word_t links[2], start, end, gp;
        int32_t format, pad;
        unw_word_t rest[5];
    } table = {.start = SHOWN_CODE, .end = UINT64_MAX, .format = UNW_INFO_FORMAT_REMOTE_TABLE};
    unw_word_t *after_name = table.rest + library.has_load_offset + 1;
    after_name[0] = SHOWN_TABLE; /* what its offsets are from */
    after_name[1] = 1;           /* its length in words */
    after_name[2] = SHOWN_TABLE;
    step->was_found = library.search_table(space, pc, &table, info, need_unwind_info, step) >= 0;
    /* Not UNW_ENOINFO, on which libunwind starts guessing. */
    return step->was_found ? 0 : -UNW_EINVAL;
}

static void put_unwind_info(unw_addr_space_t space, unw_proc_info_t *info, void *argument)
{
    (void)space, (void)info, (void)argument;
}

static int no_dynamic_info(unw_addr_space_t space, unw_word_t *list, void *argument)
{
    (void)space, (void)list, (void)argument;
    return -UNW_ENOINFO;
}

static int access_mem(unw_addr_space_t space, unw_word_t address, unw_word_t *value, int write,
                      void *argument)
{
    (void)space;
    const struct step *step = argument;
    if (write)
        return -UNW_EINVAL;
    if (address - SHOWN_TABLE < shown.length)
        memcpy(value, shown.bytes + (address - SHOWN_TABLE), WORD);
    else if (address - SHOWN_CODE < UINT32_MAX)
        *value = 0;
    else if (step->are_marks && address >= MARK_SP / 2)
        *value = address + LOADED;
    else if (!step->are_marks && sys_readable(address) && sys_readable(address + WORD - 1))
        memcpy(value, (const char *)address, WORD);
    else
        return -UNW_EINVAL;
    return 0;
}

static int access_reg(unw_addr_space_t space, unw_regnum_t number, unw_word_t *value, int write,
                      void *argument)
{
    (void)space;
    const struct step *step = argument;
    if (write || number < 0 || number >= CPU_REGISTER_COUNT)
        return -UNW_EBADREG;
    *value = step->registers.value[number];
    return 0;
}

enum unwound unwinder_step(const struct cfi *cfi, const struct registers *registers, bool are_marks,
                           struct frame *caller)
{
    uintptr_t code = library.space ? show_function(cfi) : 0;
    struct step step = {*registers, are_marks, false};
    step.registers.value[CPU_PC] += code - cfi->code.start;
    WITH_ROOM(unw_cursor_t) cursor;
    if (!code || library.init_remote(&cursor.value, library.space, &step) != 0)
        return UNWOUND_FAILED;
    int result = library.step(&cursor.value);
    if (result == 0 && step.was_found)
        return UNWOUND_OUTERMOST;
    bool is_known = result > 0 && step.was_found &&
                    library.get_reg(&cursor.value, UNW_REG_IP, &caller->pc) == 0 &&
                    library.get_reg(&cursor.value, UNW_REG_SP, &caller->sp) == 0 &&
                    library.get_reg(&cursor.value, CPU_FP, &caller->fp) == 0;
    return is_known ? UNWOUND_CALLER : UNWOUND_FAILED;
}

static long refuse(void)
{
    return -1;
}

static int *own_errno(void)
{
    static int number;
    return &number;
}

static void *allocate_array(size_t count, size_t size)
{
    return meta_alloc(count * size);
}

static void *map_memory(void *address, size_t size)
{
    void *memory = address ? NULL : meta_alloc(size);
    return memory ? memory : MAP_FAILED;
}

static void *call_system(long number, void *address, size_t size)
{
    return number == SYS_mmap ? map_memory(address, size) : MAP_FAILED;
}

/* All else fails, and it does without: locks, signal masks, its pipe, liblzma. */
static uintptr_t resolve_import(const char *name)
{
    static const struct {
        const char *name;
        void *function;
    } offered[] = {{"__errno_location", own_errno},
                   {"malloc", meta_alloc},
                   {"calloc", allocate_array},
                   {"mmap", map_memory},
                   {"mmap64", map_memory},
                   {"syscall", call_system},
                   {"getpagesize", page_size},
                   {"sysconf", page_size},
                   {"memcpy", memcpy},
                   {"__memcpy_chk", memcpy},
                   {"memmove", memmove},
                   {"__memmove_chk", memmove},
                   {"memset", memset},
                   {"__memset_chk", memset}};
    for (size_t i = 0; i < COUNT_OF(offered); i++)
        if (strcmp(name, offered[i].name) == 0)
            return (uintptr_t)offered[i].function;
    return (uintptr_t)refuse;
}

static bool steps_a_known_frame(void)
{
    /* Factors of 1 and -8. The CFA is sp + 16, and the return address lies just under it. */
    static const uint8_t bytes[] = {1, 0x78, 0x0c, CPU_SP, 16, 0x80 | CPU_RETURN, 1};
    const uint8_t *end = bytes + sizeof bytes;
    const struct cfi cfi = {.code = {0, 2 * WORD},
                            .factors = {bytes, bytes + 2},
                            .return_column = CPU_RETURN,
                            .programs = {{bytes + 2, end}, {end, end}}};
    const struct registers registers = {{[CPU_SP] = MARK_SP, [CPU_FP] = MARK_FP, [CPU_PC] = WORD}};
    struct frame caller = {0};
    return unwinder_step(&cfi, &registers, true, &caller) == UNWOUND_CALLER &&
           caller.pc == MARK_SP + WORD + LOADED;
}

static bool load_from(const char *directory, size_t length)
{
    char name[PATH_MAX];
    struct dynamic file;
    if (length + sizeof "/" LIBRARY > sizeof name)
        return false;
    memcpy(name, directory, length);
    memcpy(name + length, "/" LIBRARY, sizeof "/" LIBRARY);
#define FIND(symbol) (library.symbol = private_library_symbol(&file, NAME_OF(unw_##symbol)))
    if (!private_library_load(name, resolve_import, &file) || !FIND(create_addr_space) ||
        !FIND(init_remote) || !FIND(step) || !FIND(get_reg) || !FIND(search_table))
        return false;
    WITH_ROOM(unw_accessors_t)
    accessors = {.value = {.find_proc_info = find_proc_info,
                           .put_unwind_info = put_unwind_info,
                           .get_dyn_info_list_addr = no_dynamic_info,
                           .access_mem = access_mem,
                           .access_reg = access_reg}};
    library.space = library.create_addr_space(&accessors.value, 0);
    for (int layout = 1; layout >= 0; layout--) {
        library.has_load_offset = layout;
        if (steps_a_known_frame())
            return true;
    }
    library.space = NULL;
    return false;
}

static bool load(void)
{
    static const char *const directories[] = {UNWIND_DIRECTORY,
                                              ("/usr/lib/" CPU_GNU_NAME "-linux-gnu"), "/usr/lib64",
                                              "/usr/lib", "/usr/local/lib"};
    for (size_t i = 0; i < COUNT_OF(directories); i++)
        if (load_from(directories[i], strlen(directories[i])))
            return true;
    /* Where someone who cannot install packages can put it. */
    const struct module *ours = module_at((uintptr_t)load);
    const char *slash = ours ? strrchr(ours->path, '/') : NULL;
    return slash && load_from(ours->path, (size_t)(slash - ours->path));
}

bool unwinder_start(void)
{
    static bool has_tried;
    if (!has_tried && !load())
        warn("stacks may be cut short: " LIBRARY
             " cannot be loaded; install the package libunwind8");
    has_tried = true;
    return library.space != NULL;
}
